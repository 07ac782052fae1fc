import { randomId } from '../../src/data/random-id.js'
import type { Change, Doc } from '../../src/stream/commit.js'
import { collectionOf, CONFLICTS, STATE } from '../format.js'
import type { Item, Put } from './ops.js'

/** Changes that were made in a tab and could not stand. */
export interface ConflictRecord {
  readonly id: string
  /** Their document was `deleted`, they broke a `unique` index, or their tab became `outdated`. */
  readonly reason: 'deleted' | 'unique' | 'outdated'
  readonly changes: readonly Change[]
}

export function conflictNote(
  reason: ConflictRecord['reason'],
  items: readonly Item[],
): Put & { after: ConflictRecord } {
  const changes = items.flatMap(({ space, key, before, after }): Change | [] => {
    const collection = collectionOf(space)
    if (collection !== undefined)
      return { collection, key, before: before as Doc | undefined, after: after as Doc | undefined }
    return space === STATE ? { path: key as string, before, after } : []
  })
  const id = randomId()
  return { space: CONFLICTS, key: id, after: { id, reason, changes } }
}
