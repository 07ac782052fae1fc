// The only file that imports Knockout. Its named exports crash in Node's ES modules, hence the default.
import ko from 'knockout'
import { DepotError } from './errors.js'

export { ko }
export type { BindingContext, BindingHandler, Observable, ObservableArray } from 'knockout'

export interface Disposable {
  dispose(): void
}

/** An observable or computed that callers only read. */
export interface Readable<T> extends ko.SubscribableFunctions<T> {
  (): T
  peek(): T
}

/** Any observable or computed, where an option may be one. */
export interface Source<T> {
  (): T
  peek(): T
}

export interface Writable<T> extends Readable<T> {
  (value: T): void
}

export function checkKnockoutVersion(): void {
  const { version } = ko as { version?: string }
  if (/^([0-2]\.|3\.[0-4]\.)/.test(version ?? '')) {
    throw new DepotError('OLD_KNOCKOUT', `Knockout ${version} is too old. Use 3.5.0 or later, or TKO.`)
  }
}

/** Whether `value` is an observable that holds data, as a computed does not. */
export function holdsData(value: unknown): value is ko.Observable<unknown> {
  return ko.isObservable(value) && !ko.isComputed(value)
}

/** Whether a computed or a binding is being evaluated, so that reads become its dependencies. */
export function isTracking(): boolean {
  return ko.computedContext.getDependenciesCount() !== undefined
}

/** A pure computed that notifies only for a new value. Knockout's own notify for every object. */
export function distinct<T>(read: () => T, same: (a: T, b: T) => boolean = Object.is): ko.PureComputed<T> {
  const computed = ko.pureComputed(read)
  computed.equalityComparer = (a, b) => (a === undefined ? b === undefined : same(a, b))
  return computed
}
