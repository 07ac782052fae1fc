import { replay } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import type { Lists } from '../../src/data/lists.js'
import type { Dictionary } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { Key } from '../../src/stream/commit.js'
import { Gone } from './remote.js'

/** Returns the document to keep when the server's has changed too. By default they are merged by field. */
export type OnConflict = (versions: {
  base: Dictionary | undefined
  mine: Dictionary
  theirs: Dictionary
}) => Dictionary

/** After this many conflicts in a row, an edit waits and is tried again later. */
export const MERGE_ATTEMPTS = 5

/**
 * The document to send in place of `mine`, with the key and version, named in `kept`, of `theirs`. It is `theirs`
 * itself if the edit is there already, as when a reply was lost.
 */
export function resolveConflict(
  versions: Parameters<OnConflict>[0],
  kept: readonly string[],
  onConflict: OnConflict | undefined,
  lists: Lists | undefined,
): Dictionary {
  const { base, mine, theirs } = versions
  const identity = Object.fromEntries(kept.flatMap((name) => (name in theirs ? [[name, theirs[name]]] : [])))
  const merged = { ...replay(theirs, base, mine, lists), ...identity }
  if (equal(merged, theirs)) return theirs
  return onConflict ? { ...onConflict(versions), ...identity } : merged
}

export function deletedOnServer(key: Key): DepotError {
  return new Gone(`${JSON.stringify(key)} has been deleted on the server, so it cannot be edited.`)
}

export function keepsChanging(key: Key): DepotError {
  const message = `${JSON.stringify(key)} keeps changing on the server. The edit will be tried again.`
  return new DepotError('SERVER', message, { status: 409 })
}
