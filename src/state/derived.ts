import { ko, type Readable } from '../knockout.js'
import { define, type Definition } from '../runtime/definition.js'

/** A state value that is computed from its branch and the root of the state. */
export function derived<Branch, Root, T>(
  compute: (branch: Branch, root: Root) => T,
): Definition<Readable<T>> {
  return define(({ runtime, branch }) =>
    runtime.keep(ko.pureComputed(() => compute(branch as Branch, runtime.context.state as Root))),
  )
}
