import { badArgument } from '../errors.js'
import { ko, type Disposable } from '../knockout.js'
import { collecting } from '../runtime/scope.js'
import type { AnyStore } from '../store/types.js'

/** Knockout calls a component's view model with `new`, and TKO may not. This serves both. */
export interface Connected<Params, Model> {
  new (params?: Params): Model & Disposable
  (params?: Params): Model & Disposable
}

/**
 * Makes a component view model that gets its params together with props from the store. The views,
 * reactions and listeners made for it end when it leaves the page.
 */
export function connect<S extends AnyStore, Props extends object, Params extends object = object>(
  store: S,
  select: (store: S, params: Params) => Props,
): <Model extends object = Params & Props>(
  ViewModel?: new (props: Params & Props) => Model,
) => Connected<Params, Model> {
  if (typeof select !== 'function') throw badArgument('The second argument of connect', 'a function')
  return <Model extends object>(ViewModel?: new (props: Params & Props) => Model) => {
    if (ViewModel !== undefined && typeof ViewModel !== 'function') {
      throw badArgument('A connected view model', 'a class or a constructor function')
    }
    return function create(params = {} as Params) {
      const taken: Disposable[] = []
      const release = (): void => taken.splice(0).forEach((thing) => thing.dispose())
      const build = (): Partial<Disposable> => {
        const props = { ...params, ...select(store, params) }
        return ViewModel ? new ViewModel(props) : props
      }
      try {
        const model = ko.ignoreDependencies(() => collecting(taken, build))
        const disposeModel = model.dispose?.bind(model)
        model.dispose = () => {
          release()
          disposeModel?.()
        }
        return model
      } catch (error) {
        release()
        throw error
      }
    } as Connected<Params, Model>
  }
}
