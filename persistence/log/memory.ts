import { entryOf, getAt, setAt } from '../../src/data/objects.js'
import { ko, type Observable } from '../../src/knockout.js'
import { copy } from '../../src/state/copy.js'
import type { Classes } from '../../src/state/revive.js'
import type { PluginHost } from '../../src/store/plugin.js'
import type { Documents } from '../../src/runtime/mounted.js'
import { includesPath, type PathFilter } from '../../src/store/path-filter.js'
import type { Doc, DocumentWrite, Key, Origin } from '../../src/stream/commit.js'
import { collectionOf, documentsSpace, STATE, type Chunk, type Image, type Space } from '../format.js'
import { publish } from '../publish.js'
import type { Item, Put } from './ops.js'

export interface Stored {
  readonly state: PathFilter
  readonly collections: PathFilter
  readonly classes: Classes | undefined
}

/**
 * This tab's copy of the database. A stored collection is held by the store alone. Every other space is
 * on the shelf: the stored state, notes such as the outbox, and collections that this page does not have.
 */
export class Memory {
  private readonly live = new Map<Space, Documents>()
  private readonly shelf: Image = new Map()
  private readonly revisions = new Map<Space, Observable<number>>()
  private readonly changedSpaces = new Set<Space>()
  /** The state paths that have been offered their stored value. */
  private readonly shownPaths = new Set<string>()
  private hasShownState = false

  constructor(
    private readonly host: PluginHost,
    private readonly stored: Stored,
  ) {
    this.adoptCollections()
  }

  /** Whether a collection is to be stored, even if its module has not been added yet. */
  storesCollection(name: string): boolean {
    return includesPath(this.stored.collections, name)
  }

  holdsCollection(name: string): boolean {
    return this.live.has(documentsSpace(name))
  }

  holdsPath(path: string): boolean {
    return includesPath(this.stored.state, path)
  }

  /** Whether a path has come with a module since the load, and has not been offered its stored value yet. */
  awaitsStored(path: string): boolean {
    return this.hasShownState && !this.shownPaths.has(path)
  }

  get(space: Space, key: Key): unknown {
    return (this.live.get(space) ?? this.shelf.get(space))?.get(key)
  }

  /** A space on the shelf, in the order of the log. */
  notes<T>(space: Space): ReadonlyMap<Key, T> {
    return entryOf(this.shelf, space, () => new Map()) as Map<Key, T>
  }

  /** Changes after the notes in a space have. */
  revision(space: Space): Observable<number> {
    return entryOf(this.revisions, space, () => ko.observable(0))
  }

  /** Makes all the puts, or none if the store refuses one. */
  write(puts: readonly Put[], origin: Origin, checkUnique = false): void {
    const writes: DocumentWrite[] = []
    const shelved: Put[] = []
    let [lastSpace, collection]: (string | undefined)[] = []
    for (const put of puts) {
      if (put.space !== lastSpace)
        collection = this.live.has((lastSpace = put.space)) ? collectionOf(put.space) : undefined
      if (collection === undefined) shelved.push(put)
      else
        writes.push({
          collection,
          key: put.key,
          after: put.after as Doc | undefined,
          movedFrom: put.movedFrom,
        })
    }
    if (writes.length) this.host.apply(writes, origin, { checkUnique })
    for (const { space, key, after } of shelved) {
      const notes = this.notes(space) as Map<Key, unknown>
      if (after === undefined) notes.delete(key)
      else notes.set(key, after)
      this.changedSpaces.add(space)
    }
  }

  /** Returns the function that makes some spaces of notes as they are now again, in the same order. */
  remember(spaces: readonly Space[]): () => void {
    const copies = spaces.map((space) => [space, new Map(this.notes(space))] as const)
    return () => {
      for (const [space, notes] of copies) {
        this.shelf.set(space, notes)
        this.changedSpaces.add(space)
      }
    }
  }

  /** Tells the watchers of notes. It is separate from `write`, so that they never see half a rebase. */
  announce(): void {
    for (const space of this.changedSpaces) {
      this.changedSpaces.delete(space)
      const revision = this.revisions.get(space)
      if (revision) publish(this.host, revision, revision.peek() + 1)
    }
  }

  /** Every space, whole. Values are frozen or private, so the result stays true while it is being written. */
  spaces(): Chunk[] {
    const live = [...this.live].map(([space, documents]) => {
      const values = documents.all()
      return { space, keys: values.map((doc) => doc[documents.key] as Key), values }
    })
    return [
      ...live,
      ...[...this.shelf].map(([space, notes]) => ({
        space,
        keys: [...notes.keys()],
        values: [...notes.values()],
      })),
    ]
  }

  /** Puts stored values into the state: those at `paths`, and any whose path is new to the store. */
  showState(paths: ReadonlySet<Key>, origin: Origin): void {
    const notes = this.notes(STATE)
    this.hasShownState = true
    const writes = [...this.host.state].flatMap(([path, { fallback }]) => {
      if (!this.holdsPath(path) || (this.shownPaths.has(path) && !paths.has(path))) return []
      this.shownPaths.add(path)
      const after = notes.has(path) ? notes.get(path) : getAt(nest(notes), path.split('.'))
      if (after !== undefined) return { path, after: unmark(after) }
      // Its only stored value was part of a commit that lost.
      return paths.has(path) ? { path, after: fallback } : []
    })
    // Lists go first, so that a selected item can be found in its list.
    writes.sort((a, b) => +Array.isArray(b.after) - +Array.isArray(a.after))
    if (writes.length) this.host.apply(writes, origin, { classes: this.stored.classes })
  }

  /** Takes in the store's new collections, with what was stored for them. Returns what else they held. */
  adoptCollections(): Item[] {
    const extras: Item[] = []
    for (const [name, documents] of this.host.collections) {
      const space = documentsSpace(name)
      if (this.live.has(space) || !this.storesCollection(name)) continue
      const shelved = this.notes<Doc>(space)
      const writes = [...shelved].map(([key, after]) => ({ collection: name, key, after }))
      if (writes.length) this.host.apply(writes, 'load')
      for (const after of documents.all()) {
        const key = after[documents.key] as Key
        if (!shelved.has(key)) extras.push({ space, key, before: undefined, after })
      }
      this.shelf.delete(space)
      this.live.set(space, documents)
    }
    return extras
  }

  clearShelf(): void {
    for (const [space, notes] of this.shelf) {
      notes.clear()
      this.changedSpaces.add(space)
    }
  }

  /** Empties the stored collections, and gives stored state its defaults. */
  resetStore(): void {
    const removals = [...this.live].flatMap(([space, documents]) => {
      const collection = collectionOf(space) as string
      return documents.all().map((doc) => ({ collection, key: doc[documents.key] as Key, after: undefined }))
    })
    const defaults = [...this.host.state].flatMap(([path, { fallback }]) =>
      this.holdsPath(path) ? { path, after: fallback } : [],
    )
    this.host.apply([...removals, ...defaults], 'reset', { classes: this.stored.classes })
  }
}

/** Stored state as one object. It serves migrations, and paths that have become branches or ceased to be. */
export function nest(paths: ReadonlyMap<Key, unknown>): Record<string, unknown> {
  const state = {}
  paths.forEach((value, path) => setAt(state, String(path).split('.'), copy(unmark(value))))
  return state
}

/** In a space `undefined` means absent, so a state value that is `undefined` is stored as this. */
export const UNSET = Object.freeze({ $depot: 'undefined' })

function unmark(value: unknown): unknown {
  return (value as Partial<typeof UNSET> | null | undefined)?.$depot === UNSET.$depot ? undefined : value
}
