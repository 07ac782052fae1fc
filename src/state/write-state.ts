import { equal } from '../data/equal.js'
import { getAt } from '../data/objects.js'
import { unknownName } from '../errors.js'
import type { Runtime } from '../runtime/runtime.js'
import type { Author } from '../stream/stream.js'
import { capture } from './capture.js'
import type { Marked } from './marks.js'
import { reconcileInto, refill, type Classes } from './reconcile.js'
import { itemsOf } from './rehydrate.js'

/** Writes plain data to a state path for a plugin, inside a transaction. */
export function writeState(
  runtime: Runtime,
  { path, after }: { path: string; after: unknown },
  author: Author,
  classes: Classes | undefined,
): void {
  const { leaves, stream } = runtime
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
  const maker = getAt(classes, path.split('.')) as Classes | undefined
  const listed = (): unknown[] => [...leaves.values()].flatMap((each) => itemsOf(each.observable))
  const outer = runtime.applying
  runtime.applying = { leaf, author }
  try {
    leaf.restore(after, () => {
      if (standIns.has(observable)) refill(observable.peek() as Marked, after, { maker })
      else reconcileInto(observable, after, { maker, listed })
    })
  } finally {
    runtime.applying = outer
  }
  change.after = leaf.value
}

/** Observables that stand for a whole tracked instance, which can be filled but not replaced. */
export const standIns = new WeakSet<object>()
