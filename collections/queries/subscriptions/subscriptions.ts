import { entryOf } from '../../../src/data/objects.js'
import { distinct, isTracking, type Readable } from '../../../src/knockout.js'
import { Signal } from '../../../src/signal.js'
import type { Doc, DocumentChange, Key } from '../../../src/stream/commit.js'
import { notifyOnCommit } from '../../../src/stream/notify-on-commit.js'
import type { Stream } from '../../../src/stream/stream.js'
import type { Table } from '../indexes/table.js'
import { Router } from './router.js'

/** What the router hands changes to. */
export interface Routed {
  follow(key: Key, before: Doc | undefined, after: Doc | undefined): void
  /** So much has changed that starting again is quicker. */
  invalidate(): void
}

/**
 * Carries a collection's changes to whatever is watching them. It holds nothing that is not watched:
 * a sleeping reader holds this instead, and asks on its next read whether anything has changed.
 */
export class Subscriptions {
  /** Goes up with every write. */
  revision = 0

  readonly router = new Router<Routed>()
  /** The watched queries of other collections that have this one's documents embedded. */
  readonly followers = new Set<(changes: readonly DocumentChange[]) => void>()
  /** The collections that have had such queries. Their sleeping readers must look again after a write here. */
  readonly dependants = new Set<Subscriptions>()
  private readonly forSleepers = new Signal()
  private readonly forQueries = new Signal()
  private readonly forKeys = new Map<Key, Set<Signal>>()
  /** Writes since the last notice, less those that were taken back. */
  private uncommittedWrites = 0
  private mustTellQueries = false

  constructor(
    readonly table: Table,
    readonly stream: Stream,
  ) {}

  /** Called inside a transaction. Results follow at once, and computeds turn stale, to notify at its end. */
  publish(changes: readonly DocumentChange[], isRollback = false): void {
    const { router, forKeys } = this
    const isMany = isBulk(changes.length, this.table.size)
    this.revision++
    for (const dependant of this.dependants) dependant.revision++
    if (isMany) for (const result of router.members.keys()) result.invalidate()
    for (const { key, before, after } of isMany && !forKeys.size ? [] : changes) {
      if (!isMany && router.members.size)
        for (const result of router.concerned(before, after)) result.follow(key, before, after)
      forKeys.get(key)?.forEach((signal) => signal.fire())
    }
    for (const follower of this.followers) follower(changes)
    for (const dependant of this.dependants) dependant.forSleepers.fire()
    this.uncommittedWrites += isRollback ? -1 : 1
    this.forSleepers.fire()
    this.stream.notifyLater(this.tellQueries, true)
  }

  /** Makes the running computed depend on the whole collection. */
  trackAll(): void {
    this.forQueries.track()
    // It may be reading writes that will be taken back.
    this.mustTellQueries ||= this.uncommittedWrites > 0 && isTracking()
  }

  /** Makes the running computed depend on one key alone. */
  trackKey(key: Key, aspect: 'content' | 'presence'): void {
    const read = (): unknown => (aspect === 'content' ? this.table.get(key) : this.table.slots.has(key))
    notifyOnCommit(this.stream, this.watchKey(key, read), true)()
  }

  isWatched(key: Key): boolean {
    return this.forKeys.has(key)
  }

  /** A computed of `read` that looks again after writes to one key. */
  watchKey<T>(key: Key, read: () => T): Readable<T> {
    const { forKeys } = this
    return this.watch(read, (signal) => {
      const signals = entryOf(forKeys, key, () => new Set()).add(signal)
      return () => signals.delete(signal) && !signals.size && forKeys.delete(key)
    })
  }

  /**
   * A computed of `read`. When it gets a subscriber, `wake` must arrange for the signal to fire on every
   * write that matters, and return how to stop that.
   */
  watch<T>(read: () => T, wake: (signal: Signal) => () => void): Readable<T> {
    const signal = new Signal()
    let sleep: (() => void) | undefined
    const computed = distinct(() => {
      signal.track()
      if (!sleep) this.forSleepers.track()
      return read()
    })
    const toggle = (isAwake: boolean): void => {
      sleep?.()
      sleep = isAwake ? wake(signal) : undefined
      signal.fire()
    }
    computed.subscribe(() => toggle(true), null, 'awake')
    computed.subscribe(() => toggle(false), null, 'asleep')
    return computed
  }

  dispose(): void {
    for (const result of this.router.members.keys()) this.router.delete(result)
    this.forKeys.clear()
    this.followers.clear()
  }

  private readonly tellQueries = (): void => {
    const mustTell = this.uncommittedWrites > 0 || this.mustTellQueries
    this.uncommittedWrites = 0
    this.mustTellQueries = false
    if (mustTell) this.forQueries.fire()
  }
}

/** A batch this large, and a quarter of the table, is cheaper to query afresh than to follow. */
export function isBulk(changes: number, size: number): boolean {
  return changes > 256 && changes * 4 > size
}
