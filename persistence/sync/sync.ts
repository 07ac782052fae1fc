import type { Dictionary } from '../../src/data/objects.js'
import { badArgument, checkOptions, DepotError } from '../../src/errors.js'
import { ko, type Readable } from '../../src/knockout.js'
import { createPlugin, type Plugin, type PluginHost } from '../../src/store/plugin.js'
import { checkSelection } from '../../src/store/selection.js'
import { OUTBOX } from '../format.js'
import { journals, type Dismissable, type Journal } from '../journal.js'
import { publish } from '../publish.js'
import { Job } from './job.js'
import { FAILURES, Outbox, type FailureRecord } from './outbox.js'
import { Pull } from './pull.js'
import type { Remote } from './remote.js'
import { sendAll, type Parts } from './send.js'

export type Failure = Dismissable<FailureRecord>

/** docs/offline.md describes each member. */
export interface Sync {
  readonly status: Readable<'idle' | 'syncing' | 'offline' | 'error'>
  readonly error: Readable<DepotError | null>
  readonly pending: Readable<number>
  readonly failures: Readable<Failure[]>
  readonly lastSynced: Readable<Date | null>
  readonly refresh: () => Promise<void>
  readonly flush: () => Promise<void>
}

/** A plugin that keeps collections in step with servers. `interval` is for the remotes that give none. */
export function sync(remotes: Dictionary<Remote>, options: { interval?: number } = {}): Plugin<Sync> {
  checkOptions('sync', options, ['interval'])
  const byName = new Map(Object.entries(remotes))
  byName.forEach((remote: Partial<Remote> | undefined, name) => {
    if (!remote?.pull || !remote.push)
      throw badArgument(`The remote for "${name}"`, 'an object with pull and push, such as rest({ url })')
    if (!((remote.interval ?? options.interval ?? 1) > 0))
      throw badArgument('An interval', 'a number of milliseconds')
  })

  return createPlugin((host) => {
    checkSelection(host, false, [
      ...byName.keys(),
      ...[...byName.values()].flatMap(({ references = {} }) => Object.values(references)),
    ])
    const engine = ko.observable<Engine>()
    let isDisposed = false
    // `persist` may come after this plugin, so it is looked for when all of them have been made.
    const ready = Promise.resolve().then(async () => {
      const journal = findJournal(host, [...byName.keys()])
      const made = new Engine(
        { host, journal, remotes: byName, outbox: new Outbox(host, journal, byName) },
        options.interval,
      )
      engine(made)
      await journal.loaded
      if (!isDisposed) made.start()
      return made
    })
    const view = <T>(read: (made: Engine) => T, fallback: T): Readable<T> =>
      ko.pureComputed(() => {
        const made = engine()
        return made ? read(made) : fallback
      })
    return {
      ready,
      dispose() {
        isDisposed = true
        engine.peek()?.dispose()
      },
      api: {
        status: view((made) => made.status(), 'idle'),
        error: view((made) => made.error(), null),
        pending: view((made) => made.pending(), 0),
        failures: view((made) => made.failures(), []),
        lastSynced: view((made) => made.lastSynced(), null),
        refresh: async () => (await ready).refresh(),
        flush: async () => (await ready).flush(),
      },
    }
  })
}

function findJournal(host: PluginHost, names: string[]): Journal {
  const journal = journals
    .get(host.store)
    ?.find(({ memory }) => names.every((name) => memory.storesCollection(name)))
  if (!journal) throw badArgument(`To be synced, ${names.join(', ')}`, 'stored by one persist plugin')
  return journal
}

/** Decides when to send and when to pull. */
class Engine {
  readonly status = ko.observable<ReturnType<Sync['status']>>('idle')
  readonly error = ko.observable<DepotError | null>(null)
  readonly lastSynced = ko.observable<Date | null>(null)
  readonly failures: Readable<Failure[]>
  private readonly sender: Job
  private readonly pulls: Map<string, Job>
  /** The collections to pull again once the outbox is empty. */
  private readonly held = new Set<string>()
  private readonly listening = new AbortController()
  private isPaused = false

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
  }

  pending(): number {
    this.parts.journal.memory.revision(OUTBOX)()
    return this.parts.outbox.count()
  }

  start(): void {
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
    this.listening.signal.throwIfAborted()
    this.isPaused = false
    if (this.hasQueued) this.sender.nudge(true)
    await Promise.all([...this.pulls.values()].map((job) => job.run()))
  }

  async flush(): Promise<void> {
    this.listening.signal.throwIfAborted()
    if (!this.isPaused) await this.sender.run()
    else if (this.hasQueued)
      throw new DepotError('CLOSED', 'Sync has been paused since clear(). Call refresh() to go on.')
  }

  dispose(): void {
    this.listening.abort(
      new DepotError('CLOSED', 'Sync has ended, because the storage is closed or outdated.'),
    )
    this.pause()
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
