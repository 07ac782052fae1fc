import { bindAction, type ActionFunction } from '../actions/action.js'
import { isPlain, joinPath, setOwn, type Dictionary } from '../data/objects.js'
import { badArgument, checkOptions } from '../errors.js'
import type { Renew } from '../state/copy.js'
import { growState } from '../state/tree.js'
import { isDefinition, MOUNT } from '../runtime/definition.js'
import type { Runtime } from '../runtime/runtime.js'
import type { Config } from './types.js'

export const SECTIONS = ['state', 'actions', 'effects', 'mutations', 'collections', 'views'] as const

export function checkConfig(config: Config): void {
  checkOptions('config', config, [...SECTIONS, 'onInitialize'])
}

/** Makes a config live in a store, and returns the actions that initialise it. */
export function mount(runtime: Runtime, config: Config, renew?: Renew): (() => unknown)[] {
  const { context, executions } = runtime
  const initializers: (() => unknown)[] = []
  if (config.onInitialize) {
    initializers.push(bindAction(runtime, 'onInitialize', config.onInitialize as unknown as ActionFunction))
  }

  const section = <T>(
    name: Exclude<keyof Config, 'onInitialize'>,
    isItem: (value: unknown) => value is T,
    make: (item: T, path: string, branch: Dictionary) => unknown,
  ): void => {
    const fill = (branch: Dictionary, source: object, parent: string): Dictionary => {
      for (const [key, value] of Object.entries(source) as [string, unknown][]) {
        const path = joinPath(parent, key)
        if (isItem(value)) setOwn(branch, key, make(value, path, branch))
        else if (isPlain(value)) setOwn(branch, key, fill({}, value, path))
        else throw badArgument(`${name}.${path}`, `one of the ${name}`)
      }
      return branch
    }
    fill(context[name], config[name] ?? {}, '')
  }
  const isFunction = (value: unknown): value is ActionFunction => typeof value === 'function'

  growState(runtime, config.state ?? {}, renew)
  section('actions', isFunction, (run, path) => {
    const action = bindAction(runtime, path, run)
    if (/(^|\.)onInitializeOvermind$/.test(path)) initializers.push(action)
    return action
  })
  section('mutations', isFunction, (write) => (payload: unknown) => {
    return executions.asAction(() => context.transaction(() => write(context.state as never, payload)))
  })
  for (const name of ['collections', 'views'] as const) {
    section(name, isDefinition, (item, path, branch) => item[MOUNT]({ runtime, path, branch }))
  }
  return initializers
}
