import { getAt, getOwn } from '../data/objects.js'
import { DepotError, unknownName } from '../errors.js'
import { distinct, ko, type Disposable } from '../knockout.js'
import { copy } from '../state/copy.js'
import { addLeaf } from '../state/leaf.js'
import { HOLDER } from '../state/marks.js'
import { define, type Definition, type MountPoint } from '../runtime/definition.js'
import type { Runtime } from '../runtime/runtime.js'
import { scoped } from '../runtime/scope.js'
import { notifyOnCommit } from '../stream/notify-on-commit.js'
import {
  arrive,
  checkChart,
  levels,
  listedActions,
  repair,
  transition,
  type Chart,
  type Subscribable,
  type Value,
} from './chart.js'
import { editableValue } from './editable-value.js'
import { Lifecycle } from './lifecycle.js'
import type { Machine, MachineConfig, MachineValue } from './types.js'

/** Defines a state machine, to be put in a config's state. Its state names are inferred from `states`. */
export function machine<Name extends string>(
  config: MachineConfig<
    { current: NoInfer<Name>; [field: string]: unknown },
    Record<string, never>,
    never
  > & {
    states: Record<Name, unknown>
  },
): Definition<Machine<{ current: Name; [field: string]: unknown }>>
/** Defines a state machine whose values, events and context are typed. */
export function machine<V extends MachineValue, Events, C = unknown>(
  config: MachineConfig<V, Events, C>,
): Definition<Machine<V, Events>>
export function machine(config: object): object {
  const chart = config as Chart
  checkChart(chart)
  return Object.assign(
    define((point) => mountMachine(chart, point)),
    { chart },
  )
}

function mountMachine(chart: Chart, { runtime, path }: MountPoint): Machine {
  const holder = ko.observable<unknown>(copy(arrive(chart, chart.initial)))
  addLeaf(runtime, path, holder)
  const read = (): Value => repair(chart, holder() as Value)
  const peek = (): Value => ko.ignoreDependencies(read)

  const send = (type: string, data?: unknown): void =>
    ko.ignoreDependencies(() =>
      runtime.executions.asAction(() => {
        lifecycle.start()
        const next = transition(chart, peek(), type, data)
        if (next) holder(next)
      }),
    )
  const listen = (source: Subscribable): Disposable => runtime.lend(source.subscribe(send))
  const lifecycle = runtime.keep(new Lifecycle(runtime, path, chart, peek, listen))

  gateActions(runtime, path, chart, peek)

  const write = (next: Value): void => void holder(next)
  const whole = distinct(read)
  const editable = distinct(() => editableValue(whole(), path, peek, write))

  const live: Machine = {
    current: notifyOnCommit(
      runtime.stream,
      distinct(() => read().current),
    ),
    value: notifyOnCommit(runtime.stream, editable),
    send,
    listen: (source) => scoped(listen(source)),
    can: (type) => levels(chart, read()).some(({ state }) => !!getOwn(state.on, type)),
    matches: (name) => matches(chart, read(), name.split('.')),
    match(cases) {
      const missing = Object.keys(chart.states).filter((name) => !Object.hasOwn(cases, name))
      if (missing.length) {
        throw new DepotError(
          'BAD_ARGUMENT',
          `match on state.${path} has no case for ${missing.join(', ')}. Add it.`,
        )
      }
      const value = editableValue(read(), path, peek, write)
      return cases[value.current](value)
    },
  }
  return Object.defineProperty(live, HOLDER, { value: holder })
}

/** Skips the actions that the chart lists and its state does not. A name may be relative to the machine's namespace. */
function gateActions(
  { context, gates, waiting }: Runtime,
  path: string,
  chart: Chart,
  peek: () => Value,
): void {
  const listed = listedActions(chart)
  if (!listed.length) return
  const parts = path.split('.')
  const fullName = (name: string): string | undefined =>
    parts
      .map((_part, i) => [...parts.slice(0, parts.length - 1 - i), ...name.split('.')])
      .find((candidate) => typeof getAt(context.actions, candidate) === 'function')
      ?.join('.')
  const names = (list: readonly string[] = [], action: string): boolean =>
    list.some((name) => action.endsWith(name) && fullName(name) === action)
  gates.add(
    (action) =>
      !names(listed, action) || levels(chart, peek()).some(({ state }) => names(state.allows, action)),
  )
  waiting?.push(() => {
    const unknown = listed.find((name) => !fullName(name))
    if (unknown)
      throw new DepotError(
        'UNKNOWN_NAME',
        `state.${path} allows "${unknown}", which is no action. Check its spelling.`,
      )
  })
}

function matches(chart: Chart | undefined, value: Value | undefined, [name, ...rest]: string[]): boolean {
  const states = chart?.states ?? {}
  if (!Object.hasOwn(states, name)) throw unknownName('machine state', name, Object.keys(states))
  return (
    (!rest.length || matches(states[name].machine?.chart, value?.machine, rest)) && value?.current === name
  )
}
