import type { Dictionary } from '../../src/data/objects.js'
import { DepotError, unknownName } from '../../src/errors.js'
import { ko, type Disposable } from '../../src/knockout.js'
import type { Readiness } from '../../src/runtime/demand.js'
import { Signal } from '../../src/signal.js'
import { mountedOf } from '../../src/store/plugin.js'
import type { Commit } from '../../src/stream/commit.js'
import { OUTBOX } from '../format/spaces.js'
import { publish } from '../page/publish.js'
import { BUILT_IN, type PullReply } from '../remotes/remote.js'
import { markEdited } from './cache/cache.js'
import { rememberUnsynced } from './cache/cascades.js'
import { receive } from './cache/intake.js'
import { documentsOf, keysOf, remoteOf, syncedNames, type Parts } from './cache/parts.js'
import { linkFor } from './link.js'
import { Demands } from './on-demand/demand.js'
import { Pulls } from './pull/pulls.js'
import { nextBatch } from './send/batches.js'
import { Queue } from './send/queue.js'
import { queueingFor } from './send/queueing.js'
import { Sender } from './send/send.js'
import { isKnownOffline } from './send/tries.js'
import { Job } from './session/job.js'
import { LogInTries } from './session/log-in-tries.js'
import { onReturn } from './session/returns.js'
import { isLapsed, Session, type User } from './session/session.js'

export type Status = 'idle' | 'syncing' | 'offline' | 'error'

export interface SyncOptions {
  /** Milliseconds between pulls, for the remotes that give none. */
  interval?: number
  /** The id of whoever is logged in. The database is tied to the first, until `clear()`. */
  user?: User
}

function paused(): DepotError {
  return new DepotError('CLOSED', 'Sync has been paused since clear(). Call refresh() to start it again.')
}

/** Decides when to send and when to pull. */
export class Engine {
  readonly status = ko.observable<Status>('idle')
  readonly error = ko.observable<DepotError | null>(null)
  readonly pulls: Pulls
  readonly queue: Queue
  private readonly session: Session
  private readonly sender: Sender
  private readonly sending: Job
  private readonly pulling = new Map<string, Job>()
  /** These last as long as they work, and are no part of the status. */
  private readonly feeds = new Map<string, Job>()
  private readonly demands = new Map<string, Demands>()
  /** Fires when a job has begun or ended. */
  private readonly updated = new Signal()
  /** The collections that have had their data: from a pull, or from the disk. */
  private readonly filled = new Set<string>()
  /** The collections to pull again once the outbox is empty. */
  private readonly held = new Set<string>()
  private readonly logInTries: LogInTries
  private readonly listening = new AbortController()
  private isPaused: boolean

  constructor(
    private readonly parts: Parts,
    { interval, user }: SyncOptions,
  ) {
    const { storage, remotes } = parts
    this.session = new Session(storage, user)
    this.pulls = new Pulls(parts, this.session)
    this.logInTries = new LogInTries(this.session, () => this.jobs)
    this.queue = new Queue(parts, (collection) => {
      this.held.add(collection)
      if (this.isActive) this.nudge(this.sending, true)
    })
    this.sender = new Sender(parts, {
      session: this.session,
      queue: this.queue,
      seemsOffline: () => isKnownOffline() || this.jobs.some(({ error }) => error?.code === 'OFFLINE'),
      pullLater: (collection) => this.held.add(collection),
      pull: (collection) => (this.pulling.get(collection) as Job).run(),
    })
    this.sending = this.job((signal) => this.sender.sendAll(signal))
    for (const [name, remote] of remotes) {
      this.pulling.set(
        name,
        this.job((signal) => this.pull(name, signal), remote.interval ?? interval),
      )
      if (remote.onDemand) this.demands.set(name, this.demandsFor(name))
      if (remote[BUILT_IN]?.follow)
        this.feeds.set(
          name,
          new Job(
            (signal) => this.follow(name, signal),
            () => undefined,
          ),
        )
    }
    storage.addPolicy((change, commit) => {
      const queueing = queueingFor(parts, this.queue.brought, change, commit)
      return queueing && this.session.isOtherUser
        ? { ...queueing, group: undefined, byOtherUser: true }
        : queueing
    })
    this.isPaused = storage.wasCleared
    this.listen(user)
  }

  pending(): number {
    this.parts.storage.signalOf(OUTBOX).track()
    return this.count()
  }

  async refresh(collection?: string): Promise<void> {
    const jobs = collection === undefined ? [...this.pulling.values()] : [this.pullOf(collection)]
    this.isPaused = false
    await this.checkRunning()
    if (this.isPaused) throw paused()
    this.session.tellTabs()
    if (this.hasQueued) this.sending.nudge(true)
    await Promise.all(jobs.map((job) => job.run()))
    for (const [name, { renewalError }] of this.demands)
      if (renewalError && (collection ?? name) === name) throw renewalError
  }

  async flush(): Promise<void> {
    await this.checkRunning()
    if (this.isPaused && this.hasQueued) throw paused()
    if (this.isPaused) return
    this.sender.hurrying++
    await this.sending.run().finally(() => {
      this.sender.hurrying--
    })
  }

  async receive(collection: string, news: Partial<Pick<PullReply, 'documents' | 'removed'>>): Promise<void> {
    this.pullOf(collection)
    await this.checkRunning()
    if (this.isPaused) throw paused()
    this.session.check()
    if (!(await receive(this.parts, collection, news, this.sending.signal))) this.held.add(collection)
    if (!this.hasQueued) this.pullHeld()
  }

  /** For the inspector. Is tracked. */
  onDemand(): Dictionary[] {
    this.updated.track()
    return [...this.demands.values()].flatMap((demands) => demands.describe())
  }

  dispose(): void {
    for (const demands of this.demands.values()) demands.dispose()
    this.listening.abort()
    this.pause()
  }

  private get jobs(): Job[] {
    return [this.sending, ...this.pulling.values(), ...[...this.demands.values()].flatMap(({ jobs }) => jobs)]
  }

  private get isActive(): boolean {
    return !this.isPaused && this.parts.storage.isRunning
  }

  private get hasQueued(): boolean {
    return this.count() > 0
  }

  private get awaitsKey(): boolean {
    return [...this.parts.storage.outbox.entries()].some(({ isStored }) => isStored)
  }

  private count(): number {
    return syncedNames(this.parts).reduce((sum, name) => sum + this.parts.storage.outbox.countIn(name), 0)
  }

  private pullOf(collection: string): Job {
    const job = this.pulling.get(collection)
    if (!job) throw unknownName('synced collection', collection, this.pulling.keys())
    return job
  }

  private job(work: (signal: AbortSignal) => Promise<void>, interval?: number): Job {
    const job: Job = new Job(
      (signal) => this.logInTries.note(job, work, signal),
      (error) => this.update(error),
      interval,
    )
    return job
  }

  private demandsFor(name: string): Demands {
    return new Demands(this.parts, name, {
      job: (work) => this.job(work),
      start: (job) => {
        // While the session has lapsed, one job at a time tries for all.
        job.error ??= this.jobs.find(({ error }) => isLapsed(error))?.error ?? null
        if (this.isActive) this.nudge(job, true)
      },
      checkRunning: async () => {
        await this.checkRunning()
        if (this.isPaused) throw paused()
      },
      checkUser: this.session.check,
      onEnd: () => this.update(),
    })
  }

  private readinessOf(name: string): Readiness {
    this.updated.track()
    const { error } = this.pullOf(name)
    if (this.filled.has(name)) return { status: 'current', error: null }
    return { status: error ? 'error' : 'loading', error }
  }

  private listen(user: User | undefined): void {
    const { storage, host, remotes } = this.parts
    const { signal } = this.listening
    let wasRunning = false
    const subscriptions: Disposable[] = [
      storage.signalOf(OUTBOX).subscribe(() => this.followOutbox()),
      // Not on `loaded`: a load that fails at first may succeed later.
      storage.moved.subscribe(() => {
        if (storage.isRunning && !wasRunning) this.start()
        else if (!storage.isRunning && wasRunning) this.pause()
        wasRunning = storage.isRunning
      }),
      host.store.on('commit', (commit, plugin) => this.followCommit(commit, plugin)),
    ]
    if (user) subscriptions.push(ko.pureComputed(user).subscribe(() => this.followUser()))
    for (const [name, remote] of remotes) {
      const part = remote[BUILT_IN]?.part
      if (part)
        subscriptions.push(
          ko.pureComputed(part).subscribe(() => this.isActive && this.nudge(this.pullOf(name), true)),
        )
    }
    signal.addEventListener('abort', () => subscriptions.forEach((subscription) => subscription.dispose()))
    const link = (): void => {
      for (const [name, { references = {} }] of remotes) {
        if (!host.collections.has(name) || mountedOf(host, name)?.sync) continue
        documentsOf(this.parts, name).link(
          linkFor(this.parts, name, {
            queue: this.queue,
            flush: () => this.flush(),
            readiness: () => this.readinessOf(name),
            demand: this.demands.get(name),
          }),
        )
        keysOf(this.parts, name).declared = references
      }
    }
    link()
    host.onExtend(() => {
      link()
      this.wake()
    })
    onReturn(() => this.wake(), signal)
  }

  private async checkRunning(): Promise<void> {
    const { storage } = this.parts
    if (!storage.isRunning) await storage.loaded
    if (storage.isRunning && !this.listening.signal.aborted) return
    throw new DepotError('CLOSED', 'Sync has ended, because the storage is closed or outdated.')
  }

  private async pull(name: string, signal: AbortSignal): Promise<void> {
    if (!this.parts.storage.holds(name)) return
    this.held.delete(name)

    const renewing = this.demands.get(name)?.renew()
    if (remoteOf(this.parts, name)[BUILT_IN]?.pulls !== false && !(await this.pulls.run(name, signal)))
      this.held.add(name)
    this.filled.add(name)
    await renewing
    // It may have brought an insert that was stored under an unknown key.
    if (this.held.has(name) && this.sender.hasOnlySetAside && this.awaitsKey) this.nudge(this.sending, true)
    this.feeds.get(name)?.start()
    if (!this.hasQueued) this.pullHeld()
  }

  /** One tab follows a server's feed. Its pulls reach the others through storage. */
  private follow(name: string, outer: AbortSignal): Promise<void> {
    const { parts } = this
    const pull = this.pullOf(name)
    return parts.storage.exclusively(`follow ${name}`, outer, async (signal) => {
      this.session.check()
      await remoteOf(parts, name)[BUILT_IN]?.follow?.(signal, () => this.nudge(pull, true))
    })
  }

  /** A job that a server has turned away is started only by `logInTries`. */
  private nudge(job: Job, hurries = false): void {
    const isIdleSender = job === this.sending && !this.hasQueued
    if (!isLapsed(job.error) || job.isRunning || isIdleSender) job.nudge(hurries)
  }

  private start(): void {
    this.wake()
    // The stored data, which names the owner, is there only once the load has ended.
    void this.parts.storage.loaded.then(
      () => this.session.tellTabs(),
      () => undefined,
    )
  }

  private wake(): void {
    if (!this.isActive) return
    for (const name of syncedNames(this.parts))
      if (!this.pullOf(name).isRunning && mountedOf(this.parts.host, name)?.size) this.filled.add(name)
    if (this.session.mayTry) this.logInTries.make()
    if (this.hasQueued) this.nudge(this.sending, true)
    for (const job of this.pulling.values()) this.nudge(job, true)
  }

  private followCommit(commit: Commit, plugin: string | undefined): void {
    // An undo, or the return of an absent document, may change the cache and send nothing.
    if (commit.origin === 'history' || (commit.origin === 'remote' && !plugin))
      for (const change of commit.changes) if ('key' in change) markEdited(this.parts, change.collection)
    if (commit.origin !== 'reset') return rememberUnsynced(this.parts, commit)
    this.sender.sentFromMemory.forget()
    this.pause()
  }

  private followUser(): void {
    if (!this.isActive) return
    this.session.tellTabs()
    // A request that is being made ready would get the new user's token.
    if (this.session.objection()?.code === 'WRONG_USER') this.stopJobs()
    this.session.forgetRefusals()
    this.wake()
  }

  private followOutbox(): void {
    if (!this.parts.storage.isRunning) return
    if (this.hasQueued) this.session.objection()
    if (this.isPaused) return
    if (this.hasQueued)
      return this.nudge(this.sending, this.sender.hasOnlySetAside && nextBatch(this.parts).length > 0)
    // Another tab has sent what this one could not.
    if (this.sending.error) this.nudge(this.sending, true)
    this.pullHeld()
  }

  private pullHeld(): void {
    for (const name of this.held) this.nudge(this.pullOf(name))
  }

  private stopJobs(): void {
    for (const job of [...this.jobs, ...this.feeds.values()]) job.stop()
  }

  private pause(): void {
    this.isPaused = true
    this.held.clear()
    this.filled.clear()
    this.stopJobs()
    this.pulls.stop()
    this.update()
  }

  private update(news?: DepotError): void {
    const { jobs } = this
    const { host } = this.parts
    const error = jobs.find((job) => job.error)?.error ?? null
    const working = jobs.some((job) => job.isRunning) ? 'syncing' : 'idle'
    const failing = error?.code === 'OFFLINE' ? 'offline' : 'error'
    this.logInTries.plan()
    publish(host, this.error, error)
    publish(host, this.status, error ? failing : working)
    host.afterTransaction(this.updated.fire)
    for (const { changed } of this.demands.values()) host.afterTransaction(changed.fire)
    if (news && news.code !== 'OFFLINE') host.reportStatus(news)
  }
}
