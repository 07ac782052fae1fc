import { equal } from '../data/equal.js'
import { getAt, isPlain } from '../data/objects.js'
import { unknownName } from '../errors.js'
import type { MountedLeaf } from '../runtime/mounted.js'
import type { Runtime } from '../runtime/runtime.js'
import type { Author } from '../stream/stream.js'
import { capture } from './capture.js'
import type { Marked } from './marks.js'
import { refill, revive, reviveInto, type Classes } from './revive.js'

/** Writes plain data to a state path for a plugin, inside a transaction. */
export function writeState(
  { leaves, stream }: Runtime,
  { path, after }: { path: string; after: unknown },
  author: Author,
  classes: Classes | undefined,
): void {
  const leaf = leaves.get(path)
  if (!leaf) throw unknownName('state path', path, leaves.keys())
  const { observable, value: before } = leaf
  if (equal(before, after)) return
  // What cannot be state is refused before any of it is written.
  capture(after)
  const change = { path, before, after }
  stream.check(change, author)
  // Recorded ahead of the write, since its subscribers may make later changes.
  stream.record(author, [change], leaf)
  leaf.restore(after, () => {
    const maker = getAt(classes, path.split('.')) as Classes | undefined
    if (standIns.has(observable)) return refill(observable.peek() as Marked, after, maker)
    // A selected item also stands in a list. It is pointed at, never written into.
    const listed = isPlain(after) ? [...leaves.values()].flatMap(itemsOf) : []
    const twin = listed.find((item) => equal(capture(item), after))
    if (twin || listed.includes(observable.peek())) observable(twin ?? revive(undefined, after, maker))
    else reviveInto(observable, after, maker)
  })
  change.after = leaf.value
}

/** Observables that stand for a whole tracked instance, which can be filled but not replaced. */
export const standIns = new WeakSet<object>()

function itemsOf({ observable }: MountedLeaf): unknown[] {
  const value = observable.peek()
  return Array.isArray(value) ? value : []
}
