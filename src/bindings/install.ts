import { getOwn } from '../data/objects.js'
import { badArgument } from '../errors.js'
import { ko, type BindingHandler, type Readable } from '../knockout.js'
import { RUNTIME, type AnyContext } from '../runtime/runtime.js'
import type { AnyStore } from '../store/types.js'
import { match } from './match.js'
import { namedView, type NamedView, type WindowOptions } from './named-view.js'
import { addBinding } from './nodes.js'
import { installed, locate, storeNamed } from './registry.js'

declare module 'knockout' {
  /** A read-only observable of the state at a dot path. */
  export function getState<T = unknown>(path: string, storeName?: string): Readable<T>
  /** An event handler that calls an action. */
  export function dispatch(
    storeName: string,
    actionPath: string,
    payload?: unknown,
  ): (data?: unknown) => unknown
  /** A window of its own on a named view. */
  export function view<Item = unknown, Doc = unknown>(
    name: string,
    options?: WindowOptions,
    storeName?: string,
  ): NamedView<Item, Doc>
}

/** Registers a store under a name, and adds the bindings and helpers to Knockout. */
export function install(store: AnyStore, name = 'default'): void {
  const runtime = (store as Partial<AnyContext> | undefined)?.[RUNTIME]
  if (!runtime) throw badArgument('The argument of install', 'a store made by createStore')
  installed.set(name, store)
  runtime.keep({ dispose: () => installed.get(name) === store && installed.delete(name) })
  Object.assign(ko, { getState, dispatch, view: namedView })
  addBinding('withStore', withStore)
  addBinding('match', match)
  const installLists = (): void => runtime.collections.forEach((collection) => collection.install())
  runtime.extensions.add(installLists)
  installLists()
}

function getState(path: string, storeName?: string): Readable<unknown> {
  const { owner, key } = locate(storeNamed(storeName).state, 'state path', path)
  return ko.pureComputed((): unknown => ko.unwrap(getOwn(owner, key)))
}

/** Without a payload, the action gets the handler's first argument: in a `click` binding, `$data`. */
function dispatch(storeName: string, actionPath: string, ...payload: unknown[]): (data?: unknown) => unknown {
  const { owner, key } = locate(storeNamed(storeName).actions, 'action', actionPath)
  const action = getOwn(owner, key) as (payload: unknown) => unknown
  return (data) => action(payload.length ? payload[0] : data)
}

const withStore: BindingHandler<string> = {
  init(element: Node, valueAccessor, _all, _data, context) {
    const inner = context.extend(() => ({ $store: storeNamed(ko.unwrap(valueAccessor())) }))
    ko.applyBindingsToDescendants(inner, element)
    return { controlsDescendantBindings: true }
  },
}
