// The one owner of what has become of the keys that a collection no longer has. A plugin replaces a key by writing
// the document with `movedFrom`. Whoever holds an old key, or a document that may refer to one, asks here.
import { mapAt, type Dictionary } from '../data/objects.js'
import {
  addressOf,
  isKey,
  type Doc,
  type DocumentChange,
  type DocumentWrite,
  type Key,
  type Origin,
} from '../stream/commit.js'
import type { Shelf } from './shelf.js'

const MOVES = 'moves'
/** How many keys a space remembers, for the app and other tabs, which may still hold them. */
const KEYS_KEPT = 10_000

/** A field of a collection that holds a key, or a list of keys, of `target`. */
export interface Reference {
  readonly path: readonly string[]
  readonly target: string
}

interface Owner {
  readonly name: string
  readonly keyField: string
  has(key: Key): boolean
  /** The paths that its relations say hold keys, with the collection that each refers to. */
  relations(): Dictionary<string>
  hasRelations(): boolean
  keysOf(collection: string): FormerKeys | undefined
}

export class FormerKeys {
  /** The references that a remote declares, besides the relations. */
  declared: Dictionary<string> = {}
  private isStored = false

  constructor(
    private readonly owner: Owner,
    private shelf: Shelf,
  ) {}

  keepOn(shelf: Shelf): void {
    this.shelf = shelf
    this.isStored = true
  }

  references(): Reference[] {
    const references = { ...this.owner.relations(), ...this.declared }
    return Object.entries(references).map(([path, target]) => ({ path: path.split('.'), target }))
  }

  /** The key that has been put in the place of this one, or else this one. */
  current(key: Key): Key {
    return this.owner.has(key) ? key : (replacementOf(this.shelf, this.owner.name, key) ?? key)
  }

  /** A document whose references use no key that has been replaced. */
  inReferences(doc: Doc): Doc {
    if (!this.shelf.read(MOVES).size && !this.hasTargetsElsewhere) return doc
    return this.references().reduce((result, { path, target }) => {
      const keys = this.owner.keysOf(target)
      return keys ? mapAt(result, path, (key) => (isKey(key) ? keys.current(key) : key)) : result
    }, doc)
  }

  /** A collection that is not stored may refer to one that is, whose keys are on another shelf. */
  private get hasTargetsElsewhere(): boolean {
    return !this.isStored && this.owner.hasRelations()
  }

  /** A change from some time ago, under today's keys. */
  inChange<C extends Pick<DocumentChange, 'key' | 'before' | 'after'>>(change: C): C {
    const key = this.current(change.key)
    const update = (doc: Doc | undefined): Doc | undefined =>
      doc && this.inReferences(key === change.key ? doc : { ...doc, [this.owner.keyField]: key })
    return { ...change, key, before: update(change.before), after: update(change.after) }
  }

  /** Makes the running computed look again when a key is replaced. */
  track(): void {
    this.shelf.signalOf(MOVES).track()
  }

  /** Takes note of a write, inside its transaction. A key may be replaced although its document has gone. */
  record(changes: readonly DocumentChange[], origin: Origin, writes: readonly DocumentWrite[] = []): void {
    // What comes from the database has been noted there.
    if (this.isStored && (origin === 'load' || origin === 'tab')) return
    // Once another document has an old key, that key means the new one for good.
    if (this.shelf.read(MOVES).size)
      for (const { key, before } of changes) if (!before) this.set(MOVES, key, undefined)
    for (const { key, movedFrom } of writes)
      if (movedFrom !== undefined) this.set(MOVES, movedFrom, { to: key })
  }

  private set(space: string, given: Key, after: object | undefined): void {
    const known = this.shelf.read(space)
    const key = addressOf(this.owner.name, given)
    if (!after && !known.has(key)) return
    const [oldest] = after && known.size >= KEYS_KEPT ? known.keys() : []
    if (oldest !== undefined) this.shelf.write([{ space, key: oldest, after: undefined }])
    this.shelf.write([{ space, key, after }])
  }
}

/** For storage, which also holds collections that the page does not have. */
export function replacementOf(shelf: Pick<Shelf, 'read'>, collection: string, key: Key): Key | undefined {
  const moves = shelf.read(MOVES)
  return moves.size ? (moves.get(addressOf(collection, key)) as { to: Key } | undefined)?.to : undefined
}
