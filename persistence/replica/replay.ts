import { replay } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { isPlain } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { REMOVED, replacementOf, withCurrentItemKeys } from '../../src/keys/former-keys.js'
import { addressOf, type Doc, type Key, type Origin } from '../../src/stream/commit.js'
import { BASES, collectionOf, OUTBOX, STATE, type Put, type Space } from '../format/spaces.js'
import { conflictOf } from './conflicts.js'
import { enqueue } from './enqueue.js'
import { isRemoval } from './outbox-entry.js'
import type { Outbox } from './outbox.js'
import type { StoredChange } from './spaces.js'

/** A commit that is not in the log yet. */
export interface Unsaved {
  /** The tab that made it, and its number there. The log notes these, so that it takes no commit twice. */
  readonly tab: string
  readonly number: number
  /** Whether a user made it. Only then is it held to unique indexes, and listed if it loses. */
  readonly isOwn: boolean
  readonly changes: readonly StoredChange[]
  /** What it does to the outbox. This is worked out anew at each replay. */
  readonly queued: readonly StoredChange[]
}

export function allChangesOf({ changes, queued }: Unsaved): readonly StoredChange[] {
  return queued.length ? [...changes, ...queued] : changes
}

/** Makes commits on data that has moved on since they were first made. Returns what they come to. */
export function replayCommits(
  outbox: Outbox,
  commits: readonly Unsaved[],
  origin: Origin,
  moves: readonly Put[] = [],
): Unsaved[] {
  // As the log has them. A commit's own removals say nothing of what others have done.
  const removed = new Set(commits.length ? outbox.spaces.read(REMOVED).keys() : [])
  return commits.map((commit) => replayCommit(outbox, commit, origin, moves, removed))
}

function replayCommit(
  outbox: Outbox,
  commit: Unsaved,
  origin: Origin,
  moves: readonly Put[],
  removed: ReadonlySet<Key>,
): Unsaved {
  const { spaces } = outbox
  const changes: StoredChange[] = []
  const lost: StoredChange[] = []
  // One commit of metadata may write a key twice.
  const written = new Map<string, unknown>()
  const currentOf = (space: Space, key: Key): unknown =>
    written.size && written.has(addressOf(space, key))
      ? written.get(addressOf(space, key))
      : spaces.get(space, key)

  for (const change of commit.changes.map((each) =>
    afterMoves(outbox, afterItemMoves(outbox, each), moves),
  )) {
    const { space, key, before } = change
    const collection = collectionOf(space)
    const isDocument = collection !== undefined
    let current = currentOf(space, key)
    let { after } = change
    const isAbsent =
      isDocument && !current && before && change.queueing && !removed.has(addressOf(collection, key))
    if (isAbsent && !outbox.entriesFor(collection, key).some(isRemoval)) {
      // The server still has it, so it comes back to be edited.
      changes.push({ space, key, before: undefined, after: before })
      current = before
    }
    if (current === undefined && before !== undefined && space !== STATE) {
      if (isDocument && after) lost.push(change)
      continue
    }
    if (space === BASES && !after && isStillQueued(outbox, key, written)) continue
    if (isDocument && current && !after && !equal(current, before)) lost.push({ ...change, after: current })
    if (space !== STATE && isPlain(current) && isPlain(after) && (isDocument || isPlain(before))) {
      after = replay(
        current,
        before as Doc | undefined,
        after,
        isDocument ? spaces.listsOf(collection) : undefined,
      )
    }
    changes.push({ ...change, before: current, after })
    if (!isDocument) written.set(addressOf(space, key), after)
  }
  try {
    spaces.write(changes, { origin, checkUnique: commit.isOwn })
  } catch (error) {
    if (!(error instanceof DepotError && error.code === 'NOT_UNIQUE')) throw error
    return { ...commit, changes: spaces.change(conflictOf('unique', commit.changes)), queued: [] }
  }
  const conflicts = commit.isOwn ? spaces.change(conflictOf('deleted', lost)) : []
  return { ...commit, changes: [...changes, ...conflicts], queued: enqueue(outbox, changes) }
}

/** Another tab may have queued an edit behind the one whose base is being dropped. */
function isStillQueued(outbox: Outbox, address: Key, written: ReadonlyMap<string, unknown>): boolean {
  const [collection, key] = JSON.parse(address as string) as [string, Key]
  return outbox.entriesFor(collection, key).some(({ id }) => !written.has(addressOf(OUTBOX, id)))
}

/** An edit follows a new item of a list to the key that a server gave it. */
function afterItemMoves({ spaces }: Outbox, change: StoredChange): StoredChange {
  const collection = collectionOf(change.space)
  const lists = collection === undefined ? undefined : spaces.listsOf(collection)
  if (!lists) return change
  const [before, after] = [change.before, change.after].map((doc) =>
    withCurrentItemKeys(spaces, collection as string, doc, lists),
  )
  return { ...change, before, after }
}

/** An edit follows its document to the key that a server gave it. */
function afterMoves({ spaces }: Outbox, change: StoredChange, moves: readonly Put[]): StoredChange {
  const { space, key, before, after } = change
  const collection = collectionOf(space)
  if (collection === undefined || !isPlain(before)) return change
  const recorded = spaces.get(space, key) ? undefined : replacementOf(spaces, collection, key)
  const to = moves.find((move) => move.space === space && move.movedFrom === key)?.key ?? recorded?.to
  const moved = to === undefined ? undefined : (spaces.get(space, to) as Doc | undefined)
  const field =
    recorded?.field ??
    (moved && Object.keys(before).find((name) => before[name] === key && moved[name] === to))
  if (to === undefined || field === undefined) return change
  const rekey = (doc: unknown): unknown => doc && Object.freeze({ ...doc, [field]: to })
  return { ...change, key: to, before: rekey(before), after: rekey(after) }
}
