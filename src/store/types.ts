import type { Dictionary } from '../data/objects.js'
import type { Disposable, Observable, ObservableArray, Readable } from '../knockout.js'
import type { Definition } from '../runtime/definition.js'
import type { Initial } from '../runtime/runtime.js'
import type { Tracked } from '../state/tracked.js'
import type { StoreEvents } from '../stream/events.js'

export interface Config {
  state?: object
  actions?: object
  effects?: object
  mutations?: object
  collections?: object
  views?: object
  onInitialize?: (context: never) => unknown
}

export type Section<C, K extends keyof Config> = C extends { [P in K]: infer S } ? S : Record<never, never>

type AnyFunction = (...args: never[]) => unknown
type BuiltIn = Date | RegExp | Blob | ArrayBufferView | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>

type StateNode<T> = [T] extends [Tracked<unknown>]
  ? T extends Partial<Definition<infer Instance>>
    ? Instance
    : never
  : [T] extends [Definition<infer Live>]
    ? Live
    : [T] extends [AnyFunction]
      ? T
      : [T] extends [readonly (infer Item)[]]
        ? ObservableArray<Item>
        : [T] extends [BuiltIn]
          ? Observable<T>
          : [T] extends [object]
            ? State<T>
            : Observable<T>

/** A getter is read-only in its config, and that is the only trace it leaves in a type. */
type IsGetter<S, K extends keyof S> =
  (<G>() => G extends Pick<S, K> ? 1 : 2) extends <G>() => G extends Readonly<Pick<S, K>> ? 1 : 2
    ? true
    : false

/** The live form of a config's state. */
export type State<S> = {
  readonly [K in keyof S]: IsGetter<S, K> extends true
    ? S[K] extends Definition<unknown>
      ? StateNode<S[K]>
      : S[K]
    : StateNode<S[K]>
}

export interface ActionStatus {
  /** Whether a call that returned a promise is still running. */
  readonly pending: Readable<boolean>
  /** The last failure, or `null`. The next call clears it. */
  readonly error: Readable<unknown>
}

/** An action that takes anything, as a bare operator does, can also be called with nothing. */
type Payload<P extends unknown[]> = P extends [infer Only] ? (unknown extends Only ? [payload?: Only] : P) : P

type Bound<A, Extra> = {
  readonly [K in keyof A]: A[K] extends (first: never, ...payload: infer P) => infer Result
    ? ((...payload: Payload<P>) => Result) & Extra
    : Bound<A[K], Extra>
}

type Mounted<D> = { readonly [K in keyof D]: D[K] extends Definition<infer Live> ? Live : Mounted<D[K]> }

/** What every action gets as its first argument. */
export interface Context<C> {
  readonly state: State<Section<C, 'state'>>
  readonly actions: Bound<Section<C, 'actions'>, ActionStatus>
  readonly effects: Section<C, 'effects'>
  readonly mutations: Bound<Section<C, 'mutations'>, unknown>
  readonly collections: Mounted<Section<C, 'collections'>>
  readonly views: Mounted<Section<C, 'views'>>
  /** Runs `run` whole or not at all. */
  readonly transaction: <T>(run: () => T extends PromiseLike<unknown> ? never : T) => T
  /** Aborted when the store is disposed, or when `latest` drops this run. */
  readonly signal: AbortSignal
}

export interface Snapshot {
  state: Dictionary
  collections: Dictionary<Dictionary[]>
}

export type Plugins = Dictionary<Definition<unknown>>

declare const COLLECTIONS: unique symbol

/** For the compiler alone: the collections that a plugin names. A dot path may be of a module that is added later. */
export interface ForCollections<Names> {
  readonly [COLLECTIONS]?: Names | DotPath
}

type DotPath = `${string}.${string}`

/** The names that can be checked. One that may be any text passes, as a dot path does. */
export type Checkable<Name> = Name extends string ? (string extends Name ? DotPath : Name) : DotPath

export interface StoreOptions<P extends Plugins = Plugins> {
  plugins?: P
  /** Refuses state writes from outside an action, a mutation or a machine. */
  strict?: boolean
  initial?: Initial
}

export type Namespaced<Modules> = {
  [K in Exclude<keyof Config, 'onInitialize'>]: {
    -readonly [Name in keyof Modules]: Section<Modules[Name], K>
  }
}

/** What every store has, whatever its config. */
export interface AnyStore {
  readonly state: object
  readonly actions: object
  readonly collections: object
  readonly views: object
  readonly plugins: object
  /** Resolves when the plugins have loaded and then `onInitialize` has finished. */
  readonly ready: Promise<void>
  /** Resolves when no action or effect is running. */
  settled(): Promise<void>
  on<E extends keyof StoreEvents>(event: E, listener: (...event: StoreEvents[E]) => void): Disposable
  snapshot(): Snapshot
  dispose(): void
}

export interface Store<C = Config, P = Record<never, never>>
  extends Context<C>, Omit<AnyStore, keyof Context<C>> {
  readonly plugins: { readonly [K in keyof P]: P[K] extends Definition<infer Api> ? Api : never }
  reaction<T>(
    select: (state: State<Section<C, 'state'>>) => T,
    run: (value: T extends { peek(): infer Held } ? Held : T) => void,
    options?: { immediate?: boolean; nested?: boolean },
  ): Disposable
  /** Adds a module under `name`, and returns this store with its wider type. */
  extend<Name extends string, Module extends Config>(
    name: Name,
    config: Module,
  ): Store<C & Namespaced<Record<Name, Module>>, P>
}
