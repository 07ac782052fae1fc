import type { MountedCollection } from '../../../src/runtime/mounted.js'
import { mountedOf } from '../../../src/store/plugin.js'
import { addressOf, type Key } from '../../../src/stream/commit.js'
import { FAILURES } from '../../format/spaces.js'
import { neededByOutbox } from '../../replica/needed.js'
import { pagesSpace, pinnedSpace } from '../cache/acknowledged.js'
import type { StoredFailure } from '../cache/failures.js'
import type { Parts } from '../cache/parts.js'
import type { StoredPage } from './overlay.js'

// Keeps the cache of a table that is loaded on demand within its bound.

const KEEP = 10_000
/** However small the bound on documents is, this many pages may stay. */
const LEAST_PAGES = 100

interface Usage {
  readonly keep: number | undefined
  /** The documents that this tab has shown, the least recent first. */
  readonly byLastShown: ReadonlyMap<Key, unknown>
  /** The documents that have just come. */
  readonly fresh: ReadonlySet<Key>
  readonly watchedPages: ReadonlySet<string>
}

/** Drops the least recently shown documents, with the pages that name them. */
export function evict(parts: Parts, collection: string, usage: Usage): void {
  const space = pagesSpace(collection)
  const pages = parts.storage.read<StoredPage>(space)
  const gone = surplusOf(parts, collection, usage)
  // Searches may leave many pages that bring no new documents.
  const sparePages = pages.size - Math.max(LEAST_PAGES, (usage.keep ?? KEEP) / 10)
  if (!gone.size && sparePages <= 0) return
  const dropped = [...pages]
    .filter(([id]) => id !== 'size' && !usage.watchedPages.has(id as string))
    .filter(([, page], position) => position < sparePages || page.keys.some((key) => gone.has(key)))
  parts.host.transaction(() => {
    parts.storage.write(dropped.map(([key]) => ({ space, key, after: undefined })))
    parts.host.apply(
      [...gone].map((key) => ({ collection, key, after: undefined, isAbsent: true })),
      'remote',
    )
  })
}

/** A tenth of the bound goes beyond what is needed, so that not every page turn has to evict. */
function surplusOf({ host, storage }: Parts, collection: string, usage: Usage): Set<Key> {
  const { keep = KEEP, byLastShown, fresh, watchedPages } = usage
  const mounted = mountedOf(host, collection) as MountedCollection
  if (mounted.size <= keep) return new Set()
  const pages = storage.read<StoredPage>(pagesSpace(collection))
  const shown = new Set([...watchedPages].flatMap((id) => pages.get(id)?.keys ?? []))
  const pinned = storage.read(pinnedSpace(collection))
  const needed = neededByOutbox(host, storage.outbox)
  for (const failure of storage.read<StoredFailure>(FAILURES).values())
    needed.add(addressOf(failure.collection, failure.key))
  const stays = (key: Key): boolean =>
    fresh.has(key) ||
    shown.has(key) ||
    pinned.has(key) ||
    mounted.isHeld(key) ||
    needed.has(addressOf(collection, key))

  const neverShown = mounted
    .all()
    .map((doc) => doc[mounted.key] as Key)
    .filter((key) => !byLastShown.has(key))
  const spare = [...neverShown, ...byLastShown.keys()].filter((key) => mounted.get(key) && !stays(key))
  return new Set(spare.slice(0, mounted.size - keep + Math.floor(keep / 10)))
}
