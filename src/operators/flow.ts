import { getOwn } from '../data/objects.js'
import { unknownName } from '../errors.js'
import {
  attempt,
  checkSteps,
  define,
  runStep,
  STOP,
  then,
  type AnyStep,
  type Operator,
  type Step,
} from './operator.js'
import { runSteps } from './pipe.js'

type Test<C, In> = (context: C, value: In) => boolean | PromiseLike<boolean>
type OutputOf<S> = S extends Step<never, never, infer Out> ? Out : never

/** Passes on what `change` returns. */
export function map<C, In, Out>(
  change: (context: C, value: In) => Out | PromiseLike<Out>,
): Operator<C, In, Out> {
  checkSteps('map', [change])
  return define('map', (run, value) => runStep(run, change, value))
}

/** Calls `work`, waits for it, and passes its own input on. */
export function run<C, T>(work: (context: C, value: T) => unknown): Operator<C, T, T> {
  checkSteps('run', [work])
  return define('run', (current, value) =>
    then(runStep(current, work, value), (result) => (result === STOP ? STOP : value)),
  )
}

/** Stops the run unless `test` passes. */
export function filter<C, T>(test: Test<C, T>): Operator<C, T, T> {
  checkSteps('filter', [test])
  return define('filter', (run, value) =>
    then(runStep(run, test, value), (passed) => (passed && passed !== STOP ? value : STOP)),
  )
}

/** Runs steps as a pipe of their own, waits, and passes its own input on, even if they stopped. */
export function branch<C, T>(
  first: Step<C, T, unknown>,
  ...rest: Step<C, never, unknown>[]
): Operator<C, T, T> {
  const steps = [first, ...rest]
  checkSteps('branch', steps)
  return define('branch', (run, value) => then(runSteps({ ...run }, steps, value), () => value))
}

/** Runs steps side by side, and passes on the list of their results. One that stopped gives `undefined`. */
export function parallel<C, In, Steps extends Step<C, In, unknown>[]>(
  ...steps: Steps & Step<C, In, unknown>[]
): Operator<C, In, { [K in keyof Steps]: OutputOf<Steps[K]> }> {
  checkSteps('parallel', steps)
  return define('parallel', async (run, value) => {
    const results = await Promise.all(steps.map(async (step) => await runStep({ ...run }, step, value)))
    return results.map((result) => (result === STOP ? undefined : result))
  })
}

/** Takes the path for the outcome of `test`. A path that is left out passes the input on. */
export function when<C, In, Yes = In, No = In>(
  test: Test<C, In>,
  paths: { true?: Step<C, In, Yes>; false?: Step<C, In, No> },
): Operator<C, In, Yes | No> {
  checkSteps('when', [test, ...Object.values(paths)])
  return define('when', (run, value) =>
    then(runStep(run, test, value), (passed) => {
      if (passed === STOP) return STOP
      const path: AnyStep | undefined = passed ? paths.true : paths.false
      return path ? runStep(run, path, value) : value
    }),
  )
}

/** Takes the path that `choose` names: a function's result, or the input's field of that name. */
export function fork<C, In, Name extends string, Out>(
  choose: ((context: C, value: In) => Name) | (keyof In & string),
  paths: Record<Name, Step<C, In, Out>>,
): Operator<C, In, Out> {
  const chooser = typeof choose === 'string' ? (_context: C, value: In) => value[choose] : choose
  checkSteps('fork', [chooser, ...Object.values<unknown>(paths)])
  return define('fork', (run, value) =>
    then(runStep(run, chooser, value), (name) => {
      if (name === STOP) return STOP
      const path = getOwn(paths, String(name)) as AnyStep | undefined
      if (!path) throw unknownName('fork path', name, Object.keys(paths))
      return runStep(run, path, value)
    }),
  )
}

/** Handles a failure of any earlier step of its pipe, which then goes on with what `handle` returns. */
export function catchError<C, T, Out = T>(
  handle: (context: C, error: unknown) => Out | PromiseLike<Out>,
): Operator<C, T, T | Out> {
  checkSteps('catchError', [handle])
  return define(
    'catchError',
    (_run, value) => value,
    (run, error) => runStep(run, handle, error),
  )
}

/** Runs `try`, and `catch` with the error if it fails. */
export function tryCatch<C, In, Out, Caught>(paths: {
  try: Step<C, In, Out>
  catch: Step<C, unknown, Caught>
}): Operator<C, In, Out | Caught> {
  checkSteps('tryCatch', [paths.try, paths.catch])
  return define('tryCatch', (run, value) =>
    attempt(
      () => runStep(run, paths.try, value),
      (error) => runStep(run, paths.catch, error),
    ),
  )
}
