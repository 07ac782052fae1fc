import { DepotError } from '../src/errors.js'
import { ko } from '../src/knockout.js'
import type { PluginHost } from '../src/store/plugin.js'
import type { Connection } from './database/connection.js'
import type { Disk } from './database/disk.js'
import type { Log, News, Saved } from './log/log.js'
import { imageOf } from './log/ops.js'
import { writeSnapshot } from './log/snapshot.js'
import type { Image } from './format.js'
import { publish } from './publish.js'
import { backOff, Timer } from './timer.js'

export type Status = 'loading' | 'saved' | 'saving' | 'error' | 'outdated' | 'unavailable'

/** What the turns need from the rest of the plugin. */
export interface Duties {
  readonly version: number
  migrate(image: Image, from: number): Image
  /** Another tab has cleared the database. */
  onCleared(): void
  /** The app has been running in memory, and storage has come back. */
  onRecovered(): void
  /** Memory has changed, or something has been written. */
  onTurn(hasWritten: boolean): void
}

interface Task {
  work?: () => void
  readonly resolve: () => void
  readonly reject: (error: unknown) => void
}

/** Trying these again cannot help until the app or the data is changed. */
const LASTING = ['OUTDATED', 'MIGRATION', 'NAME_CLASH']
const COMPACTION_PAUSE_MS = 60_000

/**
 * Takes turns at the database, one at a time. A turn is one transaction that reads what other tabs wrote,
 * and then writes what is unsaved. IndexedDB runs such transactions in order, which makes the log's order.
 */
export class Turns {
  readonly status = ko.observable<Status>('loading')
  readonly error = ko.observable<DepotError | null>(null)
  readonly progress = ko.observable(0)
  /** Whether the app may write: the data has been loaded, or there is no storage to load it from. */
  isLoaded = false
  isClosed = false
  /** Whether a turn is between its reading and its writing, so that what is written now is saved by it. */
  isCatchingUp = false
  private hasOpened = false
  private tasks: Task[] = []
  private isDue = false
  private isRunning = false
  private failures = 0
  private readonly retry = new Timer()
  private readonly compactionPause = new Timer()

  constructor(
    private readonly host: PluginHost,
    private readonly connection: Connection,
    private readonly log: Log,
    private readonly duties: Duties,
  ) {}

  get isInMemory(): boolean {
    return this.isLoaded && !this.hasOpened
  }

  /** Asks for a turn, which starts in a microtask. */
  request(): void {
    if (this.isClosed) return
    // The turn that is catching up will take this along.
    if (!this.isCatchingUp) this.isDue = true
    if (this.status.peek() === 'saved' && this.log.hasUnsaved) this.show('saving', null)
    if (this.isRunning) return
    this.isRunning = true
    queueMicrotask(() => void this.run())
  }

  /** Resolves after a whole turn. `work` runs in it, with memory up to date and every other tab waiting. */
  take(work?: () => void): Promise<void> {
    if (this.isClosed) return Promise.reject(closed())
    return new Promise((resolve, reject) => {
      this.tasks.push({ work, resolve, reject })
      this.request()
    })
  }

  close(): void {
    this.isClosed = true
    this.retry.cancel()
    this.compactionPause.cancel()
    for (const task of this.tasks.splice(0)) task.reject(closed())
    if (!this.isRunning) this.connection.close()
  }

  private async run(): Promise<void> {
    while (this.isDue && !this.isClosed && !this.host.suspended.peek()) {
      this.isDue = false
      const tasks = this.tasks.splice(0)
      try {
        if (await this.turn(tasks)) this.succeed(tasks)
        else this.again(tasks)
      } catch (error) {
        this.fail(tasks, error as DepotError)
      }
    }
    this.isRunning = false
    if (this.isClosed) this.close()
  }

  /** Returns whether the turn was whole. One that migrated, or met a suspended store, is not. */
  private async turn(tasks: readonly Task[]): Promise<boolean> {
    const { log, duties } = this
    let [isWhole, hasMigrated] = [false, false]
    const saved = await this.connection.transact(async (disk): Promise<Saved | undefined> => {
      if (this.isInMemory) duties.onRecovered()
      this.hasOpened = true
      const news = await log.read(disk)
      hasMigrated = news.kind === 'whole' && news.head.version < duties.version
      if (hasMigrated) return void (await this.migrate(disk, news as News & { kind: 'whole' }))
      if (this.host.suspended.peek()) return undefined
      this.isCatchingUp = true
      try {
        disk.outside(() => this.catchUp(news, tasks))
      } finally {
        this.isCatchingUp = false
      }
      isWhole = true
      return await log.write(disk, news)
    })
    if (saved) log.confirm(saved)
    duties.onTurn(!!saved || hasMigrated)
    return isWhole
  }

  private migrate(disk: Disk, { head, content }: News & { kind: 'whole' }): Promise<unknown> {
    const { version } = this.duties
    const migrated = disk.outside(() => this.duties.migrate(imageOf(content), head.version))
    const spaces = [...migrated].map(([space, values]) => ({
      space,
      keys: [...values.keys()],
      values: [...values.values()],
    }))
    return writeSnapshot(disk, spaces, { ...head, version }, () => undefined)
  }

  private catchUp(news: News, tasks: readonly Task[]): void {
    const { log, isLoaded } = this
    if (log.wasCleared(news)) this.duties.onCleared()
    if (log.wasWiped(news)) {
      this.host.report(
        new DepotError('WIPED', 'The browser removed the database. It is being restored from memory.'),
      )
    }
    // Set first, because the subscribers that loading wakes may write.
    this.isLoaded = true
    try {
      log.take(news, !isLoaded)
    } catch (error) {
      this.isLoaded = isLoaded
      throw error
    }
    this.work(tasks)
    this.request()
  }

  private work(tasks: readonly Task[]): void {
    for (const task of tasks) {
      const { work } = task
      task.work = undefined
      try {
        work?.()
      } catch (error) {
        task.reject(error)
      }
    }
    this.duties.onTurn(false)
  }

  private again(tasks: Task[]): void {
    this.tasks.unshift(...tasks)
    this.isDue = true
  }

  private succeed(tasks: readonly Task[]): void {
    this.failures = 0
    this.retry.cancel()
    this.isDue ||= this.log.hasUnsaved || this.tasks.length > 0
    this.show(this.log.hasUnsaved ? 'saving' : 'saved', null)
    for (const task of tasks) task.resolve()
  }

  private fail(tasks: Task[], error: DepotError): void {
    const { log } = this
    if (error.code === 'QUOTA' && log.wasCompacting && !log.postponesCompaction) {
      log.postponesCompaction = true
      this.compactionPause.set(COMPACTION_PAUSE_MS, () => (log.postponesCompaction = false))
      return this.again(tasks)
    }
    const isUnavailable = error.code === 'UNAVAILABLE' && !this.hasOpened
    this.isLoaded ||= isUnavailable
    // What the work has to record happened, whether or not it can be saved yet.
    if (this.isLoaded && error.code !== 'OUTDATED' && !this.host.suspended.peek()) this.work(tasks)
    this.isDue = this.tasks.length > 0
    const isNews = error.code !== this.error.peek()?.code
    this.show(error.code === 'OUTDATED' ? 'outdated' : isUnavailable ? 'unavailable' : 'error', error)
    if (isNews && this.isLoaded && !isUnavailable) this.host.report(error)
    if (!LASTING.includes(error.code) && 'indexedDB' in globalThis && !this.isClosed) {
      this.retry.set(backOff(++this.failures, 200, 30_000), () => this.request())
    }
    for (const task of tasks) task.reject(error)
  }

  showProgress(fraction: number): void {
    publish(this.host, this.progress, fraction)
  }

  private show(status: Status, error: DepotError | null): void {
    publish(this.host, this.error, error)
    this.showProgress(status === 'saving' ? 0 : 1)
    publish(this.host, this.status, status)
  }
}

export function closed(): DepotError {
  return new DepotError('CLOSED', 'The storage was closed. Create a new store to open it again.')
}
