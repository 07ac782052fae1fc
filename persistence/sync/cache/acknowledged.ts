import type { Doc, Key } from '../../../src/stream/commit.js'
import type { WholeEdit } from '../../replica/outbox-entry.js'
import type { Parts } from './parts.js'

// A stored page may be older than an edit that the server has taken since. So those edits are numbered, and a page
// notes how many there had been when it was asked for.

const KEPT = 1000

interface Acknowledged {
  readonly key: Key
  readonly before?: Doc | undefined
}

const acknowledgedSpace = (collection: string): string => `acknowledged:${collection}`
export const pagesSpace = (collection: string): string => `pages:${collection}`
/** The keys of the documents in the part that a remote's `query` names. */
export const pinnedSpace = (collection: string): string => `pinned:${collection}`

export function isOnDemand(parts: Parts, collection: string): boolean {
  return !!parts.remotes.get(collection)?.onDemand
}

export function countAcknowledged({ storage }: Parts, collection: string): number {
  return storage.read<number>(acknowledgedSpace(collection)).get('count') ?? 0
}

export function noteAcknowledged(parts: Parts, { collection, key, before }: WholeEdit): void {
  if (!isOnDemand(parts, collection)) return
  const space = acknowledgedSpace(collection)
  const count = countAcknowledged(parts, collection) + 1
  parts.storage.write([
    { space, key: 'count', after: count },
    { space, key: count, after: { key, before } },
    ...(count > KEPT ? [{ space, key: count - KEPT, after: undefined }] : []),
  ])
}

/** The edits that were taken after the first `count`, oldest first. Nothing if some are forgotten. */
export function acknowledgedSince(
  parts: Parts,
  collection: string,
  count: number,
): Acknowledged[] | undefined {
  const records = parts.storage.read<Acknowledged>(acknowledgedSpace(collection))
  const last = countAcknowledged(parts, collection)
  if (last - count > KEPT) return undefined
  const found: Acknowledged[] = []
  for (let number = count + 1; number <= last; number++) found.push(...[records.get(number) ?? []].flat())
  return found
}
