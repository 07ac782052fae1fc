import type { Dictionary } from '../data/objects.js'
import { DepotError } from '../errors.js'
import { shelfInMemory } from '../keys/shelf.js'
import { ko, type Disposable } from '../knockout.js'
import { Signal } from '../signal.js'
import { Events } from '../stream/events.js'
import { Stream, type Author } from '../stream/stream.js'
import { Executions } from './executions.js'
import type { MountedCollection, MountedLeaf } from './mounted.js'

/** On a store and on its context: the runtime behind it. */
export const RUNTIME: unique symbol = Symbol()

export interface Initial {
  state?: object
  collections?: Dictionary<readonly object[]>
}

export interface AnyContext {
  readonly state: Dictionary
  readonly actions: Dictionary
  readonly effects: Dictionary
  readonly mutations: Dictionary
  readonly collections: Dictionary
  readonly views: Dictionary
  readonly transaction: <T>(run: () => T) => T
  readonly signal: AbortSignal
  readonly [RUNTIME]: Runtime
}

/** What the parts of one store share. */
export class Runtime {
  readonly events = new Events()
  readonly stream = new Stream(this.events)
  readonly executions = new Executions(this.events)
  /** For the collections that are not stored. */
  readonly shelf = shelfInMemory(this.stream)
  readonly collections = new Map<string, MountedCollection>()
  /** The observables of the state, by path. */
  readonly leaves = new Map<string, MountedLeaf>()
  /** An action is skipped when any of these says no to its name. */
  readonly gates = new Set<(action: string) => boolean>()
  /** Told after a module has been added. */
  readonly extensions = new Set<() => void>()
  /** Work that waits until the plugins have loaded. `undefined` once they have. */
  waiting: (() => void)[] | undefined = []
  /** Fires when `waiting` has ended. */
  readonly hasLoaded = new Signal()
  /** What the plugins are loading. */
  readonly loading: Promise<unknown>[] = []
  /** True while a plugin has the store show something other than its real data. */
  readonly suspended = ko.observable(false)
  /** What is left of the `initial` option, for modules that are added later. */
  initial: Initial = {}
  /** The leaf that a plugin is writing. Another leaf that shares an item with it changes by the same author. */
  applying: { readonly leaf: MountedLeaf; readonly author: Author } | undefined
  /** Each commits what has been changed in place. They go ahead of a transaction, which might take that back. */
  readonly dueChecks = new Set<() => void>()
  /** The store that this is behind, once it has been put together. */
  store: unknown
  readonly context: AnyContext
  private readonly owned = new Set<Disposable>()
  private readonly lifetime = new AbortController()

  constructor(state: Dictionary, effects: (executions: Executions) => Dictionary) {
    this.context = {
      state,
      actions: {},
      effects: effects(this.executions),
      mutations: {},
      collections: {},
      views: {},
      transaction: (run) => {
        for (const check of this.dueChecks) check()
        return this.stream.transaction(run)
      },
      signal: this.lifetime.signal,
      [RUNTIME]: this,
    }
  }

  whenLoaded(work: () => void): void {
    if (this.waiting) this.waiting.push(work)
    else work()
  }

  /** Is tracked. */
  isLoaded(): boolean {
    if (this.waiting) this.hasLoaded.track()
    return !this.waiting
  }

  /** Ends `thing` with the store. */
  keep<T extends Disposable>(thing: T): T {
    this.owned.add(thing)
    return thing
  }

  /** Ends `thing` with the store, unless the returned handle ends it sooner. */
  lend(thing: Disposable): Disposable {
    this.owned.add(thing)
    return { dispose: () => this.owned.delete(thing) && thing.dispose() }
  }

  checkAlive(): void {
    if (this.context.signal.aborted)
      throw new DepotError('DISPOSED', 'The store was disposed. Create a new one.')
  }

  dispose(): void {
    // Later parts may rest on earlier ones, so they go first.
    for (const thing of [...this.owned].reverse()) this.events.attempt(() => thing.dispose())
    this.owned.clear()
    this.lifetime.abort()
  }
}
