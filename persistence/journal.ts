import { DepotError } from '../src/errors.js'
import { ko, type Readable } from '../src/knockout.js'
import type { PluginHost } from '../src/store/plugin.js'
import type { Origin, StateChange } from '../src/stream/commit.js'
import { Connection, type ConnectionOptions } from './database/connection.js'
import { CONFLICTS, type Space } from './format.js'
import { conflictNote, type ConflictRecord } from './log/conflicts.js'
import { Log } from './log/log.js'
import { Memory, type Stored } from './log/memory.js'
import type { Put } from './log/ops.js'
import { Replica } from './log/replica.js'
import { Migrator, type Migrations } from './migrations.js'
import { Channel } from './tabs/channel.js'
import { exclusively } from './tabs/lock.js'
import { Timer } from './timer.js'
import { closed, Turns } from './turns.js'

export type Dismissable<T> = T & { dismiss(): void }

/** Without storage, unsaved commits are made one when there are this many. */
const SQUASH_AT = 1000
/** Lets a closing page or an upgrade go first, before a lost connection is made again. */
const RECONNECT_MS = 20

/** The journals of each store, for the sync plugin to find. */
export const journals = new WeakMap<object, Journal[]>()

/** A store's tie to its database. `persist` shows part of it to the app, and `sync` keeps its notes in it. */
export class Journal {
  readonly memory: Memory
  readonly replica: Replica
  readonly turns: Turns
  /** Settles with the first attempt to load. */
  readonly loaded: Promise<void>
  /** Told when nothing more can be saved, because the storage is closed or outdated. */
  readonly onEnd = new Set<() => void>()
  wasCleared = false
  private readonly log: Log
  private readonly connection: Connection
  private readonly channel: Channel
  private readonly reconnect = new Timer()
  private readonly stranded = ko.observableArray<ConflictRecord>()
  private closing: Promise<void> | undefined

  constructor(
    private readonly host: PluginHost,
    private readonly options: ConnectionOptions & Stored & { migrations: Migrations },
  ) {
    const { name, version, migrations } = options
    this.memory = new Memory(host, options)
    this.replica = new Replica(host, this.memory)
    this.log = new Log(this.replica, version, (fraction) => this.turns.showProgress(fraction))
    this.connection = new Connection(options, () =>
      this.reconnect.set(RECONNECT_MS, () => this.turns.request()),
    )
    this.channel = new Channel(
      name,
      (isClear) => this.hear(isClear),
      () => this.reconnect.cancel(),
    )
    this.turns = new Turns(host, this.connection, this.log, {
      version,
      migrate: (image, from) => new Migrator(host, migrations, from, version).migrate(image),
      onCleared: () => this.reset(),
      // Edits may have been sent meanwhile. Replayed one by one, each would enter the outbox again.
      onRecovered: () => this.replica.squash(),
      onTurn: (hasWritten) => (hasWritten ? this.channel.tell() : this.memory.announce()),
    })

    host.guard((write, origin, plugin) => plugin === host.name || this.check(write, origin))
    host.store.on('commit', (commit, plugin) => {
      // Commits made before a `clear()` in the same transaction arrive only now, just ahead of its own.
      if (plugin === host.name && commit.origin === 'reset') this.forget()
      // Apart from expiry, this plugin's own commits come from the disk, and need not go back to it.
      if ((plugin === host.name && commit.origin !== 'expire') || host.suspended.peek()) return
      if (this.replica.record(commit)) this.save()
    })
    host.suspended.subscribe((isSuspended) => isSuspended || this.turns.request())
    host.onExtend(() => this.adoptModule())
    this.turns.status.subscribe((status) => status === 'outdated' && this.strand())
    this.loaded = this.turns.take().catch((error: unknown) => {
      if (!this.turns.isLoaded && !this.closing) throw error
    })
  }

  /** Writes notes. They are saved with whatever else is unsaved, in one transaction. */
  note(puts: readonly Put[]): void {
    this.replica.note(puts)
    if (puts.length) this.save()
  }

  /** A transaction of the store that, if it throws, also takes back the notes that it wrote in `spaces`. */
  transaction(spaces: readonly Space[], work: () => void): void {
    const [restore, { length }] = [this.memory.remember(spaces), this.replica.unsaved]
    try {
      this.host.transaction(work)
    } catch (error) {
      this.replica.unsaved.splice(length)
      restore()
      this.memory.announce()
      throw error
    }
  }

  /** Runs `work` with memory up to date, and resolves when its writes are as safe as they can be made. */
  async inTurn(work?: () => void): Promise<void> {
    if (!this.turns.isInMemory || this.host.suspended.peek()) return this.turns.take(work)
    await Promise.resolve()
    work?.()
  }

  exclusively(signal: AbortSignal, work: (signal: AbortSignal) => Promise<void>): Promise<void> {
    return this.turns.isInMemory
      ? work(signal)
      : exclusively(this.options.name, this.connection, signal, work)
  }

  /** A space of notes as a list, each of which can be removed for good. */
  dismissable<T extends { id: string }>(space: Space): Readable<Dismissable<T>[]> {
    return ko.pureComputed(() => {
      this.memory.revision(space)()
      const dismiss = (key: string): void => this.note([{ space, key, after: undefined }])
      return [...this.memory.notes<T>(space).values()].map((record) => ({
        ...record,
        dismiss: () => dismiss(record.id),
      }))
    })
  }

  conflicts(): Readable<Dismissable<ConflictRecord>[]> {
    const stored = this.dismissable<ConflictRecord>(CONFLICTS)
    const { stranded } = this
    return ko.pureComputed(() => [
      ...stored(),
      ...stranded().map((record) => ({ ...record, dismiss: () => void stranded.remove(record) })),
    ])
  }

  async flush(): Promise<void> {
    if (!this.closing) return this.turns.take()
    await this.closing
    if (this.log.hasUnsaved) throw closed()
  }

  async clear(): Promise<void> {
    if (this.closing) throw closed()
    if (this.host.suspended.peek())
      throw new DepotError('SUSPENDED', 'The store is showing the past. Return to the present first.')
    this.log.clear()
    this.reset()
    this.channel.tell(true)
    await this.turns.take().catch((error: unknown) => {
      if (!this.turns.isInMemory || 'indexedDB' in globalThis) throw error
    })
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      try {
        this.onEnd.forEach((listener) => listener())
        // A write from just now may not have been delivered yet.
        await Promise.resolve()
        if (this.log.hasUnsaved && !this.turns.isInMemory && this.turns.isLoaded) await this.turns.take()
      } finally {
        this.turns.close()
        this.reconnect.cancel()
        this.channel.dispose()
      }
    })())
  }

  private save(): void {
    this.memory.announce()
    if (this.turns.isInMemory) {
      if (this.replica.unsaved.length >= SQUASH_AT) this.replica.squash()
    } else if (this.turns.isLoaded) this.turns.request()
  }

  private hear(isClear: boolean): void {
    if (isClear && (this.turns.isInMemory || this.turns.status.peek() === 'outdated')) this.reset()
    this.turns.request()
  }

  private reset(): void {
    this.wasCleared = true
    this.forget()
    this.memory.resetStore()
  }

  private forget(): void {
    this.replica.unsaved = []
    this.stranded([])
    this.memory.clearShelf()
    this.memory.announce()
  }

  private check(write: StateChange | { collection: string }, origin: Origin): void {
    const isState = 'path' in write
    if (!(isState ? this.memory.holdsPath(write.path) : this.memory.holdsCollection(write.collection))) return
    if (this.host.suspended.peek()) return
    // A turn that has begun still saves, and a server's answer that it dropped would mean sending the edit again.
    if (this.closing && !(origin === 'remote' && this.turns.isCatchingUp)) throw closed()
    if (this.turns.status.peek() === 'outdated') throw this.turns.error.peek() as DepotError
    if (isState) return checkStorable(write)
    if (this.turns.isLoaded) return
    throw new DepotError(
      'NOT_READY',
      `"${write.collection}" has not been loaded, so it cannot be written. Await store.ready first.`,
    )
  }

  private adoptModule(): void {
    this.replica.adoptCollections()
    if (this.log.hasUnsaved) this.save()
    if (this.turns.isLoaded) this.memory.showState(new Set(), 'load')
  }

  /** An outdated tab may not write, so its unsaved commits are shown to the app instead. */
  private strand(): void {
    this.onEnd.forEach((listener) => listener())
    const records = this.replica.unsaved.map(({ items }) => conflictNote('outdated', items).after)
    this.stranded(records.filter(({ changes }) => changes.length))
  }
}

/** One value that IndexedDB cannot clone would fail every later save with it. */
function checkStorable({ path, after }: StateChange): void {
  try {
    if (typeof after === 'object' || typeof after === 'symbol') structuredClone(after)
  } catch (cause) {
    throw new DepotError(
      'BAD_DOCUMENT',
      `state.${path} is stored, and this value cannot be. Keep it in state that is not.`,
      { cause },
    )
  }
}
