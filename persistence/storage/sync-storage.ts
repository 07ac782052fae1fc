// All that sync may know of storage.
import type { Disposable } from '../../src/knockout.js'
import type { Signal } from '../../src/signal.js'
import type { Key } from '../../src/stream/commit.js'
import { announced, ANNOUNCEMENT, exclusively } from '../database/lock.js'
import type { Op, Put, Space } from '../format/spaces.js'
import { Reminder } from '../page/reminder.js'
import { unlessAborted, withEither } from '../page/timer.js'
import type { Outbox } from '../replica/outbox.js'
import type { QueuePolicy } from '../replica/replica.js'
import type { Expiry } from './expiry.js'
import type { Previews } from './previews.js'
import type { Storage } from './storage.js'

/** On the object that `persist` exposes: its `SyncStorage`. */
export const SYNC_STORAGE: unique symbol = Symbol('sync storage')

export interface SyncStorage {
  /** Settles with the first attempt to load. */
  readonly loaded: Promise<void>
  /** Whether the collections may be written. */
  readonly isRunning: boolean
  /** Whether the app runs without having seen the stored data. */
  readonly isInMemory: boolean
  readonly wasCleared: boolean
  /** Fires when any of the three above may have changed. */
  readonly moved: Signal
  readonly outbox: Outbox
  /** Whether a collection is to be stored, and whether the store has it yet. */
  stores(collection: string): boolean
  holds(collection: string): boolean
  addPolicy(policy: QueuePolicy): void
  /** A space of metadata, and the signal that fires after it has changed. */
  read<T>(space: Space): ReadonlyMap<Key, T>
  signalOf(space: Space): Signal
  /** Writes metadata. It takes part in the store's transactions. */
  write(puts: readonly Put[]): void
  /** Runs `work` with memory up to date and other tabs waiting. Resolves when its writes are saved. */
  update(work?: () => void): Promise<void>
  /** Runs `work` in one tab at a time. Its signal is also aborted when the page leaves. */
  exclusively(
    purpose: string,
    signal: AbortSignal,
    work: (signal: AbortSignal) => Promise<void>,
  ): Promise<void>
  /** Lets other tabs see a text for as long as this page is here, or until `signal` is aborted. */
  announce(text: string, signal: AbortSignal): void
  /** What the other tabs announce. */
  announcements(): Promise<string[]>
  /** Starts the lifetimes of some documents again, if they expire. */
  renew(collection: string, keys: () => Iterable<Key>): void
  /** Ties previews to a user. `current` gives nothing while the data is another user's. */
  setUser(current: () => string | undefined): void
  /** Random, and new with each page. */
  readonly tab: string
  /** Tells of other tabs' ops one by one. The store sees only their net change, which may be none. */
  onOps(listener: (ops: readonly Op[]) => void): Disposable
  reminder(topic: string): Reminder
}

export function syncStorageOf(storage: Storage, expiry: Expiry, previews: Previews): SyncStorage {
  const { replica, lifecycle, connection, page, opListeners } = storage
  const { spaces, tab } = replica
  const whileHere: SyncStorage['exclusively'] = async (purpose, signal, work) => {
    if (lifecycle.is('inMemory')) return work(signal)
    for (;;) {
      // A save is made only while the page is here, so this waits for its return.
      if (page.isAway) await storage.update()
      const visit = page.signal
      try {
        return await withEither(signal, visit, (either) => exclusively(connection, purpose, either, work))
      } catch (error) {
        if (signal.aborted || !visit.aborted) throw error
      }
    }
  }
  return {
    loaded: storage.loaded,
    get isRunning() {
      return lifecycle.isRunning
    },
    get isInMemory() {
      return lifecycle.is('inMemory')
    },
    get wasCleared() {
      return storage.clears > 0
    },
    moved: storage.moved,
    outbox: replica.outbox,
    stores: (collection) => spaces.storesCollection(collection),
    holds: (collection) => spaces.holdsCollection(collection),
    addPolicy: (policy) => replica.policies.add(policy),
    read: (space) => spaces.read(space),
    signalOf: (space) => spaces.signalOf(space),
    write: (puts) => storage.write(puts),
    update: (work) => storage.update(work),
    reminder: (topic) => new Reminder(connection.name, topic),

    tab,
    renew: (collection, keys) => expiry.renew(collection, keys),
    setUser(current) {
      previews.currentUser = current
    },
    exclusively: whileHere,
    announce(text, signal) {
      whileHere(`${ANNOUNCEMENT}${tab} ${text}`, signal, (held) =>
        unlessAborted(new Promise(() => undefined), held),
      ).catch(() => undefined)
    },
    async announcements() {
      const all = lifecycle.is('inMemory') ? [] : await announced(connection)
      return all.filter((text) => !text.startsWith(tab)).map((text) => text.slice(text.indexOf(' ') + 1))
    },

    onOps(listener) {
      opListeners.add(listener)
      return { dispose: () => opListeners.delete(listener) }
    },
  }
}
