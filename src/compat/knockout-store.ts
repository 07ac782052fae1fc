import type { Dictionary } from '../data/objects.js'
import { DepotError } from '../errors.js'
import { ko, type Observable } from '../knockout.js'

let state: Observable<unknown> | undefined

/** The observable that holds the app's one state object. */
export function getState<T>(): Observable<T> {
  state ??= ko.observable()
  return state as Observable<T>
}

export function setState<T>(next: T): void {
  getState<T>()(next)
}

export interface Wrapped {
  new (params?: object): object
  (params?: object): object
}

export type ViewModel = (new (params: never) => object) | ((params: never) => unknown)

function checkFunction(value: unknown, role: string): void {
  if (typeof value !== 'function') {
    throw new DepotError('BAD_ARGUMENT', `Invalid type '${typeof value}' for ${role}. Pass a function.`)
  }
}

/** Wraps a view model so that it is built with other params. */
export function wrap(Model: ViewModel, paramsFor: (own: Dictionary) => object): Wrapped {
  checkFunction(Model, 'ViewModel')
  return function (own: Dictionary) {
    return new (Model as new (params: object) => object)(paramsFor(own))
  } as Wrapped
}

/** knockout-store's `connect`: by default, what comes from the state wins over a component's own params. */
export function connect<State = Dictionary>(
  mapStateToParams: ((state: State, ownParams: Dictionary) => object) | null = null,
  mergeParams: ((stateParams: Dictionary, ownParams: Dictionary) => object) | null = null,
): (Model: ViewModel) => Wrapped {
  const select = mapStateToParams ?? (() => ({}))
  const join = mergeParams ?? ((fromState, own) => ({ ...own, ...fromState }))
  checkFunction(select, 'mapStateToParams')
  checkFunction(join, 'mergeParams')
  return (Model) => wrap(Model, (own) => join(select(getState<State>()(), own), own))
}
