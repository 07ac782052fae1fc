import { NOT_AN_EFFECT } from '../actions/effects.js'
import type { Disposable } from '../knockout.js'

/** The arguments of one event: its type, then its data if it has any. */
type Emitted<Events> = {
  [Type in keyof Events]: Events[Type] extends void ? [type: Type] : [type: Type, data: Events[Type]]
}[keyof Events]

export interface Emitter<Events = Record<string, unknown>> {
  emit(...event: Emitted<Events>): void
  subscribe(
    listener: (...event: { [Type in keyof Events]: [type: Type, data: Events[Type]] }[keyof Events]) => void,
  ): Disposable
}

/** Lets an effect send events. `Events` maps each type to its data, or to `void`. */
export function createEmitter<Events = Record<string, unknown>>(): Emitter<Events> {
  type Listener = (...event: unknown[]) => void
  const listeners = new Set<{ listener: Listener }>()
  return {
    // It reaches nothing outside the app, so a mock may use the real one.
    [NOT_AN_EFFECT]: true,
    emit(...event: unknown[]) {
      const errors: unknown[] = []
      for (const entry of [...listeners]) {
        try {
          if (listeners.has(entry)) entry.listener(...event)
        } catch (error) {
          errors.push(error)
        }
      }
      if (errors.length) throw errors[0]
    },
    subscribe(listener: Listener) {
      const entry = { listener }
      listeners.add(entry)
      return { dispose: () => listeners.delete(entry) }
    },
  } as unknown as Emitter<Events>
}
