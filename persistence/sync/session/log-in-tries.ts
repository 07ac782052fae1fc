import type { DepotError } from '../../../src/errors.js'
import { Timer } from '../../page/timer.js'
import type { Job } from './job.js'
import { isLapsed, type Session } from './session.js'

/** Once a session has lapsed, one job at a time finds out for all whether it is back. */
export class LogInTries {
  private readonly next = new Timer()

  constructor(
    private readonly session: Session,
    private readonly jobs: () => readonly Job[],
  ) {}

  /** Does a job's work, and takes note of what that says of the session. */
  async note(job: Job, work: (signal: AbortSignal) => Promise<void>, signal: AbortSignal): Promise<void> {
    const wasLapsed = isLapsed(job.error)
    try {
      await work(signal)
    } catch (error) {
      if (!signal.aborted && isLapsed(error as DepotError)) this.session.noteRefusal()
      throw error
    }
    if (!wasLapsed || signal.aborted) return
    this.session.forgetRefusals()
    for (const other of this.lapsed()) if (!other.isRunning) other.nudge(true)
  }

  make(): void {
    // A request that is on its way may be turned away too, and has yet to be counted.
    const isUncounted = ({ isRunning, error }: Job): boolean => isRunning && (!error || isLapsed(error))
    if (!this.jobs().some(isUncounted)) this.lapsed().at(0)?.nudge(true)
  }

  plan(): void {
    const { session } = this
    if (!this.lapsed().length) return this.next.cancel()
    // Another tab may have had its try meanwhile.
    this.next.set(session.wait, () => (session.wait > 0 ? this.plan() : this.make()))
  }

  private lapsed(): Job[] {
    return this.jobs().filter(({ error }) => isLapsed(error))
  }
}
