import { isGeneratedKey } from '../../../src/data/generated-keys.js'
import { entryOf, type Dictionary } from '../../../src/data/objects.js'
import type { DepotError } from '../../../src/errors.js'
import type { Disposable } from '../../../src/knockout.js'
import type { Demand, DemandWindow, Question, Stretch } from '../../../src/runtime/demand.js'
import type { MountedCollection } from '../../../src/runtime/mounted.js'
import { Signal } from '../../../src/signal.js'
import { mountedOf } from '../../../src/store/plugin.js'
import { isOwn, type Commit, type Doc, type Key } from '../../../src/stream/commit.js'
import { OUTBOX } from '../../format/spaces.js'
import { countAcknowledged } from '../cache/acknowledged.js'
import { documentsOf, keysOf, type Parts } from '../cache/parts.js'
import { asDepotError, type Job } from '../session/job.js'
import { Lookups } from './lookups.js'
import { withEditsOnTop, type StoredPage } from './overlay.js'
import { RemoteTable, type Block } from './table.js'
import { blockSize, joined, PagedWindow, type Slot } from './window.js'

export interface DemandOptions {
  /** Makes a job that takes part in the status of sync. */
  readonly job: (work: (signal: AbortSignal) => Promise<void>) => Job
  /** Starts a job, unless sync is paused or the session has lapsed. */
  readonly start: (job: Job) => void
  readonly checkRunning: () => Promise<void>
  readonly checkUser: () => void
  readonly onEnd: () => void
}

/** Decides when to ask for the pages and documents of one collection whose table stays on its server. */
export class Demands implements Demand {
  readonly table: RemoteTable
  /** Fires when a slot's state has changed. */
  readonly changed = new Signal()
  /** Why the last `renew` has failed. */
  renewalError: DepotError | undefined
  private readonly lookups: Lookups
  private readonly slots = new Map<string, Slot>()
  private readonly wanted = new Set<Key>()
  /** The keys that the server has been asked for in vain, until the next refresh. */
  private readonly missed = new Set<Key>()
  private readonly wanting: Job
  private readonly subscriptions: Disposable[]
  private askedAfter: number

  constructor(
    readonly parts: Parts,
    readonly collection: string,
    private readonly options: DemandOptions,
  ) {
    const { storage, host } = parts
    this.table = new RemoteTable(parts, collection, () => this.slots.keys())
    this.lookups = new Lookups(parts, collection, this.table)
    this.wanting = options.job((signal) => this.loadWanted(signal))
    this.askedAfter = countAcknowledged(parts, collection)
    this.subscriptions = [
      storage.signalOf(OUTBOX).subscribe(() => this.followEdits()),
      host.store.on('commit', (commit) => this.followCommit(commit)),
    ]
  }

  get jobs(): Job[] {
    return [this.wanting, ...[...this.slots.values()].map(({ job }) => job)]
  }

  window(scrolls: boolean): DemandWindow {
    return new PagedWindow(this, scrolls)
  }

  want(key: Key): void {
    const { parts, collection } = this
    if (this.missed.has(key) || this.wanted.has(key) || isGeneratedKey(key)) return
    if (
      documentsOf(parts, collection).get(key)
        ? this.table.isCurrent(key)
        : keysOf(parts, collection).isRemoved(key)
    )
      return
    if (this.wanted.add(key).size === 1) queueMicrotask(() => this.options.start(this.wanting))
  }

  async load(key: Key): Promise<void> {
    const { parts, collection } = this
    if (parts.storage.outbox.entriesFor(collection, key).at(0)?.value) return
    try {
      await this.once((signal) => this.lookups.loadKeys([key], signal))
    } catch (error) {
      if ((error as DepotError).code !== 'OFFLINE' || !documentsOf(parts, collection).get(key)) throw error
    }
  }

  query(question: Question, { offset, limit }: Stretch): Promise<readonly Doc[]> {
    const { table } = this
    return this.once(async (signal) => {
      const pages: StoredPage[] = []
      const seen = new Map<Key, Doc | undefined>()
      const size = blockSize(table, { offset, limit }, false)
      const start = offset - (offset % size)
      for (let at = start; at < offset + (limit ?? Infinity) && pages.at(-1)?.more !== false; at += size) {
        const block = table.blockAt(question, at, size)
        await table.load(block, signal)
        if (blockSize(table, { offset, limit }, false) !== size)
          return this.query(question, { offset, limit })
        pages.push(table.stored(block) ?? { keys: [], more: false, acknowledged: 0 })
        // A long result may not fit in the cache.
        for (const key of pages[pages.length - 1].keys)
          seen.set(key, documentsOf(this.parts, this.collection).get(key))
      }
      const { docs } = withEditsOnTop(this.parts, this.collection, question, joined(pages), start, (key) =>
        seen.get(key),
      )
      return docs.slice(offset - start, offset - start + (limit ?? Infinity))
    })
  }

  /** Equal requests are shared. */
  watch(block: Block): Slot {
    const slot = entryOf(this.slots, block.id, () => {
      const made: Slot = {
        block,
        watchers: 0,
        isFresh: false,
        job: this.options.job((signal) => this.loadSlot(made, signal)),
      }
      this.options.start(made.job)
      return made
    })
    slot.watchers++
    return slot
  }

  /** A request that nobody waits for is aborted. */
  release(slot: Slot): void {
    slot.watchers--
    if (slot.watchers > 0) return
    this.slots.delete(slot.block.id)
    slot.job.stop()
    this.options.onEnd()
  }

  slotOf({ id }: Block): Slot | undefined {
    return this.slots.get(id)
  }

  /** Asks again for all that is watched. */
  async renew(): Promise<void> {
    const { parts, collection } = this
    const mounted = mountedOf(parts.host, collection) as MountedCollection
    const listed = new Set(
      [...this.slots.values()].flatMap(({ block }) => this.table.stored(block)?.keys ?? []),
    )
    const held = [...this.missed, ...mounted.all().map((doc) => doc[mounted.key] as Key)].filter(
      (key) => mounted.isHeld(key) && !listed.has(key),
    )
    this.missed.clear()
    this.table.confirmed.clear()
    for (const key of held) if (!parts.storage.outbox.entriesFor(collection, key).length) this.wanted.add(key)
    const jobs = this.jobs.filter((job) => job !== this.wanting || this.wanted.size)
    // A try that is under way may still be one with the old session.
    const results = await Promise.allSettled(jobs.map((job) => (job.error ? job.run() : job.join())))
    const errors = results.flatMap((result) =>
      result.status === 'rejected' ? (result.reason as DepotError) : [],
    )
    // A page that nobody watches any longer has been stopped, which is no failure.
    this.renewalError = errors.find(({ code }) => code !== 'CLOSED')
  }

  /** What has been asked for, and what is cached. */
  describe(): Dictionary[] {
    const { collection, table } = this
    const asked = [...this.slots.values()].map(
      ({ block: { question, offset, limit }, isFresh, job, refusal }) => {
        return {
          collection,
          find: question.find,
          sort: question.sort,
          offset,
          limit,
          isFresh,
          error: refusal ?? job.error ?? undefined,
        }
      },
    )
    return [
      { collection, cached: mountedOf(this.parts.host, collection)?.size, pages: table.pages.size },
      ...asked,
    ]
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose()
  }

  private async once<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    await this.options.checkRunning()
    this.options.checkUser()
    return work(this.wanting.signal).catch((cause: unknown) => Promise.reject(asDepotError(cause)))
  }

  private async loadSlot(slot: Slot, signal: AbortSignal): Promise<void> {
    const mayEvict = !slot.isHealing
    this.options.checkUser()
    Object.assign(slot, { isHealing: false, refusal: undefined, isFresh: false })
    try {
      await this.lookups.loadBlock(slot.block, signal, mayEvict)
      slot.isFresh = true
    } catch (error) {
      const { code, status } = error as DepotError
      if (signal.aborted || (code !== 'BAD_QUERY' && status !== 400 && status !== 422)) throw error
      slot.refusal = error as DepotError
      this.parts.host.report(error)
    }
  }

  private async loadWanted(signal: AbortSignal): Promise<void> {
    this.options.checkUser()
    while (this.wanted.size) {
      const keys = [...this.wanted]
      for (const key of await this.lookups.loadKeys(keys, signal)) this.missed.add(key)
      for (const key of keys) this.wanted.delete(key)
    }
  }

  /** Once all edits are sent, the server's own answer takes the place of the pages that had them on top. */
  private followEdits(): void {
    const count = countAcknowledged(this.parts, this.collection)
    const isWaiting =
      [...this.parts.storage.outbox.keysIn(this.collection)].length > 0 && count - this.askedAfter < 500
    if (count === this.askedAfter || isWaiting) return
    this.askedAfter = count
    for (const { job } of this.slots.values()) this.options.start(job)
  }

  private followCommit({ changes, origin }: Commit): void {
    const left = new Set<Key>()
    for (const change of origin === 'load' ? [] : changes) {
      if (!('key' in change) || change.collection !== this.collection) continue
      if (change.after) this.table.noteShown([change.key])
      else this.table.forget(change.key)
      if (change.after && !isOwn(origin)) this.table.confirmed.add(change.key)
      if (!change.after && origin !== 'reset' && keysOf(this.parts, this.collection).isAbsent(change.key))
        left.add(change.key)
    }
    for (const slot of left.size ? this.slots.values() : []) {
      if (this.table.stored(slot.block)?.keys.every((key) => !left.has(key))) continue
      slot.isHealing = true
      this.options.start(slot.job)
    }
  }
}
