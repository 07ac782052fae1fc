import type { Disposable, Readable } from '../knockout.js'
import type { Definition } from '../runtime/definition.js'
import type { Subscribable } from './chart.js'

export interface MachineValue {
  current: string
}

type In<V, Name> = V extends { current: infer Current } ? (Name extends Current ? V : never) : never

/** `Events` maps each event type to its data, or to `void`. */
export interface MachineConfig<V extends MachineValue, Events, C> {
  initial: NoInfer<V>
  states: {
    [Name in V['current']]: {
      /** Each handler returns the next value, or nothing to ignore the event. */
      on?: { [Type in keyof Events]?: (data: Events[Type], now: In<V, Name>) => V | undefined }
      /** May return the function to call when the state is left. */
      enter?(context: C): unknown
      /** A machine that is alive while this state is. */
      machine?: Definition<{ current: Readable<string> }>
      /** Of all the actions that this machine lists, the ones that run in this state. */
      allows?: readonly string[]
    }
  }
  /** An emitter whose events are sent to the machine while it is alive. */
  listen?(context: C): Subscribable
}

export interface Machine<V extends MachineValue = MachineValue, Events = Record<string, unknown>> {
  readonly current: Readable<V['current']>
  /** With the nested machine's value, if there is one, under `machine`. */
  readonly value: Readable<V & { machine?: MachineValue }>
  send<Type extends keyof Events>(
    type: Type,
    ...data: undefined extends Events[Type] ? [data?: Events[Type]] : [data: Events[Type]]
  ): void
  can(type: keyof Events): boolean
  /** A dot reaches into nested machines: `matches('IN.EDITING')`. */
  matches(name: V['current'] | `${V['current']}.${string}`): boolean
  match<Result>(cases: { [Name in V['current']]: (value: In<V, Name>) => Result }): Result
  listen(emitter: Subscribable): Disposable
}
