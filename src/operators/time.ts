import { badArgument } from '../errors.js'
import { ko } from '../knockout.js'
import { RUNTIME } from '../runtime/runtime.js'
import {
  checkSteps,
  define,
  perStore,
  runStep,
  STOP,
  type Operator,
  type Run,
  type Step,
} from './operator.js'

/** Waits for `begin` to call back. `cancel`, or an aborted run, stops the wait and undoes what was begun. */
function pause(
  { context: { signal } }: Run,
  value: unknown,
  begin: (resume: () => void, fail: (error: Error) => void) => () => void,
): { result: Promise<unknown>; cancel: () => void } {
  let cancel!: () => void
  const result = new Promise((resolve, reject) => {
    const finish = (settle: () => void): void => {
      signal.removeEventListener('abort', cancel)
      undo()
      settle()
    }
    cancel = () => finish(() => resolve(STOP))
    const undo = begin(
      () => finish(() => resolve(value)),
      (error) => finish(() => reject(error)),
    )
    signal.addEventListener('abort', cancel)
  })
  return { result, cancel }
}

function after(ms: number): (resume: () => void) => () => void {
  if (!(Number.isFinite(ms) && ms >= 0)) throw badArgument('A delay', 'a number of milliseconds')
  return (resume) => {
    const timer = setTimeout(resume, ms)
    return () => clearTimeout(timer)
  }
}

export function wait<C, T>(ms: number): Operator<C, T, T> {
  const begin = after(ms)
  return define('wait', (run, value) => pause(run, value, begin).result)
}

/** Goes on when `test`, which is tracked like a computed, passes. */
export function waitUntil<C extends { state: unknown }, T>(
  test: (state: C['state'], value: T) => unknown,
): Operator<C, T, T> {
  checkSteps('waitUntil', [test])
  return define('waitUntil', (run, value) => {
    const passes = (): boolean => !!ko.unwrap(test(run.context.state, value as T))
    if (passes()) return value
    return pause(run, value, (resume, fail) => {
      const watcher = ko.computed(() => {
        try {
          if (passes()) queueMicrotask(resume)
        } catch (error) {
          queueMicrotask(() => fail(error as Error))
        }
      })
      return () => watcher.dispose()
    }).result
  })
}

/** Goes on after `ms` without another call. Earlier calls stop. */
export function debounce<C, T>(ms: number): Operator<C, T, T> {
  const begin = after(ms)
  const memoryOf = perStore<{ cancel(): void }>()
  return define('debounce', (run, value) => {
    const memory = memoryOf(run)
    memory.cancel?.()
    const { result, cancel } = pause(run, value, begin)
    memory.cancel = cancel
    return result
  })
}

/** Goes on `ms` after the first call, with the latest one. The calls before it stop. */
export function throttle<C, T>(ms: number): Operator<C, T, T> {
  const begin = after(ms)
  const memoryOf = perStore<{ cancel(): void; resume(): void; isOpen: boolean }>()
  return define('throttle', (run, value) => {
    const memory = memoryOf(run)
    memory.cancel?.()
    if (!memory.isOpen) {
      memory.isOpen = true
      // The timer outlives the run that started it, so it belongs to the store.
      const timer = run.context[RUNTIME].lend({
        dispose: begin(() => {
          timer.dispose()
          memory.isOpen = false
          memory.resume?.()
        }),
      })
    }
    const { result, cancel } = pause(run, value, (resume) => {
      memory.resume = resume
      return () => undefined
    })
    memory.cancel = cancel
    return result
  })
}

/** From here on, a run is dropped and its `signal` aborted when a later run gets here. */
export function latest<C, T>(): Operator<C, T, T>
export function latest<C, In, Out>(step: Step<C, In, Out>): Operator<C, In, Out>
export function latest(step?: Step<unknown, unknown, unknown>): Operator<unknown, unknown, unknown> {
  if (step !== undefined) checkSteps('latest', [step])
  const memoryOf = perStore<{ abort(): void }>()
  return define('latest', (run, value) => {
    const memory = memoryOf(run)
    memory.abort?.()
    const outer = run.context.signal
    const controller = new AbortController()
    const abort = (): void => {
      outer.removeEventListener('abort', abort)
      controller.abort()
    }
    memory.abort = abort
    outer.addEventListener('abort', abort)
    run.context = { ...run.context, signal: controller.signal }
    return step ? runStep(run, step, value) : value
  })
}
