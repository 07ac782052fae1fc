import { entryOf, isThenable } from '../data/objects.js'
import { badArgument } from '../errors.js'
import { RUNTIME, type AnyContext } from '../runtime/runtime.js'

/** An action that can be a step of a pipe. Its promise gives `undefined` when the run was stopped. */
export type Operator<C, In, Out> = (context: C, value: In) => Promise<Out | undefined>

/** An operator, or any action: its result is passed on. */
export type Step<C, In, Out> = Operator<C, In, Out> | ((context: C, value: In) => Out | PromiseLike<Out>)

/** The result of a step that ends its run. */
export const STOP: unique symbol = Symbol('stop')
export type Stop = typeof STOP

export interface OperatorTools<Memory> {
  /** Return this to end the run. */
  readonly stop: Stop
  /** Kept between runs, one for each store. */
  readonly memory: Partial<Memory>
  /** Runs another step as part of this run. */
  run<In, Out>(step: Step<never, In, Out>, value: In): Promise<Out | Stop>
}

/** One call of an action made of operators. `latest` gives it a new context. */
export interface Run {
  context: AnyContext
}

export type AnyStep = (context: never, value: never) => unknown

interface Parts {
  perform: (run: Run, value: unknown) => unknown
  /** Set on an operator that handles the failures of the steps before it. */
  recover?: (run: Run, error: unknown) => unknown
}

export const partsOf = new WeakMap<AnyStep, Parts>()

export function checkSteps(name: string, steps: readonly unknown[]): void {
  if (steps.some((step) => typeof step !== 'function'))
    throw badArgument(`Every step of ${name}`, 'a function')
}

/** Makes an operator. Steps stay synchronous until one of them is not. */
export function define<O>(name: string, perform: Parts['perform'], recover?: Parts['recover']): O {
  const announced =
    (work: Parts['perform']): Parts['perform'] =>
    (run, payload) => {
      const { executions } = run.context[RUNTIME]
      let isStopped = false
      const start = (): unknown =>
        then(work(run, payload), (result) => {
          isStopped = result === STOP
          return isStopped ? undefined : result
        })
      return then(executions.perform('operator', { name, payload }, start), (result) =>
        isStopped ? STOP : result,
      )
    }
  const operator = async (context: AnyContext, value: unknown): Promise<unknown> => {
    const result = await runStep({ context }, operator, value)
    return result === STOP ? undefined : result
  }
  partsOf.set(operator, { perform: announced(perform), recover: recover && announced(recover) })
  return operator as O
}

/** Runs one step. When the run is aborted it stops at once, and what the step does later is ignored. */
export function runStep(run: Run, step: AnyStep, value: unknown): unknown {
  const { signal } = run.context
  if (signal.aborted) return STOP
  const parts = partsOf.get(step)
  const result = parts ? parts.perform(run, value) : step(run.context as never, value as never)
  if (!isThenable(result)) return result
  return new Promise((resolve, reject) => {
    const stop = (): void => resolve(STOP)
    signal.addEventListener('abort', stop)
    if (signal.aborted) stop()
    void Promise.resolve(result)
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', stop))
  })
}

/** `then` for a value that may not be a promise. */
export function then(value: unknown, next: (value: unknown) => unknown): unknown {
  return isThenable(value) ? value.then(next) : next(value)
}

/** Calls `work`, and `recover` if it throws or rejects. */
export function attempt(work: () => unknown, recover: (error: unknown) => unknown): unknown {
  try {
    const result = work()
    return isThenable(result) ? result.then(undefined, recover) : result
  } catch (error) {
    return recover(error)
  }
}

/** What one operator remembers, apart for each store. */
export function perStore<Memory>(): (run: Run) => Partial<Memory> {
  const memories = new WeakMap<object, Partial<Memory>>()
  return (run) => entryOf(memories, run.context[RUNTIME], () => ({}))
}

/** Makes an operator of one's own. What `perform` returns is passed on. */
export function createOperator<C, In, Out, Memory = Record<string, unknown>>(
  name: string,
  perform: (context: C, value: In, tools: OperatorTools<Memory>) => Out | Stop | PromiseLike<Out | Stop>,
): Operator<C, In, Out> {
  checkSteps(name, [perform])
  const memoryOf = perStore<Memory>()
  return define(name, (run, value) =>
    perform(run.context as C, value as In, {
      stop: STOP,
      memory: memoryOf(run),
      run: async (step, input) => (await runStep(run, step, input)) as never,
    }),
  )
}
