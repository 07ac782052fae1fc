import { DepotError } from '../../src/errors.js'
import { ko } from '../../src/knockout.js'
import { Signal } from '../../src/signal.js'
import type { PluginHost } from '../../src/store/plugin.js'
import type { Commit } from '../../src/stream/commit.js'
import { Connection } from '../database/connection.js'
import { closed } from '../database/errors.js'
import type { DatabaseOptions } from '../database/open.js'
import { OUTBOX, type Chunk, type Op, type Put } from '../format/spaces.js'
import { Files } from '../log/files.js'
import { Keyring, type Encryption } from '../log/keyring.js'
import { Log } from '../log/log.js'
import { Rewriter, type Salvaged } from '../log/rewrite.js'
import { Channel, type Message } from '../page/channel.js'
import { Page } from '../page/page.js'
import { publish } from '../page/publish.js'
import { Timer } from '../page/timer.js'
import { conflictOf, type ConflictRecord } from '../replica/conflicts.js'
import { Migrator, type Migrations } from '../replica/migrations.js'
import type { Unsaved } from '../replica/replay.js'
import { Replica, type StoredParts } from '../replica/replica.js'
import { guardWrites } from './guard.js'
import { Leaving } from './leaving.js'
import { eventFor, Lifecycle, type State, type Status } from './lifecycle.js'
import { storeMetadata } from './metadata.js'
import { Requests } from './requests.js'
import { Saver } from './saver.js'
import { Scheduler } from './scheduler.js'

export interface StorageOptions extends DatabaseOptions, StoredParts {
  readonly migrations: Migrations
  readonly encryption: Encryption | undefined
  readonly warnOnLeave: boolean
}

/** Trying these again cannot help until the app, its key or the data is changed. */
const LASTING = ['OUTDATED', 'MIGRATION', 'NAME_CLASH', 'WRONG_KEY', 'BAD_ARGUMENT', 'CLOSED']
/** Lets a closing page or an upgrade go first, before a lost connection is made again. */
const RECONNECT_MS = 20
/** A page that has gone cannot say when its parked commits are on disk, so they are looked for a second time. */
const SECOND_LOOK_MS = 1000

/** A store's tie to its database: it hears of commits, tabs and the page, and has saves made. */
export class Storage {
  readonly status = ko.observable<Status>('loading')
  readonly error = ko.observable<DepotError | null>(null)
  readonly progress = ko.observable(0)
  /** An outdated tab may not write, so its unsaved commits are conflicts in memory only. */
  readonly unsavedConflicts = ko.observableArray<ConflictRecord>()
  /** Fires after each change of the lifecycle's state. */
  readonly moved = new Signal()
  readonly opListeners = new Set<(ops: readonly Op[]) => void>()
  readonly lifecycle = new Lifecycle((state) => this.enter(state))
  readonly replica: Replica
  readonly page: Page
  readonly connection: Connection
  /** Settles with the first attempt to load. */
  readonly loaded: Promise<void>
  /** How often it has been cleared, by this tab or another. */
  clears = 0
  /** Gets the stored previews, early in the first load. */
  onPreviews: ((chunk: Chunk) => void) | undefined
  /** Fires as the page is hidden or left, in time for a last write. */
  readonly hiding = new Signal()
  private readonly keyring: Keyring
  private readonly log: Log
  private readonly requests: Requests
  private readonly saver: Saver
  private readonly scheduler: Scheduler
  private readonly channel: Channel
  private readonly reconnect = new Timer()
  private readonly secondLook = new Timer()
  private readonly leaving: Leaving
  private closing: Promise<void> | undefined

  constructor(
    private readonly host: PluginHost,
    private readonly options: StorageOptions,
  ) {
    const { name, version, migrations } = options
    const files = new Files()
    this.replica = new Replica(host, options)
    this.keyring = new Keyring(name, options.encryption)
    this.requests = new Requests(name)
    this.channel = new Channel(name, (message) => this.hear(message))
    this.page = new Page({
      onHide: () => {
        this.hiding.fire()
        this.leaving.hide()
      },
      onLeave: () => {
        this.hiding.fire()
        this.reconnect.cancel()
        this.leaving.leave()
      },
      onReturn: () => this.arrive(),
    })
    this.connection = new Connection(options, this.page, {
      onChange: () => this.reconnect.set(RECONNECT_MS, () => this.scheduler.request()),
      onDataLoss: (reason) =>
        host.report(
          new DepotError('WIPED', `The browser found "${name}" corrupt, and has removed it. ${reason}`),
        ),
    })
    const { connection, replica, keyring, lifecycle, requests } = this
    const onProgress = (fraction: number): void => publish(host, this.progress, fraction)
    this.log = new Log(replica, keyring, files, version, onProgress, (chunk) => this.onPreviews?.(chunk))
    const rewriter = new Rewriter(keyring, files, version, (image, from) =>
      new Migrator(host, migrations, from, version).migrate(image),
    )
    const { log, page, channel } = this
    this.leaving = new Leaving({ connection, replica, log, keyring, lifecycle, requests, page, channel })
    const canGoOn = (): boolean => !this.page.isAway && !host.suspended.peek() && !lifecycle.is('closed')
    this.saver = new Saver(
      { connection, replica, log, rewriter, keyring, files, lifecycle, requests, version },
      {
        canGoOn,
        onCleared: () => this.reset(),
        onOps: (ops) => this.opListeners.forEach((listener) => listener(ops)),
        onWritten: () => this.channel.tell('saved'),
        report: host.report,
      },
    )
    this.scheduler = new Scheduler({
      canStart: canGoOn,
      save: (runTasks) => this.saver.save(runTasks),
      onSuccess: () => this.succeed(),
      onFailure: (error, runTasks) => this.fail(error, runTasks),
    })

    guardWrites(host, { lifecycle, replica, keyring, error: this.error })
    host.store.on('commit', (commit, plugin) => this.record(commit, plugin === host.name))
    host.suspended.subscribe((isSuspended) => isSuspended || this.scheduler.request())
    const adoptMetadata = (): void => storeMetadata(host, replica.spaces, (puts) => this.write(puts))
    adoptMetadata()
    host.onExtend(() => {
      replica.adoptModule()
      adoptMetadata()
      this.save()
    })
    this.arrive()
    this.loaded = this.scheduler.run().catch((error: unknown) => {
      // The app can start if only saving has failed, unless that is its own doing.
      const isAppsFault = ['WRONG_KEY', 'BAD_ARGUMENT'].includes((error as DepotError).code)
      if (lifecycle.is('unloaded', 'outdated') || isAppsFault) throw error
    })
  }

  /** Writes metadata. It is saved with whatever else is unsaved, and takes part in the store's transactions. */
  write(puts: readonly Put[]): void {
    this.replica.write(puts)
    this.save()
  }

  /** Runs `work` with memory up to date, and resolves when its writes are as safe as they can be made. */
  async update(work?: () => void): Promise<void> {
    if (this.lifecycle.is('closed')) throw closed()
    if (!this.lifecycle.is('inMemory') || this.host.suspended.peek()) return this.scheduler.run(work)
    await Promise.resolve()
    work?.()
  }

  async flush(): Promise<void> {
    if (!this.closing) return this.scheduler.run()
    await this.closing
    if (this.replica.hasUnsaved) throw closed()
  }

  async clear(): Promise<void> {
    this.checkUsable()
    const isCertain = this.requests.askToClear()
    this.lifecycle.send('clear')
    this.saver.interrupt()
    this.reset()
    this.channel.tell('cleared')
    await this.scheduler.run().catch((error: DepotError) => {
      // A save that was under way has done the clearing, and a newer tab has upgraded the empty database since.
      if (error.code === 'OUTDATED' && !this.requests.clear) return
      const cannotOpen = error.code === 'UNAVAILABLE' || error.code === 'BLOCKED'
      if (!cannotOpen || (!isCertain && 'indexedDB' in globalThis)) throw error
    })
  }

  async salvage(): Promise<Salvaged> {
    this.checkUsable()
    let result: Salvaged = { kept: 0, lost: 0 }
    this.requests.salvage = (salvaged) => {
      result = salvaged
    }
    await this.scheduler.run().finally(() => {
      this.requests.salvage = undefined
    })
    return result
  }

  async rekey(encryption: Encryption): Promise<void> {
    const { clears } = this
    const checkNotCleared = (): void => {
      if (this.clears !== clears)
        throw new DepotError('CLOSED', 'The database was cleared, so its key was not changed.')
    }
    await this.flush()
    checkNotCleared()
    await this.keyring.prepare(encryption)
    checkNotCleared()
    this.checkUsable()
    await this.scheduler.run().finally(() => this.keyring.cancelChange())
    checkNotCleared()
  }

  close(): Promise<void> {
    this.closing ??= this.saveAndClose()
    return this.closing
  }

  private async saveAndClose(): Promise<void> {
    const { lifecycle, replica, scheduler } = this
    // What was written in memory gets a last try at a database that may open by now.
    if (lifecycle.is('inMemory') && replica.hasUnsaved) await scheduler.run().catch(() => undefined)
    lifecycle.send('close')
    try {
      // A write from just now may not have been delivered yet.
      await Promise.resolve()
      if (lifecycle.is('closing') && (replica.hasUnsaved || scheduler.isBusy)) await scheduler.run()
    } catch (error) {
      // The note of a try that was never made is no loss.
      const isNote = ({ changes }: Unsaved): boolean =>
        changes.every(({ space, after }) => space === OUTBOX && after)
      if (replica.hasUnsaved && !(replica.isLoaded && replica.unsaved.every(isNote))) throw error
    } finally {
      lifecycle.send('end')
    }
  }

  private checkUsable(): void {
    if (this.closing) throw closed()
    if (!this.host.suspended.peek()) return
    throw new DepotError('SUSPENDED', 'The store is showing the past. Return to the present first.')
  }

  private record(commit: Commit, isOwn: boolean): void {
    // Commits made before a `clear()` in the same transaction arrive only now, just ahead of its own.
    if (isOwn && commit.origin === 'reset') this.replica.forget()
    // Apart from expiry, this plugin's own commits come from the disk, and need not go back to it.
    if ((isOwn && commit.origin !== 'expire') || this.host.suspended.peek()) return
    this.replica.record(commit, this.lifecycle.is('opening'))
    this.save()
  }

  private save(): void {
    if (!this.replica.hasUnsaved) return
    this.warnIfUnsaved()
    if (!this.lifecycle.is('loading', 'open', 'failing')) return
    if (this.status.peek() === 'saved') this.show(null)
    this.scheduler.request()
    this.leaving.noteWrite()
  }

  private succeed(): boolean {
    this.lifecycle.send('saved')
    this.show(null)
    return this.replica.hasUnsaved || this.requests.parked.isOpen || this.requests.snapshot.isOpen
  }

  private fail(error: DepotError, runTasks: () => void): boolean {
    const { lifecycle, host } = this
    if (lifecycle.is('closed')) return false
    const isNews = error.code !== this.error.peek()?.code
    // The guard throws it as soon as the tab is outdated.
    publish(host, this.error, error)
    lifecycle.send(eventFor(error))
    // What the tasks have to record happened, whether or not it can be saved yet.
    if (lifecycle.isRunning && !host.suspended.peek()) runTasks()
    this.show(error)
    if (isNews && this.replica.isLoaded) host.reportStatus(error)
    return !LASTING.includes(error.code) && 'indexedDB' in globalThis
  }

  private show(error: DepotError | null): void {
    const status = this.lifecycle.statusFor(error, this.replica.hasUnsaved)
    publish(this.host, this.error, error)
    publish(this.host, this.progress, status === 'saving' ? 0 : 1)
    publish(this.host, this.status, status)
    this.warnIfUnsaved()
  }

  private warnIfUnsaved(): void {
    const { leaving, options } = this
    this.page.askBeforeLeaving(leaving.isLockedOut || (options.warnOnLeave && leaving.wouldLose))
  }

  private enter(state: State): void {
    if (state === 'outdated') {
      const puts = this.replica.unsaved.flatMap(({ changes }) => conflictOf('outdated', changes))
      this.unsavedConflicts(puts.map(({ after }) => after as ConflictRecord))
    }
    if (state === 'closed') {
      for (const timer of [this.reconnect, this.secondLook, this.leaving.justHidden]) timer.cancel()
      this.scheduler.stop()
      this.saver.interrupt()
      this.channel.stopListening()
      this.page.dispose()
      this.connection.close()
    }
    this.host.afterTransaction(this.moved.fire)
  }

  private reset(): void {
    this.clears++
    this.keyring.cancelChange()
    this.unsavedConflicts([])
    this.replica.forget()
    this.replica.resetStore()
  }

  private hear(message: Message): void {
    if (message === 'cleared' && this.lifecycle.is('inMemory', 'outdated')) this.reset()
    if (message === 'parked') this.lookForParked()
    this.scheduler.request()
  }

  private lookForParked(): void {
    this.requests.parked.ask()
    this.secondLook.set(SECOND_LOOK_MS, () => {
      if (!this.lifecycle.is('open', 'failing')) return
      this.requests.parked.ask()
      this.scheduler.request()
    })
  }

  private arrive(): void {
    this.channel.listen()
    this.lookForParked()
    this.scheduler.request()
  }
}
