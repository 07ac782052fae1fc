import { getOwn, isPlain, type Dictionary } from '../data/objects.js'
import { badArgument, checkOptions, unknownName } from '../errors.js'
import type { Disposable } from '../knockout.js'

/** A machine's whole value. A nested machine's value is under `machine`. */
export interface Value extends Dictionary {
  current: string
  machine?: Value
}

export interface Subscribable {
  subscribe(listener: (type: string, data: unknown) => void): Disposable
}

export interface ChartState {
  on?: Dictionary<(data: unknown, now: Value) => Value | undefined>
  enter?(context: unknown): unknown
  machine?: { chart: Chart }
  allows?: readonly string[]
}

/** A machine's definition, without its types. The functions here are pure. */
export interface Chart {
  initial: Value
  states: Dictionary<ChartState>
  listen?(context: unknown): Subscribable
}

export function checkChart(chart: Chart): void {
  checkOptions('machine', chart, ['initial', 'states', 'listen'])
  if (!isPlain(chart.states)) throw badArgument("A machine's states", 'an object')
  for (const [name, state] of Object.entries(chart.states)) {
    checkOptions(`state ${name}`, state, ['on', 'enter', 'machine', 'allows'])
  }
  arrive(chart, chart.initial)
}

function stateOf(chart: Chart, value: Value | undefined): ChartState | undefined {
  return value && (getOwn(chart.states, value.current) as ChartState | undefined)
}

/** Completes a value with its nested machine's, which starts afresh unless the state stays the same. */
export function arrive(chart: Chart, next: Value, now?: Value): Value {
  const state = stateOf(chart, next)
  if (!state)
    throw unknownName('machine state', (next as Value | undefined)?.current, Object.keys(chart.states))
  const value = { ...next }
  delete value.machine
  const nested = state.machine?.chart
  if (nested) value.machine = (now?.current === next.current && now.machine) || arrive(nested, nested.initial)
  return value
}

/** A stored value may come from a version of the app with other states. What is unknown starts afresh. */
export function repair(chart: Chart, value: Value | undefined): Value {
  const state = stateOf(chart, value)
  if (!value || !state) return arrive(chart, chart.initial)
  if (!state.machine) return value
  const machine = repair(state.machine.chart, value.machine)
  return machine === value.machine ? value : { ...value, machine }
}

/** The chart and value of each machine that is alive, outermost first. */
export function levels(chart: Chart, value: Value): { chart: Chart; value: Value; state: ChartState }[] {
  const state = stateOf(chart, value) as ChartState
  const nested = state.machine && value.machine ? levels(state.machine.chart, value.machine) : []
  return [{ chart, value, state }, ...nested]
}

/** The value after an event, or `undefined` if no state takes it. The innermost state is asked first. */
export function transition(chart: Chart, now: Value, type: string, data: unknown): Value | undefined {
  const state = stateOf(chart, now) as ChartState
  const machine = state.machine && now.machine && transition(state.machine.chart, now.machine, type, data)
  if (machine) return { ...now, machine }
  const next = (getOwn(state.on, type) as NonNullable<ChartState['on']>[string] | undefined)?.(data, now)
  return next && arrive(chart, next, now)
}

/** Every action that any state lists. */
export function listedActions(chart: Chart): string[] {
  return Object.values(chart.states).flatMap(({ allows = [], machine }) => [
    ...allows,
    ...(machine ? listedActions(machine.chart) : []),
  ])
}
