import { isThenable } from '../data/objects.js'
import {
  checkSteps,
  define,
  partsOf,
  runStep,
  STOP,
  type AnyStep,
  type Operator,
  type Run,
  type Step,
} from './operator.js'

type S<C, In, Out> = Step<C, In, Out>

/** The types of a value through up to ten steps. A longer pipe is a pipe of pipes. */
// prettier-ignore
export interface Pipe {
  <C, V0, V1>(s1: S<C, V0, V1>): Operator<C, V0, V1>
  <C, V0, V1, V2>(s1: S<C, V0, V1>, s2: S<C, V1, V2>): Operator<C, V0, V2>
  <C, V0, V1, V2, V3>(s1: S<C, V0, V1>, s2: S<C, V1, V2>, s3: S<C, V2, V3>): Operator<C, V0, V3>
  <C, V0, V1, V2, V3, V4>(s1: S<C, V0, V1>, s2: S<C, V1, V2>, s3: S<C, V2, V3>, s4: S<C, V3, V4>): Operator<C, V0, V4>
  <C, V0, V1, V2, V3, V4, V5>(s1: S<C, V0, V1>, s2: S<C, V1, V2>, s3: S<C, V2, V3>, s4: S<C, V3, V4>, s5: S<C, V4, V5>): Operator<C, V0, V5>
  <C, V0, V1, V2, V3, V4, V5, V6>(s1: S<C, V0, V1>, s2: S<C, V1, V2>, s3: S<C, V2, V3>, s4: S<C, V3, V4>, s5: S<C, V4, V5>, s6: S<C, V5, V6>): Operator<C, V0, V6>
  <C, V0, V1, V2, V3, V4, V5, V6, V7>(s1: S<C, V0, V1>, s2: S<C, V1, V2>, s3: S<C, V2, V3>, s4: S<C, V3, V4>, s5: S<C, V4, V5>, s6: S<C, V5, V6>, s7: S<C, V6, V7>): Operator<C, V0, V7>
  <C, V0, V1, V2, V3, V4, V5, V6, V7, V8>(s1: S<C, V0, V1>, s2: S<C, V1, V2>, s3: S<C, V2, V3>, s4: S<C, V3, V4>, s5: S<C, V4, V5>, s6: S<C, V5, V6>, s7: S<C, V6, V7>, s8: S<C, V7, V8>): Operator<C, V0, V8>
  <C, V0, V1, V2, V3, V4, V5, V6, V7, V8, V9>(s1: S<C, V0, V1>, s2: S<C, V1, V2>, s3: S<C, V2, V3>, s4: S<C, V3, V4>, s5: S<C, V4, V5>, s6: S<C, V5, V6>, s7: S<C, V6, V7>, s8: S<C, V7, V8>, s9: S<C, V8, V9>): Operator<C, V0, V9>
  <C, V0, V1, V2, V3, V4, V5, V6, V7, V8, V9, V10>(s1: S<C, V0, V1>, s2: S<C, V1, V2>, s3: S<C, V2, V3>, s4: S<C, V3, V4>, s5: S<C, V4, V5>, s6: S<C, V5, V6>, s7: S<C, V6, V7>, s8: S<C, V7, V8>, s9: S<C, V8, V9>, s10: S<C, V9, V10>): Operator<C, V0, V10>
}

/** Runs steps in order, giving each the result of the one before. */
export const pipe: Pipe = (...steps: AnyStep[]) => {
  checkSteps('pipe', steps)
  return define<never>('pipe', (run, value) => runSteps(run, steps, value))
}

export function runSteps(run: Run, steps: readonly AnyStep[], input: unknown): unknown {
  const proceed = (position: number, value: unknown): unknown => {
    if (value === STOP || run.context.signal.aborted) return STOP
    if (position === steps.length) return value
    return follow(position, () => runStep(run, steps[position], value))
  }
  const follow = (position: number, work: () => unknown): unknown => {
    const next = (value: unknown): unknown => proceed(position + 1, value)
    const fail = (error: unknown): unknown => {
      if (run.context.signal.aborted) return STOP
      const catcher = steps.findIndex((step, i) => i > position && partsOf.get(step)?.recover)
      if (catcher < 0) throw error
      return follow(catcher, () => partsOf.get(steps[catcher])?.recover?.(run, error))
    }
    let result: unknown
    try {
      result = work()
    } catch (error) {
      return fail(error)
    }
    return isThenable(result) ? result.then(next, fail) : next(result)
  }
  return proceed(0, input)
}
