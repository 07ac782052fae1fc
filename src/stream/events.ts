import { unknownName } from '../errors.js'
import { ko, type Disposable } from '../knockout.js'
import type { Commit } from './commit.js'

/** The start of an action, an operator or an effect call. */
export interface Execution {
  readonly id: number
  readonly name: string
  /** The id of the action that started it, where that is known. */
  readonly parent: number | undefined
  /** The payload of an action, the input of an operator, or the arguments of an effect. */
  readonly payload: unknown
}

/** The end of an execution. It has `error` if it failed, and `result` otherwise. */
export interface Outcome extends Execution {
  readonly result?: unknown
  readonly error?: unknown
}

/** The arguments that each event's listeners get. */
export interface StoreEvents {
  commit: [commit: Commit, plugin: string | undefined]
  'action:start': [Execution]
  'action:end': [Outcome]
  'operator:start': [Execution]
  'operator:end': [Outcome]
  'effect:start': [Execution]
  'effect:end': [Outcome]
  /** `isInStatus` says that the `status` and `error` of a plugin show this failure too. */
  error: [
    failure: {
      readonly error: unknown
      readonly id?: number
      readonly name?: string
      readonly isInStatus?: true
    },
  ]
}

type Listeners = { [E in keyof StoreEvents]: readonly ((...event: StoreEvents[E]) => void)[] }

export class Events {
  // Lists are replaced, never changed, so a listener may subscribe or leave while it is being called.
  readonly listeners: Listeners = {
    commit: [],
    'action:start': [],
    'action:end': [],
    'operator:start': [],
    'operator:end': [],
    'effect:start': [],
    'effect:end': [],
    error: [],
  }

  on<E extends keyof StoreEvents>(event: E, listener: (...event: StoreEvents[E]) => void): Disposable {
    const listeners = this.listeners as Record<E, readonly (typeof listener)[]>
    if (!Object.hasOwn(listeners, event)) throw unknownName('event', event, Object.keys(listeners))
    const entry: typeof listener = (...args) => ko.ignoreDependencies(listener, undefined, args)
    listeners[event] = [...listeners[event], entry]
    return {
      dispose() {
        listeners[event] = listeners[event].filter((other) => other !== entry)
      },
    }
  }

  tell<E extends keyof StoreEvents>(event: E, ...args: StoreEvents[E]): void {
    for (const listener of this.listeners[event]) {
      try {
        listener(...args)
      } catch (error) {
        if (event === 'error') console.error(error)
        else this.report(error)
      }
    }
  }

  /** Tells of an error that has no caller to be thrown to. */
  readonly report = (error: unknown): void => this.tellFailure({ error })

  tellFailure(failure: StoreEvents['error'][0]): void {
    if (this.listeners.error.length) this.tell('error', failure)
    else console.error(failure.error)
  }

  /** Runs the app's code where its failure must not stop ours. */
  attempt(run: () => void): void {
    try {
      run()
    } catch (error) {
      this.report(error)
    }
  }
}
