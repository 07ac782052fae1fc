// The one owner of what has become of the keys that a collection no longer has. A key has been replaced by another,
// or its document has been removed. Failing those, the document is only absent: a server may still have it.
// Whoever holds an old key, or a document that may refer to one, asks here.
import { isGeneratedKey } from '../data/generated-keys.js'
import { isItemPart, itemPart, keyInPart } from '../data/item-paths.js'
import { withItemKeys, type Lists } from '../data/lists.js'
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
export const REMOVED = 'removed'
/** How many keys a space remembers, for the app and other tabs, which may still hold them. */
const KEYS_KEPT = 10_000

/** A field of a collection that holds a key, or a list of keys, of `target`. */
export interface Reference {
  readonly path: readonly string[]
  readonly target: string
  /** What a relation says of removing that document. */
  readonly onDelete?: 'keep' | 'restrict' | 'cascade' | 'unset' | undefined
  readonly byServer?: boolean | undefined
}

interface Move {
  readonly to: Key
  /** The name of the key field. Format 2 did not have it. */
  readonly field?: string
}

interface Removal {
  /** Whether no server has ever known the key. */
  readonly isTemporary?: true
}

interface Owner {
  readonly name: string
  readonly keyField: string
  readonly lists: Lists | undefined
  has(key: Key): boolean
  /** Its own references, as the relations of the whole store declare them. */
  relations(): Reference[]
  hasRelations(): boolean
  hasDeleteRules(): boolean
  keysOf(collection: string): FormerKeys | undefined
}

export class FormerKeys {
  /** Set by the plugin that syncs the collection: the references that its remote declares. */
  declared: Dictionary<string> | undefined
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
    const declared = Object.entries(this.declared ?? {}).map(([path, target]) => ({
      path: path.split('.'),
      target,
    }))
    return [...this.owner.relations(), ...declared]
  }

  /** The key that has been put in the place of this one, or else this one. */
  current(key: Key): Key {
    return this.owner.has(key) ? key : (replacementOf(this.shelf, this.owner.name, key)?.to ?? key)
  }

  /** The keys that a server has given to this database's own documents. */
  replacements(): Set<Key> {
    const start = addressOf(this.owner.name, 0).slice(0, -2)
    return new Set(
      [...this.shelf.read(MOVES)].flatMap(([address, move]) =>
        String(address).startsWith(start) ? (move as Move).to : [],
      ),
    )
  }

  /** Whether the document is known to have been removed: by this app, or by a server's word. */
  isRemoved(key: Key): boolean {
    return !this.owner.has(key) && !!this.removalOf(key)
  }

  /** Whether the document is not here, although its server may have it. */
  isAbsent(key: Key): boolean {
    return !!this.declared && !this.owner.has(key) && !this.removalOf(key)
  }

  isTemporary(key: Key): boolean {
    return !!this.removalOf(key)?.isTemporary
  }

  /** Notes that no server knows this key, or ever will. */
  markTemporary(key: Key): void {
    this.set(REMOVED, key, { isTemporary: true })
  }

  /** The first reference that `after` gains, to a document that has been removed and must not be referred to. */
  brokenReference(before: Doc | undefined, after: Doc): (Reference & { key: Key }) | undefined {
    for (const reference of this.references()) {
      const { path, target, onDelete = 'keep' } = reference
      const keys = this.owner.keysOf(target)
      const had = keysAt(before, path)
      const isBroken = (key: Key): boolean =>
        !had.includes(key) && !!keys?.isRemoved(key) && (onDelete !== 'keep' || keys.isTemporary(key))
      const key = keysAt(after, path).find(isBroken)
      if (key !== undefined) return { ...reference, key }
    }
    return undefined
  }

  /** A document whose references use no key that has been replaced. */
  inReferences(doc: Doc): Doc {
    if (!this.shelf.read(MOVES).size && !this.hasTargetsElsewhere) return doc
    return this.references().reduce(
      (result, { path, target }) => {
        const keys = this.owner.keysOf(target)
        return keys ? mapAt(result, path, (key) => (isKey(key) ? keys.current(key) : key)) : result
      },
      withCurrentItemKeys(this.shelf, this.owner.name, doc, this.owner.lists),
    )
  }

  /** A path whose items are named by the keys that they have now. */
  inPath(path: readonly string[]): readonly string[] {
    if (!this.owner.lists || !this.shelf.read(MOVES).size) return path
    return path.map((part) => {
      if (!isItemPart(part)) return part
      const [keyField, key] = keyInPart(part)
      const move = isGeneratedKey(key) ? replacementOf(this.shelf, itemsOf(this.owner.name), key) : undefined
      return move ? itemPart(keyField, move.to) : part
    })
  }

  /** Notes the key that a server has given to a new item of a list. */
  replaceItemKey(from: Key, to: Key): void {
    this.set(MOVES, from, { to }, itemsOf(this.owner.name))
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

  /** Makes the running computed look again when a key is replaced or removed, also one that it refers to. */
  track(): void {
    const targets = this.references().map(({ target }) => this.owner.keysOf(target))
    for (const keys of [this, ...targets])
      for (const space of [MOVES, REMOVED]) keys?.shelf.signalOf(space).track()
  }

  /** Takes note of a write, inside its transaction. A key may be replaced although its document has gone. */
  record(changes: readonly DocumentChange[], origin: Origin, writes: readonly DocumentWrite[] = []): void {
    // What comes from the database has been noted there.
    if (this.isStored && (origin === 'load' || origin === 'tab')) return
    // Once another document has an old key, that key means the new one for good.
    for (const space of [MOVES, REMOVED].filter((each) => this.shelf.read(each).size))
      for (const { key, before } of changes) if (!before) this.set(space, key, undefined)
    const notRemoved = new Set<Key>()
    for (const { key, movedFrom, isAbsent } of writes) {
      if (movedFrom !== undefined) this.set(MOVES, movedFrom, { to: key, field: this.owner.keyField })
      if (movedFrom !== undefined || isAbsent) notRemoved.add(movedFrom ?? key)
    }
    if (origin === 'expire' || origin === 'reset' || !(this.declared ?? this.owner.hasDeleteRules())) return
    const removed = changes.filter(({ key, after }) => !after && !notRemoved.has(key))
    for (const { key } of removed.slice(-KEYS_KEPT)) if (!this.removalOf(key)) this.set(REMOVED, key, {})
  }

  private removalOf(key: Key): Removal | undefined {
    const removed = this.shelf.read(REMOVED)
    return removed.size ? (removed.get(addressOf(this.owner.name, key)) as Removal | undefined) : undefined
  }

  private set(space: string, given: Key, after: Move | Removal | undefined, owner = this.owner.name): void {
    const known = this.shelf.read(space)
    const key = addressOf(owner, given)
    if (!after && !known.has(key)) return
    const [oldest] = after && known.size >= KEYS_KEPT ? known.keys() : []
    if (oldest !== undefined) this.shelf.write([{ space, key: oldest, after: undefined }])
    this.shelf.write([{ space, key, after }])
  }
}

/** For storage, which also holds collections that the page does not have. */
export function replacementOf(shelf: Pick<Shelf, 'read'>, collection: string, key: Key): Move | undefined {
  const moves = shelf.read(MOVES)
  return moves.size ? (moves.get(addressOf(collection, key)) as Move | undefined) : undefined
}

/** Only generated keys of items are replaced, and no two of those are alike. So all of a collection's share one name. */
const itemsOf = (collection: string): string => `${collection}[]`

export function withCurrentItemKeys<T>(
  shelf: Pick<Shelf, 'read'>,
  collection: string,
  doc: T,
  lists: Lists | undefined,
): T {
  return lists
    ? withItemKeys(doc, lists, (key) => replacementOf(shelf, itemsOf(collection), key)?.to ?? key)
    : doc
}

/** The keys that a document holds at a path. */
export function keysAt(doc: Doc | undefined, path: readonly string[]): Key[] {
  const keys: Key[] = []
  mapAt(doc, path, (key) => {
    if (isKey(key)) keys.push(key)
    return key
  })
  return keys
}
