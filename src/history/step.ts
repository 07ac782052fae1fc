import { editsBetween, withEdits } from '../data/edits.js'
import { equal } from '../data/equal.js'
import type { Lists } from '../data/lists.js'
import { getAt, isPlain } from '../data/objects.js'
import { formerKeysOf, type PluginHost } from '../store/plugin.js'
import type { Change, Doc, DocumentChange } from '../stream/commit.js'

/** The changes that one undo takes back. */
export type Step = Change[]

/** Inserts whose documents somebody else has written to since. */
const contested = new WeakSet<Change>()

const idOf = (change: Change): string =>
  JSON.stringify('path' in change ? change.path : [change.collection, change.key])

/** The changes that take a step back, one for each path or key. */
export function takeBack(host: PluginHost, step: Step): Change[] {
  const result = new Map<string, Change>()
  for (const change of step.map((each) => withCurrentKeys(host, each)).reverse()) {
    const id = idOf(change)
    const stored = 'path' in change ? host.state.get(change.path)?.value : lastSeen(host, change)
    const after = inverse(
      result.has(id) ? result.get(id)?.after : stored,
      change,
      'key' in change ? host.collections.get(change.collection)?.lists : undefined,
    )
    result.set(id, { ...change, before: result.has(id) ? result.get(id)?.before : stored, after } as Change)
  }
  return [...result.values()].filter(({ before, after }) => !equal(before, after))
}

/** An absent document is taken to be as the change left it. */
function lastSeen(host: PluginHost, { collection, key, after }: DocumentChange): Doc | undefined {
  return formerKeysOf(host, collection)?.isAbsent(key) ? after : host.collections.get(collection)?.get(key)
}

function withCurrentKeys(host: PluginHost, change: Change): Change {
  const updated =
    'key' in change ? (formerKeysOf(host, change.collection)?.inChange(change) ?? change) : change
  if (contested.has(change)) contested.add(updated)
  return updated
}

/** A field that holds something else by now was written by another tab or the server, and stays. */
function inverse(current: unknown, change: Change, lists: Lists | undefined): unknown {
  const { before, after } = change
  if (equal(current, after)) return before
  if (!isPlain(current) || !isPlain(after)) return current
  if (isPlain(before)) {
    return withEdits(
      current,
      editsBetween(after, before, lists).filter(([path]) => equal(getAt(current, path), getAt(after, path))),
    )
  }
  if ('path' in change) return current
  // A server's bookkeeping, such as CouchDB's `_rev`, is nobody's edit, through whichever tab it came.
  const isBookkeeping = editsBetween(after, current).every(([path]) => path[0][0] === '_')
  return contested.has(change) && !isBookkeeping ? current : undefined
}

/** Tells the steps of changes from elsewhere: who else has written, and the keys that a server has given. */
export function followOthers(host: PluginHost, steps: readonly Step[], changes: readonly Change[]): void {
  // A server's plain answers concern no step, and there is one for each edit that is sent.
  const others = changes.filter(
    (change): change is DocumentChange =>
      'key' in change && (!change.isConfirmation || change.movedFrom !== undefined),
  )
  if (!others.length || !steps.length) return
  const keys = new Set(others.flatMap(({ key, movedFrom }) => [key, movedFrom]))
  const written = new Set(others.filter(({ isConfirmation }) => !isConfirmation).map(idOf))
  for (const step of steps) {
    step.forEach((change, i) => {
      if (!('key' in change && keys.has(change.key))) return
      // Now, since another document may take the old key.
      step[i] = withCurrentKeys(host, change)
      if (written.has(idOf(step[i]))) contested.add(step[i])
    })
  }
}
