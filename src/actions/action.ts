import { isThenable } from '../data/objects.js'
import { ko } from '../knockout.js'
import type { AnyContext, Runtime } from '../runtime/runtime.js'

export type ActionFunction = (context: AnyContext, payload: unknown) => unknown

/** Makes the function that callers of an action get, with its `pending` and `error`. */
export function bindAction(
  runtime: Runtime,
  name: string,
  run: ActionFunction,
): (payload?: unknown) => unknown {
  const { executions, events } = runtime
  const pending = ko.observable(false)
  const error = ko.observable<unknown>(null)
  let waiting = 0
  const countWaiting = (step: number): void => {
    executions.waitingActions += step
    waiting += step
    events.attempt(() => void pending(waiting > 0))
  }

  function action(payload?: unknown): unknown {
    runtime.checkAlive()
    for (const allows of runtime.gates) if (!allows(name)) return undefined
    error(null)
    let isWaiting = false
    const start = (id: number): unknown => {
      const result = executions.asAction(() => run(runtime.context, payload), id)
      isWaiting = isThenable(result)
      if (isWaiting) countWaiting(1)
      return result
    }
    // What an action reads must not become a dependency of the computed or binding that called it.
    return ko.ignoreDependencies(() =>
      executions.perform('action', { name, payload }, start, (outcome, { id }) => {
        if (isWaiting) countWaiting(-1)
        if (!('error' in outcome)) return
        events.tell('error', { error: outcome.error, id, name })
        error(outcome.error)
      }),
    )
  }
  return Object.assign(action, { pending, error })
}
