import { DepotError, messageOf } from '../../../src/errors.js'
import { backOff, Timer } from '../../page/timer.js'
import { isLapsed } from './session.js'

/** Work that runs one at a time, and tries again by itself, ever later, until it succeeds or the session lapses. */
export class Job {
  /** Why the last run failed, until one succeeds. */
  error: DepotError | null = null
  private running: Promise<void> | undefined
  private next: Promise<void> | undefined
  /** Whether it was nudged during the run, which may have been too far along to see why. */
  private isWanted = false
  private failures = 0
  private notBefore = 0
  private readonly timer = new Timer()
  private controller = new AbortController()

  /** `interval` is the time from a success to the next run, if there is to be one. */
  constructor(
    private readonly work: (signal: AbortSignal) => Promise<void>,
    private readonly onChange: (error?: DepotError) => void,
    private readonly interval?: number,
  ) {}

  /** Aborted by `stop`. */
  get signal(): AbortSignal {
    return this.controller.signal
  }

  get isRunning(): boolean {
    return !!this.running
  }

  /** Settles with a run that starts after this call. */
  run(): Promise<void> {
    if (!this.running) return this.begin()
    const { signal } = this.controller
    const again = (): Promise<void> => {
      signal.throwIfAborted()
      this.next = undefined
      return this.running ?? this.begin()
    }
    this.next ??= this.running.then(again, again)
    return this.next
  }

  /** Settles with the run that is under way, or else with a new one. */
  join(): Promise<void> {
    return this.running ?? this.begin()
  }

  /** Runs in the background, unless it is waiting to try again. `hurries` ends a back-off, but not a `Retry-After`. */
  nudge(hurries = false): void {
    if (Date.now() < this.notBefore || (this.error && !hurries)) return
    if (this.running) this.isWanted = true
    else this.begin().catch(() => undefined)
  }

  /** Runs in the background, unless it is running or has a time for its next try. */
  start(): void {
    if (!this.running) this.nudge(isLapsed(this.error))
  }

  /** Drops the run in flight and every plan for another. */
  stop(): void {
    this.controller.abort(new DepotError('CLOSED', 'Sync was stopped by clear(), close() or dispose().'))
    this.controller = new AbortController()
    this.timer.cancel()
    this.running = undefined
    this.next = undefined
    this.error = null
    this.failures = 0
    this.notBefore = 0
  }

  private begin(): Promise<void> {
    const { signal } = this.controller
    this.timer.cancel()
    this.isWanted = false
    const finish = (error: DepotError | null, wait: number | undefined): void => {
      const isNews = error && error.code !== this.error?.code
      this.running = undefined
      this.error = error
      if (wait !== undefined) this.timer.set(wait, () => void this.run().catch(() => undefined))
      if (this.isWanted) this.nudge()
      this.onChange(isNews ? error : undefined)
    }
    const running = Promise.resolve()
      .then(() => {
        signal.throwIfAborted()
        return this.work(signal)
      })
      .then(
        () => {
          signal.throwIfAborted()
          this.failures = 0
          finish(null, this.interval)
        },
        (cause: unknown) => {
          signal.throwIfAborted()
          const error = asDepotError(cause)
          this.notBefore = Date.now() + (error.retryAfter ?? 0)
          this.failures++
          const wait = Math.max(error.retryAfter ?? 0, backOff(this.failures, 500, 60_000))
          finish(error, isLapsed(error) ? undefined : wait)
          throw error
        },
      )
    this.running = running
    this.onChange()
    return running
  }
}

/** A remote of the app's own may throw anything. A TypeError is how `fetch` says that there is no network. */
export function asDepotError(cause: unknown): DepotError {
  if (cause instanceof DepotError) return cause
  return new DepotError(
    cause instanceof TypeError ? 'OFFLINE' : 'SERVER',
    `A remote failed: ${messageOf(cause)}`,
    { cause },
  )
}
