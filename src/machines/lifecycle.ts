import { bindAction } from '../actions/action.js'
import { isThenable } from '../data/objects.js'
import type { Disposable } from '../knockout.js'
import type { Runtime } from '../runtime/runtime.js'
import { endlessLoop, MAX_ANSWERS } from '../stream/delivery.js'
import { levels, type Chart, type Subscribable, type Value } from './chart.js'

type Begin = (context: unknown) => unknown

interface Visit {
  /** The states from the outermost machine down to this one. */
  readonly name: string
  leave(): void
}

/**
 * Runs `enter`, its clean-up and `listen`. It follows commits rather than `send`, so a state that arrives by
 * undo, from storage or from another tab is entered too, and one that a transaction took back never is.
 */
export class Lifecycle implements Disposable {
  private readonly visits: Visit[] = []
  private phase: 'waiting' | 'idle' | 'moving' | 'ended' = 'waiting'

  constructor(
    private readonly runtime: Runtime,
    private readonly path: string,
    private readonly chart: Chart,
    private readonly read: () => Value,
    private readonly listen: (source: Subscribable) => Disposable,
  ) {
    const following = runtime.events.on('commit', ({ changes }) => {
      if (changes.some((change) => 'path' in change && change.path === path)) this.follow()
    })
    runtime.keep(following)
    runtime.whenLoaded(() => this.start())
  }

  start(): void {
    if (this.phase !== 'waiting') return
    this.phase = 'idle'
    this.follow()
  }

  dispose(): void {
    this.phase = 'ended'
    while (this.visits.length) this.visits.pop()?.leave()
  }

  /** One step at a time, reading the value afresh, since an `enter` may send the machine on. */
  private follow(): void {
    if (this.phase !== 'idle' || this.runtime.suspended.peek()) return
    this.phase = 'moving'
    let entered = 0
    while (this.phase === 'moving') {
      const wanted = this.wanted()
      const last = this.visits.length - 1
      if (last >= 0 && this.visits[last].name !== wanted[last]?.name) this.visits.pop()?.leave()
      else if (last + 1 === wanted.length) this.phase = 'idle'
      else {
        const { name, begin } = wanted[last + 1]
        entered++
        // Past the limit the machine rests where it is, since what would send it on is not run.
        this.visits.push(this.enter(name, entered > MAX_ANSWERS ? undefined : begin))
      }
    }
    if (entered > MAX_ANSWERS)
      this.runtime.events.report(endlessLoop(`The states of state.${this.path} send it on`))
  }

  private wanted(): { name: string; begin: Begin | undefined }[] {
    let name = this.path
    return levels(this.chart, this.read()).flatMap(({ chart, value, state }) => {
      const subscribe = (context: unknown): (() => void) => {
        const subscription = this.listen(chart.listen?.(context) as Subscribable)
        return () => subscription.dispose()
      }
      const listening = { name: `${name}.listen`, begin: chart.listen && subscribe }
      name = `${name}.${value.current}`
      return [listening, { name: `${name}.enter`, begin: state.enter?.bind(state) }]
    })
  }

  private enter(name: string, begin: Begin | undefined): Visit {
    const { events, executions } = this.runtime
    let cleanUp: unknown
    let hasLeft = false
    const leave = (): void => {
      hasLeft = true
      if (typeof cleanUp === 'function') events.attempt(() => executions.asAction(cleanUp as () => void))
    }
    // A failed action has told the store's error listeners already.
    const fail = (error: unknown): void => void (events.listeners.error.length || events.report(error))
    try {
      cleanUp = begin && bindAction(this.runtime, name, begin)()
    } catch (error) {
      fail(error)
    }
    if (isThenable(cleanUp)) {
      cleanUp.then((late) => {
        cleanUp = late
        if (hasLeft) leave()
      }, fail)
    }
    return { name, leave }
  }
}
