import { ko, type Readable } from '../knockout.js'
import { MOUNT, type Definition } from '../runtime/definition.js'

/** A state value that is computed from its branch and the root of the state. */
export function derived<Branch, Root, T>(
  compute: (branch: Branch, root: Root) => T,
): Definition<Readable<T>> {
  return {
    [MOUNT]: ({ runtime, branch }) =>
      runtime.keep(ko.pureComputed(() => compute(branch as Branch, runtime.context.state as Root))),
  }
}
