import { editsBetween, withEdits } from '../data/edits.js'
import { equal } from '../data/equal.js'
import { getAt, isPlain } from '../data/objects.js'

/**
 * What `current` becomes when the change from `before` to `after` is taken back. A field that holds
 * something else by now was written by another tab or the server, and stays.
 */
export function inverse(current: unknown, before: unknown, after: unknown): unknown {
  if (equal(current, after)) return before
  // A server's bookkeeping, such as CouchDB's `_rev`, is nobody's edit and does not keep an insert alive.
  if (before === undefined && isPlain(current) && isPlain(after)) {
    if (editsBetween(after, current).every(([path]) => path[0][0] === '_')) return undefined
  }
  if (!isPlain(current) || !isPlain(before) || !isPlain(after)) return current
  const edits = editsBetween(after, before).filter(([path]) =>
    equal(getAt(current, path), getAt(after, path)),
  )
  return withEdits(current, edits)
}
