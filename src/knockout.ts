// The only file that imports Knockout, and the one that knows how its builds differ.
// Its named exports crash in Node's ES modules, hence the default.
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
  if (/^([0-2]\.|3\.[0-3]\.)/.test(version ?? '')) {
    throw new DepotError('OLD_KNOCKOUT', `Knockout ${version} is too old. Use 3.4.0 or later, or TKO.`)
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

export function isObservableArray(value: unknown): value is ko.ObservableArray<unknown> {
  return ko.isObservable(value) && 'destroyAll' in value
}

/** Knockout 3.4 lacks `spectate`, `getDependencies` and, except in its debug build, `registerDependency`. */
const isOld = (): boolean => !ko.isObservableArray

type Notify = (value?: unknown, event?: string) => void

/** Calls `listener` at each write, at once, also under `deferUpdates` and `rateLimit`. */
export function spectate(observable: ko.Observable<unknown>, listener: () => void): Disposable {
  if (isOld() && !Object.getOwnPropertyDescriptor(observable, 'notifySubscribers')?.set) {
    let notify: Notify
    // A rate limit that is added later replaces the method, and must be wrapped in turn.
    const set = (inner: Notify): void => {
      notify = (value, event = 'change') => {
        if (event === 'change') inner.call(observable, value, 'spectate')
        inner.call(observable, value, event)
      }
    }
    set((observable as { notifySubscribers: Notify }).notifySubscribers)
    Object.defineProperty(observable, 'notifySubscribers', { get: () => notify, set })
  }
  return observable.subscribe(listener, null, 'spectate')
}

/** The observables that a computed has read. */
export function sourcesOf(computed: object): unknown[] {
  if (!isOld()) return (computed as ko.Computed).getDependencies()
  // They are three levels down in its hidden state, under names that the minified build changes.
  const within = (value: unknown): unknown[] =>
    typeof value === 'object' && value ? Object.values(value) : []
  const keys = [...Object.getOwnPropertySymbols(computed), '_state']
  const state = keys.map((key) => Reflect.get(computed, key) as unknown)
  return state.flatMap(within).flatMap(within).flatMap(within).filter(ko.isObservable)
}

/** Something to depend on that is never deferred. */
export function createSubscribable(): ko.Subscribable {
  return isOld() ? undeferred(() => ko.observable()) : new ko.subscribable()
}

export function dependOn(source: ko.Subscribable): void {
  if (typeof source === 'function') (source as () => void)()
  else ko.computedContext.registerDependency(source)
}

function undeferred<T>(create: () => T): T {
  const { deferUpdates } = ko.options
  ko.options.deferUpdates = false
  const made = create()
  ko.options.deferUpdates = deferUpdates
  return made
}

type Limit = (notify: () => void) => () => void

let limitName: string | symbol = ''

/** Has a computed notify by way of `method`. Only Knockout 3.5 takes one in public, so its own name for that is looked up. */
export function limit(computed: object, method: Limit): void {
  if (!limitName) {
    const get = (_target: object, name: string | symbol): unknown => {
      limitName = name
      return () => undefined
    }
    ko.extenders.rateLimit(new Proxy({}, { get }) as ko.Subscribable, 0)
  }
  const own = Reflect.get(computed, limitName) as (method: Limit) => void
  own.call(computed, method)
}

/** Has a computed tell of its array's changes. TKO's `foreach` follows one only by those. */
export function trackArrayChanges<C extends ko.Subscribable>(computed: C): C {
  // Knockout 3.5.0 looks for changes only after a call of `notifySubscribers`, which a limited computed never makes.
  const tell = (value: unknown): void => {
    if (computed.getSubscriptionsCount('arrayChange')) computed.notifySubscribers(value)
  }
  if ((ko as { version?: string }).version === '3.5.0') computed.subscribe(tell, null, 'spectate')
  return computed.extend({ trackArrayChanges: true })
}
