import type { Lists } from '../../src/data/lists.js'
import { entryOf } from '../../src/data/objects.js'
import type { Documents } from '../../src/runtime/mounted.js'
import { Signal } from '../../src/signal.js'
import { includesPath, type PathFilter } from '../../src/store/path-filter.js'
import type { PluginHost } from '../../src/store/plugin.js'
import type { Doc, DocumentWrite, Key } from '../../src/stream/commit.js'
import {
  chunksOf,
  collectionOf,
  documentsSpace,
  PREVIEWS,
  putsIn,
  type Chunk,
  type Put,
  type Space,
} from '../format/spaces.js'
import { Incoming } from './incoming.js'
import { Spaces, undoing, type StoredChange, type WriteOptions } from './spaces.js'

/**
 * The content of a database as a page has it. A stored collection is held by the store alone. The rest is in
 * maps: the stored state, metadata, and collections that this page does not have. All of it takes part in the
 * store's transactions.
 */
export class StoreSpaces extends Spaces {
  private readonly live = new Map<Space, { readonly name: string; readonly documents: Documents }>()
  private readonly signals = new Map<Space, Signal>()

  constructor(
    private readonly host: PluginHost,
    private readonly storedCollections: PathFilter,
  ) {
    super()
  }

  /** Whether a collection is to be stored, even if its module has not been added yet. */
  storesCollection(name: string): boolean {
    return includesPath(this.storedCollections, name)
  }

  holdsCollection(name: string): boolean {
    return this.live.has(documentsSpace(name))
  }

  /** Fires after a space in the maps has changed, once no transaction is open. */
  signalOf(space: Space): Signal {
    return entryOf(this.signals, space, () => new Signal())
  }

  override listsOf(collection: string): Lists | undefined {
    return this.host.collections.get(collection)?.lists
  }

  override get(space: Space, key: Key): unknown {
    const collection = this.live.get(space)
    return collection ? collection.documents.get(key) : super.get(space, key)
  }

  /** Makes all the puts, or none if the store refuses one. */
  override write(
    puts: readonly Put[],
    { origin, checkUnique = false }: WriteOptions = { origin: 'load' },
  ): void {
    const writes: DocumentWrite[] = []
    const inMaps: Put[] = []
    for (const put of puts) {
      const collection = this.live.get(put.space)?.name
      if (collection === undefined) inMaps.push(put)
      else
        writes.push({
          collection,
          key: put.key,
          after: put.after as Doc | undefined,
          movedFrom: put.movedFrom,
        })
    }
    this.host.transaction(() => {
      if (writes.length) this.host.apply(writes, origin, { checkUnique })
      const changes = inMaps.map((put) => ({ ...put, before: this.set(put) }))
      this.host.onRollback(() => undoing(changes).forEach((put) => this.set(put)))
    })
  }

  protected override set(put: Put): unknown {
    const signal = this.signals.get(put.space)
    if (signal) this.host.afterTransaction(signal.fire)
    return super.set(put)
  }

  /** Every space, whole. Values are frozen or private, so the result stays true while it is being written. */
  chunks(): Chunk[] {
    const live = [...this.live].map(([space, { documents }]) => {
      const values = documents.all()
      return { space, keys: values.map((doc) => doc[documents.key] as Key), values }
    })
    const isFirst = ({ space }: Chunk): number => Number(space === PREVIEWS)
    return [...live, ...chunksOf(this.image)].sort((a, b) => isFirst(b) - isFirst(a))
  }

  /** A put for each value. */
  content(): Put[] {
    return putsIn(this.chunks())
  }

  /** `isFirst` says that the collections will be empty when it arrives. */
  expect(isFirst: boolean): Incoming {
    return new Incoming((space) => (isFirst ? this.live.get(space)?.documents : undefined))
  }

  /** Takes in the store's new collections, with what was stored for them. Returns what else they held. */
  adoptCollections(): StoredChange[] {
    const extras: StoredChange[] = []
    for (const [name, documents] of this.host.collections) {
      const space = documentsSpace(name)
      if (this.live.has(space) || !this.storesCollection(name)) continue
      const stored = this.read<Doc>(space)
      const writes = [...stored].map(([key, after]) => ({ collection: name, key, after }))
      if (writes.length) this.host.apply(writes, 'load')
      for (const after of documents.all()) {
        const key = after[documents.key] as Key
        if (!stored.has(key)) extras.push({ space, key, before: undefined, after })
      }
      this.image.delete(space)
      this.live.set(space, { name, documents })
    }
    return extras
  }

  emptyMaps(): void {
    this.write(
      chunksOf(this.image).flatMap(({ space, keys }) =>
        keys.map((key) => ({ space, key, after: undefined })),
      ),
    )
  }

  /** The writes that empty the stored collections. */
  removals(): DocumentWrite[] {
    return this.content().flatMap(({ space, key }) =>
      this.live.has(space) ? { collection: collectionOf(space) as string, key, after: undefined } : [],
    )
  }
}
