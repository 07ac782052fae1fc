import { watchEffects } from '../actions/effects.js'
import { getOwn, isPlain, setOwn, type Dictionary } from '../data/objects.js'
import { badArgument, checkOptions, DepotError } from '../errors.js'
import { checkKnockoutVersion } from '../knockout.js'
import { isDefinition, MOUNT, type Definition } from '../runtime/definition.js'
import { Runtime } from '../runtime/runtime.js'
import { scoped } from '../runtime/scope.js'
import type { Renew } from '../state/copy.js'
import { fill } from '../state/reconcile.js'
import { snapshotOfState } from '../state/tree.js'
import { checkConfig, mount, SECTIONS } from './mount.js'
import { reaction } from './reaction.js'
import type { Config, ForCollections, Plugins, Store, StoreOptions } from './types.js'

/** `Names` are those of the collections. Where they are not known, as in a generic function, a plugin may name any. */
export function createStore<
  C extends Config,
  P extends Plugins = Record<never, never>,
  Names extends string = string,
>(
  config: C & { collections?: object | Record<Names, unknown> },
  options: StoreOptions<P> & {
    plugins?: Dictionary<
      Definition<unknown> & ForCollections<NoInfer<[Names] extends [never] ? string : Names>>
    >
  } = {},
): Store<C, P> {
  checkOptions('store', options, ['plugins', 'strict', 'initial'])
  const { store, start } = assemble(config, options)
  void start()
  return store as unknown as Store<C, P>
}

/** What a mock changes about a store. */
interface Mocking {
  effects(real: object): object
  renew: Renew
}

/** Builds a store. Nothing runs until `start` is called. */
export function assemble(
  config: Config,
  { plugins = {}, strict, initial = {} }: StoreOptions,
  mocking?: Mocking,
): { store: Store; start: () => Promise<void> } {
  checkKnockoutVersion()
  checkConfig(config)
  checkOptions('initial', initial, ['state', 'collections'])
  // A view model given as the state keeps its methods.
  const state = Object.create(Object.getPrototypeOf(config.state ?? {}) as object) as Dictionary
  // Plain effects are copied, so that a module added to one store does not appear in another.
  const effects = isPlain(config.effects) ? { ...config.effects } : (config.effects ?? {})
  const runtime = new Runtime(
    state,
    (executions) => watchEffects(executions, state, mocking?.effects(effects) ?? effects) as Dictionary,
  )
  const { context, events, executions, stream } = runtime
  const initializers = mount(runtime, config, mocking?.renew)
  runtime.initial = initial
  fillIn(runtime)

  if (strict) {
    stream.guards.add((write, _origin, plugin) => {
      if (!('path' in write) || plugin || executions.isInAction) return
      throw new DepotError('STRICT', `state.${write.path} was written outside an action. Write it in one.`)
    })
  }

  let settleReady: (started: Promise<void>) => void
  const store = {
    ...context,
    plugins: {},
    ready: new Promise((resolve) => {
      settleReady = resolve
    }),
    settled: () => executions.settled(),
    dispose: () => runtime.dispose(),
    on: (event, listener) => scoped(runtime.lend(events.on(event, listener))),
    reaction: (select, run, options) =>
      scoped(runtime.lend(reaction(runtime, select, run as never, options))),
    snapshot: () => ({
      state: snapshotOfState(runtime),
      collections: Object.fromEntries(
        [...runtime.collections].map(([name, docs]) => [name, docs.snapshot()]),
      ),
    }),
    extend(name, module) {
      checkConfig(module)
      const placed: Config = { onInitialize: module.onInitialize }
      for (const section of SECTIONS) {
        if (!module[section]) continue
        if (Object.hasOwn(context[section], name)) {
          throw new DepotError('NAME_CLASH', `${section}.${name} exists already. Choose another name.`)
        }
        placed[section] = { [name]: module[section] }
      }
      Object.assign(effects, placed.effects)
      const added = mount(runtime, placed, mocking?.renew)
      executions.asAction(() => fillIn(runtime, name))
      runtime.extensions.forEach((listener) => listener())
      runtime.whenLoaded(() => void initialize(runtime, added).catch(events.report))
      return store
    },
  } as Store

  runtime.store = store
  for (const [path, plugin] of Object.entries(plugins)) {
    if (!isDefinition(plugin)) throw badArgument(`plugins.${path}`, 'a plugin')
    setOwn(store.plugins, path, plugin[MOUNT]({ runtime, path, branch: store.plugins }))
  }

  async function load(): Promise<void> {
    if (runtime.loading.length) await Promise.all(runtime.loading)
    const { waiting = [] } = runtime
    runtime.waiting = undefined
    runtime.hasLoaded.fire()
    if (!context.signal.aborted) waiting.forEach((work) => events.attempt(work))
    // `onInitialize` may refer to the store, which the caller of `createStore` does not have yet.
    await Promise.resolve()
    await initialize(runtime, initializers)
  }
  function start(): Promise<void> {
    if (runtime.waiting) settleReady(load())
    return store.ready
  }
  return { store, start }
}

async function initialize({ context }: Runtime, actions: (() => unknown)[]): Promise<void> {
  for (const action of actions) if (!context.signal.aborted) await action()
}

/** Fills in `initial`, or its part for one module. The rest is kept for modules that are added later. */
function fillIn({ context, collections, initial }: Runtime, module?: string): void {
  const { state = {} } = initial
  const data = module ? { [module]: getOwn(state, module) ?? {} } : (state as Dictionary)
  fill(context.state, data, { isInitial: true })
  for (const [name, docs] of Object.entries(initial.collections ?? {})) {
    if (!module || name.startsWith(`${module}.`)) collections.get(name)?.fill(docs)
  }
}
