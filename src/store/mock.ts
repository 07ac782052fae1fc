import { holdsEffects } from '../actions/effects.js'
import { joinPath, type Dictionary } from '../data/objects.js'
import { checkOptions, DepotError } from '../errors.js'
import type { Initial } from '../runtime/runtime.js'
import { capture } from '../state/capture.js'
import { renew } from '../state/renew.js'
import type { Commit } from '../stream/commit.js'
import { assemble } from './create-store.js'
import type { Config, Section, Store } from './types.js'

type Mocks<E> = { [K in keyof E]?: E[K] extends (...args: never[]) => unknown ? E[K] : Mocks<E[K]> }

export interface Mock<C> extends Store<C> {
  /** Runs what `createStore` would have started. */
  initialize(): Promise<void>
  readonly commits: Commit[]
  readonly calls: { name: string; args: unknown[] }[]
}

/** A store for tests: it has no plugins, starts nothing, and never calls a real effect. */
export function createMock<C extends Config>(
  config: C,
  options: { effects?: Mocks<Section<C, 'effects'>>; initial?: Initial } = {},
): Mock<C> {
  checkOptions('mock', options, ['effects', 'initial'])
  const effects = (real: object): object => overlay(real as Dictionary, options.effects, '')
  const { store, start } = assemble(config, { initial: options.initial }, { effects, renew })
  const commits: Commit[] = []
  const calls: Mock<C>['calls'] = []
  store.on('commit', (commit) => commits.push(commit))
  store.on('effect:start', ({ name, payload }) => calls.push({ name, args: capture(payload) as unknown[] }))
  return Object.assign(store, { initialize: start, commits, calls }) as unknown as Mock<C>
}

/** Looks members up in the mocks first. A real function that is left over throws when it is called. */
function overlay(real: Dictionary, mocks: Dictionary | undefined, path: string): object {
  const refuse = (): never => {
    throw new DepotError('NOT_MOCKED', `The effect ${path} was called. Give it to createMock in "effects".`)
  }
  const isFunction = typeof real === 'function'
  const written: Dictionary = Object.create(null) as Dictionary
  return new Proxy(isFunction ? refuse : { ...real, ...mocks }, {
    set: (_target, key, value) => Reflect.set(written, key, value),
    get(_target, key) {
      if (typeof key === 'symbol') return undefined
      if (key in written) return written[key]
      const member = real[key]
      const mock = mocks?.[key]
      if (typeof mock === 'function' && holdsEffects(mock, key)) return mock.bind(mocks) as unknown
      if (!holdsEffects(member, key)) return mock ?? member
      return mock === undefined || holdsEffects(mock, key) ? overlay(member, mock, joinPath(path, key)) : mock
    },
  })
}
