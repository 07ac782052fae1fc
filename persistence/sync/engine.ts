import { randomId } from '../../src/data/random-id.js'
import { DepotError } from '../../src/errors.js'
import { ko, type Readable } from '../../src/knockout.js'
import { OUTBOX } from '../format/spaces.js'
import { publish } from '../page/publish.js'
import { dismissable, type Dismissable } from '../storage/dismissable.js'
import { FAILURES, type FailureRecord } from './failures.js'
import { Job } from './job.js'
import { isSynced, type Parts } from './parts.js'
import { Pull } from './pull.js'
import { sendAll } from './send.js'
import { SentUnseen } from './superseded.js'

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
    this.failures = dismissable(parts.storage, FAILURES)
    const sentUnseen = new SentUnseen(parts)
    this.sender = new Job((signal) => sendAll(parts, sentUnseen, signal), onChange)
    this.pulls = new Map(
      [...parts.remotes].map(([name, remote]) => [
        name,
        new Job((signal) => this.pull(name, signal), onChange, remote.interval ?? interval),
      ]),
    )
    const { host, storage, remotes } = parts
    storage.addPolicy(({ collection }) =>
      remotes.has(collection) ? { id: randomId(), at: Date.now() } : undefined,
    )
    host.store.on('commit', ({ origin }) => {
      if (origin !== 'reset') return
      sentUnseen.forget()
      this.pause()
    })
    this.isPaused = storage.wasCleared
    this.listen()
  }

  pending(): number {
    this.parts.storage.signalOf(OUTBOX).track()
    return this.count()
  }

  private count(): number {
    const synced = [...this.parts.remotes.keys()].filter((name) => isSynced(this.parts, name))
    return synced.reduce((sum, name) => sum + this.parts.storage.outbox.countIn(name), 0)
  }

  private listen(): void {
    const { storage, host } = this.parts
    const { signal } = this.listening
    let wasRunning = false
    const subscriptions = [
      storage.signalOf(OUTBOX).subscribe(() => this.followOutbox()),
      // Not on `loaded`: a load that fails at first may succeed later.
      storage.moved.subscribe(() => {
        if (storage.isRunning && !wasRunning) this.wake()
        else if (!storage.isRunning && wasRunning) this.pause()
        wasRunning = storage.isRunning
      }),
    ]
    signal.addEventListener('abort', () => subscriptions.forEach((subscription) => subscription.dispose()))
    host.onExtend(() => this.wake())
    if ('document' in globalThis) {
      for (const type of ['online', 'focus']) addEventListener(type, () => this.wake(), { signal })
      document.addEventListener('visibilitychange', () => document.hidden || this.wake(), { signal })
    }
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
    this.listening.abort()
    this.pause()
  }

  private async checkRunning(): Promise<void> {
    const { storage } = this.parts
    if (!storage.isRunning) await storage.loaded
    if (storage.isRunning && !this.listening.signal.aborted) return
    throw new DepotError('CLOSED', 'Sync has ended, because the storage is closed or outdated.')
  }

  private get hasQueued(): boolean {
    return this.count() > 0
  }

  private async pull(name: string, signal: AbortSignal): Promise<void> {
    if (!this.parts.storage.holds(name)) return
    this.held.delete(name)
    if (!(await new Pull(this.parts, name).run(signal))) this.held.add(name)
    publish(this.parts.host, this.lastSynced, new Date())
    if (!this.hasQueued) this.pullHeld()
  }

  private wake(): void {
    if (this.isPaused || !this.parts.storage.isRunning) return
    if (this.hasQueued) this.sender.nudge(true)
    for (const job of this.pulls.values()) job.nudge(true)
  }

  private followOutbox(): void {
    if (this.isPaused || !this.parts.storage.isRunning) return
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
    const failing = error?.code === 'OFFLINE' ? 'offline' : 'error'
    publish(this.parts.host, this.status, error ? failing : working)
    if (news && news.code !== 'OFFLINE') this.parts.host.report(news)
  }
}
