import { isPlain, setOwn, type Dictionary } from '../data/objects.js'
import { ko } from '../knockout.js'
import { createStore } from '../store/create-store.js'
import type { State, Store, StoreOptions } from '../store/types.js'
import { wrap, type ViewModel, type Wrapped } from './knockout-store.js'

export interface IConfiguration {
  onInitialize?: unknown
  state?: object
  effects?: object
  actions?: object
}

export interface IConfig<C extends IConfiguration> {
  state: NonNullable<C['state']>
  effects: NonNullable<C['effects']>
  actions: NonNullable<C['actions']>
}

/** An app extends this, by declaration merging, to type `Action` and `OnInitialize`. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Config {}

export type IAction<C extends IConfiguration, Value> = (overko: Overko<C>, value: Value) => unknown
export type IOnInitialize<C extends IConfiguration> = (overko: Overko<C>) => unknown

// Interfaces, because an app's `Config` refers back to the actions that these type.
/* eslint-disable @typescript-eslint/no-empty-object-type */
export interface Action<Value = void> extends IAction<Config, Value> {}
export interface OnInitialize extends IOnInitialize<Config> {}
/* eslint-enable */

export interface IConnect<C extends IConfiguration> {
  overko: Pick<Overko<C>, 'state' | 'effects' | 'actions'> & Partial<Overko<C>>
}

type Actions<A> = {
  [K in keyof A]: A[K] extends (overko: never, ...value: infer Value) => unknown
    ? (...value: Value) => Promise<void>
    : Actions<A[K]>
}

type NestedPartial<T> = T extends (...args: never[]) => unknown ? T : { [K in keyof T]?: NestedPartial<T[K]> }

/** Overko's interface, on a store. */
export class Overko<C extends IConfiguration> {
  readonly state: State<NonNullable<C['state']>>
  readonly actions: Actions<NonNullable<C['actions']>>
  effects: NonNullable<C['effects']>
  /** The store underneath, for the next steps of a move. */
  readonly store: Store
  readonly onInitialize: () => Promise<void>

  constructor(config: C, mockedEffects?: NestedPartial<C['effects']>, options?: StoreOptions) {
    const actions = mapActions(
      config.actions ?? {},
      (action) => async (_context: unknown, value: unknown) => await action(this, value),
    )
    this.store = createStore({ state: unwrapState(config.state ?? {}), actions }, options)
    this.state = this.store.state
    this.actions = this.store.actions as never
    this.effects = { ...config.effects, ...mockedEffects }
    this.onInitialize = async () => void (await (config.onInitialize as IOnInitialize<C> | undefined)?.(this))
  }
}

/** `options` are those of `createStore`, so that an Overko app can gain plugins. */
export function createOverko<C extends IConfiguration>(config: C, options?: StoreOptions): Overko<C> {
  return new Overko(config, undefined, options)
}

/** A mock replaces a whole top-level effect, and the effects without one run for real. */
export function createOverkoMock<C extends IConfiguration>(
  config: C,
  mockedEffects?: NestedPartial<C['effects']>,
): Overko<C> {
  return new Overko(config, mockedEffects)
}

/** Overko's `connect`: a component's own params win. */
export function createConnect<C extends IConfiguration>(overko: Overko<C>): (Model: ViewModel) => Wrapped {
  return (Model) => wrap(Model, (own) => ({ overko, ...own }))
}

function mapActions(
  actions: object,
  adapt: (action: (...args: unknown[]) => unknown) => unknown,
): Dictionary {
  return Object.fromEntries(
    Object.entries(actions).flatMap(([name, value]: [string, unknown]) => {
      if (typeof value === 'function') return [[name, adapt(value as () => unknown)]]
      return isPlain(value) ? [[name, mapActions(value, adapt)]] : []
    }),
  )
}

/** Overko calls every function in its state, observables too, and holds the result in a new observable. */
function unwrapState(branch: object): Dictionary {
  const state = {}
  for (const key of Object.keys(branch)) {
    if (key === '__esModule') continue
    const slot = Object.getOwnPropertyDescriptor(branch, key) as PropertyDescriptor
    const given: unknown = slot.value
    if (slot.get) Object.defineProperty(state, key, slot)
    else if (isPlain(given)) setOwn(state, key, unwrapState(given))
    else {
      const value: unknown = typeof given === 'function' ? (given as () => unknown)() : given
      setOwn(
        state,
        key,
        Array.isArray(value) ? ko.observableArray([...(value as unknown[])]) : ko.observable(value),
      )
    }
  }
  return state
}
