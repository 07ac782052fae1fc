import { isThenable } from '../data/objects.js'
import type { Events, Execution } from '../stream/events.js'

type Kind = 'action' | 'operator' | 'effect'

/** Keeps track of the actions, operators and effects that are running, and announces them. */
export class Executions {
  /** The id of the action whose synchronous part is running. */
  current: number | undefined
  /** Actions that have returned a promise which has not settled. */
  waitingActions = 0
  private running = 0
  private lastId = 0
  /** The same object throughout one synchronous run of an action. */
  run: object | undefined
  private depth = 0
  private readonly waiters: (() => void)[] = []

  constructor(private readonly events: Events) {}

  get isInAction(): boolean {
    return this.depth + this.waitingActions > 0
  }

  /** Runs `work` with the rights of an action. */
  asAction<T>(work: () => T, id = this.current): T {
    const { current, run } = this
    this.current = id
    const isOutermost = this.depth === 0
    if (isOutermost) this.run = this.waitingActions && run ? run : {}
    this.depth++
    try {
      return work()
    } finally {
      this.current = current
      this.depth--
      if (isOutermost) this.run = run
    }
  }

  /** Runs `work` between a start and an end event. `onEnd` is told first how it ended. */
  perform(
    kind: Kind,
    { name, payload, parent = this.current }: { name: string; payload: unknown; parent?: number },
    work: (id: number) => unknown,
    onEnd?: (outcome: { error?: unknown }, execution: Execution) => void,
  ): unknown {
    this.lastId++
    const execution = { id: this.lastId, name, parent, payload }
    const end = (outcome: { result?: unknown; error?: unknown }): void => {
      this.events.attempt(() => onEnd?.(outcome, execution))
      this.events.tell(`${kind}:end`, { ...execution, ...outcome })
      this.running--
      if (this.running === 0) for (const wake of this.waiters.splice(0)) wake()
    }
    const succeed = (result: unknown): unknown => {
      end({ result })
      return result
    }
    const fail = (error: unknown): never => {
      end({ error })
      throw error
    }
    this.running++
    this.events.tell(`${kind}:start`, execution)
    let result: unknown
    try {
      result = work(execution.id)
    } catch (error) {
      fail(error)
    }
    if (!isThenable(result)) return succeed(result)
    if (kind !== 'effect' || (result instanceof Promise && !Object.keys(result).length)) {
      return Promise.resolve(result).then(succeed, fail)
    }
    // An effect's own kind of promise keeps its extras, such as jQuery's `abort`. Other thenables may be
    // query builders, which `then` would run a second time.
    if (!('catch' in result && ('done' in result || result instanceof Promise))) return succeed(result)
    result.then(succeed, (error) => end({ error }))
    return result
  }

  async settled(): Promise<void> {
    do {
      if (this.running) await new Promise<void>((resolve) => this.waiters.push(resolve))
      // A callback chained to what has just ended gets its turn to start more.
      for (let turn = 0; turn < 4; turn++) await Promise.resolve()
    } while (this.running)
  }
}
