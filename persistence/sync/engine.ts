import { DepotError } from '../../src/errors.js'
import { ko, type Readable } from '../../src/knockout.js'
import { OUTBOX } from '../format.js'
import type { Dismissable } from '../journal.js'
import { publish } from '../publish.js'
import { Job } from './job.js'
import { FAILURES, type FailureRecord } from './outbox.js'
import { Pull } from './pull.js'
import { sendAll, type Parts } from './send.js'

export type Status = 'idle' | 'syncing' | 'offline' | 'error'
export type Failure = Dismissable<FailureRecord>

function paused(): DepotError {
  return new DepotError('CLOSED', 'Sync has been paused since clear(). Call refresh() to go on.')
}

/** Decides when to send and when to pull. */
export class Engine {
  readonly status = ko.observable<Status>('idle')
  readonly error = ko.observable<DepotError | null>(null)
  readonly lastSynced = ko.observable<Date | null>(null)
  readonly failures: Readable<Failure[]>
  private readonly sender: Job
  private readonly pulls: Map<string, Job>
  /** The collections to pull again once the outbox is empty. */
  private readonly held = new Set<string>()
  private readonly listening = new AbortController()
  private isPaused: boolean

  constructor(
    private readonly parts: Parts,
    interval: number | undefined,
  ) {
    const onChange = (error?: DepotError): void => this.update(error)
    this.failures = parts.journal.dismissable(FAILURES)
    this.sender = new Job((signal) => sendAll(parts, signal), onChange)
    this.pulls = new Map(
      [...parts.remotes].map(([name, remote]) => [
        name,
        new Job((signal) => this.pull(name, signal), onChange, remote.interval ?? interval),
      ]),
    )
    parts.host.store.on('commit', ({ origin }) => origin === 'reset' && this.pause())
    parts.journal.onEnd.add(() => this.dispose())
    this.isPaused = parts.journal.wasCleared
    // Not on `loaded`: a load that fails at first may succeed later.
    const loading = parts.journal.turns.status.subscribe(() => {
      if (!parts.journal.turns.isLoaded) return
      loading.dispose()
      this.start()
    })
  }

  pending(): number {
    this.parts.journal.memory.revision(OUTBOX)()
    return this.parts.outbox.count()
  }

  private start(): void {
    const { journal, host } = this.parts
    const { signal } = this.listening
    if (signal.aborted) return
    const subscription = journal.memory.revision(OUTBOX).subscribe(() => this.followOutbox())
    signal.addEventListener('abort', () => subscription.dispose())
    host.onExtend(() => this.wake())
    if ('document' in globalThis) {
      for (const type of ['online', 'focus']) addEventListener(type, () => this.wake(), { signal })
      document.addEventListener('visibilitychange', () => document.hidden || this.wake(), { signal })
    }
    this.wake()
  }

  async refresh(): Promise<void> {
    this.isPaused = false
    await this.checkRunning()
    if (this.isPaused) throw paused()
    if (this.hasQueued) this.sender.nudge(true)
    await Promise.all([...this.pulls.values()].map((job) => job.run()))
  }

  async flush(): Promise<void> {
    await this.checkRunning()
    if (!this.isPaused) await this.sender.run()
    else if (this.hasQueued) throw paused()
  }

  dispose(): void {
    this.listening.abort(
      new DepotError('CLOSED', 'Sync has ended, because the storage is closed or outdated.'),
    )
    this.pause()
  }

  private async checkRunning(): Promise<void> {
    const { journal } = this.parts
    if (!journal.turns.isLoaded) await journal.loaded
    this.listening.signal.throwIfAborted()
  }

  private get hasQueued(): boolean {
    return !this.parts.outbox.entries().next().done
  }

  private async pull(name: string, signal: AbortSignal): Promise<void> {
    if (!this.parts.journal.memory.holdsCollection(name)) return
    this.held.delete(name)
    if (!(await new Pull(this.parts, name).run(signal))) this.held.add(name)
    publish(this.parts.host, this.lastSynced, new Date())
    if (!this.hasQueued) this.pullHeld()
  }

  private wake(): void {
    if (this.isPaused) return
    if (this.hasQueued) this.sender.nudge(true)
    for (const job of this.pulls.values()) job.nudge(true)
  }

  private followOutbox(): void {
    if (this.isPaused) return
    if (this.hasQueued) return this.sender.nudge()
    // Another tab has sent what this one could not.
    if (this.sender.error) this.sender.nudge(true)
    this.pullHeld()
  }

  private pullHeld(): void {
    for (const name of this.held) this.pulls.get(name)?.nudge()
  }

  private pause(): void {
    this.isPaused = true
    this.held.clear()
    for (const job of [this.sender, ...this.pulls.values()]) job.stop()
    publish(this.parts.host, this.lastSynced, null)
    this.update()
  }

  private update(news?: DepotError): void {
    const jobs = [this.sender, ...this.pulls.values()]
    const error = jobs.find((job) => job.error)?.error ?? null
    const working = jobs.some((job) => job.isRunning) ? 'syncing' : 'idle'
    publish(this.parts.host, this.error, error)
    publish(this.parts.host, this.status, error ? (error.code === 'OFFLINE' ? 'offline' : 'error') : working)
    if (news && news.code !== 'OFFLINE') this.parts.host.report(news)
  }
}
