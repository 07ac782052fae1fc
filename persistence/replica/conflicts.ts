import { randomId } from '../../src/data/random-id.js'
import type { Change, Doc } from '../../src/stream/commit.js'
import { collectionOf, CONFLICTS, STATE, type Put } from '../format/spaces.js'
import type { StoredChange } from './spaces.js'
import { stateValueOf } from './stored-state.js'

/** Changes that were made in a tab and could not stand. docs/persistence.md explains each reason. */
export interface ConflictRecord {
  readonly id: string
  readonly reason: 'deleted' | 'unique' | 'outdated' | 'unseen' | 'unstorable'
  readonly changes: readonly Change[]
}

/** The put that lists some changes as a conflict. There is none if they are all metadata. */
export function conflictOf(reason: ConflictRecord['reason'], lost: readonly StoredChange[]): Put[] {
  const changes = lost.flatMap(({ space, key, before, after }): Change | [] => {
    const collection = collectionOf(space)
    if (collection !== undefined) return { collection, key, before: before as Doc, after: after as Doc }
    return space === STATE
      ? { path: key as string, before: stateValueOf(before), after: stateValueOf(after) }
      : []
  })
  const id = randomId()
  return changes.length ? [{ space: CONFLICTS, key: id, after: { id, reason, changes } }] : []
}
