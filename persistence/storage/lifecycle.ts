import type { DepotError } from '../../src/errors.js'

export type State =
  'opening' | 'loading' | 'unloaded' | 'inMemory' | 'open' | 'failing' | 'outdated' | 'closing' | 'closed'

export type Event =
  'read' | 'loaded' | 'saved' | 'fail' | 'unavailable' | 'outdate' | 'clear' | 'close' | 'end'

/** Storage's whole life. docs/architecture.md draws it. An event that a state does not list leaves it as it is. */
export const TRANSITIONS: Record<State, Partial<Record<Event, State>>> = {
  opening: {
    read: 'loading',
    fail: 'unloaded',
    unavailable: 'inMemory',
    outdate: 'outdated',
    close: 'closed',
  },
  // The data is being put into the store. The subscribers that this wakes may write.
  loading: { loaded: 'open', fail: 'unloaded', close: 'closed' },
  unloaded: { read: 'loading', outdate: 'outdated', close: 'closed' },
  inMemory: { loaded: 'open', outdate: 'outdated', close: 'closed' },
  open: { fail: 'failing', unavailable: 'failing', outdate: 'outdated', close: 'closing' },
  failing: { saved: 'open', outdate: 'outdated', close: 'closing' },
  outdated: { clear: 'opening', close: 'closed' },
  closing: { end: 'closed' },
  closed: {},
}

export type Status = 'loading' | 'saved' | 'saving' | 'error' | 'outdated' | 'unavailable'

export class Lifecycle {
  private current: State = 'opening'

  constructor(private readonly onEnter: (state: State) => void) {}

  is(...states: State[]): boolean {
    return states.includes(this.current)
  }

  /** Whether the app may write to its collections. */
  get isRunning(): boolean {
    return this.is('loading', 'inMemory', 'open', 'failing')
  }

  send(event: Event): void {
    const next = TRANSITIONS[this.current][event]
    if (!next) return
    this.current = next
    this.onEnter(next)
  }

  /** What the app is shown. */
  statusFor(error: DepotError | null, hasUnsaved: boolean): Status {
    if (this.is('outdated')) return 'outdated'
    if (this.is('inMemory') && error?.code === 'UNAVAILABLE') return 'unavailable'
    if (error) return 'error'
    if (this.is('opening', 'loading')) return 'loading'
    return hasUnsaved ? 'saving' : 'saved'
  }
}

export function eventFor({ code }: DepotError): Event {
  if (code === 'OUTDATED') return 'outdate'
  return code === 'UNAVAILABLE' ? 'unavailable' : 'fail'
}
