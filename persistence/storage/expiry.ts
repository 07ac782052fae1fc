import type { Dictionary } from '../../src/data/objects.js'
import type { PluginHost } from '../../src/store/plugin.js'
import { addressOf, type DocumentWrite, type Key } from '../../src/stream/commit.js'
import { CHECKPOINTS, type Put } from '../format/spaces.js'
import { Timer } from '../page/timer.js'
import { neededByOutbox } from '../replica/needed.js'
import type { Storage } from './storage.js'

const writtenSpace = (collection: string): string => `written:${collection}`

/** Drops documents some time after their last write. The time of each write is saved with it. */
export class Expiry {
  private readonly timer = new Timer()
  private readonly lifetimes: Map<string, number>

  constructor(
    private readonly host: PluginHost,
    private readonly storage: Storage,
    lifetimes: Dictionary<number>,
  ) {
    this.lifetimes = new Map(Object.entries(lifetimes))
    if (!this.lifetimes.size) return
    host.store.on('commit', ({ origin, changes }, plugin) => {
      if ((plugin === host.name && origin !== 'expire') || host.suspended.peek()) return
      storage.write(
        changes.flatMap((change) => {
          if (!('key' in change) || !this.lifetimes.has(change.collection)) return []
          return {
            space: writtenSpace(change.collection),
            key: change.key,
            after: change.after && Date.now(),
          }
        }),
      )
    })
    // Asked for now, the first sweep is part of the save that loads.
    storage.update(() => this.sweep()).catch(() => this.timer.isSet || this.plan(1000))
  }

  /** A server has shown these documents to be current, which counts as a write. */
  renew(collection: string, keys: () => Iterable<Key>): void {
    const lifetime = this.lifetimes.get(collection)
    if (!lifetime) return
    const space = writtenSpace(collection)
    const written = this.storage.replica.spaces.read<number>(space)
    const now = Date.now()
    // Times that are nearly right are left, so that frequent pulls do not keep the disk busy.
    const stale = [...keys()].filter((key) => now - (written.get(key) ?? now) > lifetime / 100)
    this.storage.write(stale.map((key) => ({ space, key, after: now })))
  }

  /** When the first of some documents expires. */
  endOf(collection: string, keys: readonly Key[]): number {
    const written = this.storage.replica.spaces.read<number>(writtenSpace(collection))
    const lifetime = this.lifetimes.get(collection) ?? Infinity
    return Math.min(...keys.map((key) => (written.get(key) ?? Date.now()) + lifetime))
  }

  dispose(): void {
    this.lifetimes.clear()
    this.timer.cancel()
  }

  private plan(ms: number): void {
    if (!this.lifetimes.size) return
    this.timer.set(ms, () => {
      const { removals, stamps, next } = this.survey()
      if (!removals.length && !stamps.length) this.plan(next)
      else this.storage.update(() => this.sweep()).catch(() => this.timer.isSet || this.plan(30_000))
    })
  }

  private sweep(): void {
    const { removals, stamps, next } = this.survey()
    // Without its checkpoint, the next pull brings the documents back.
    const forgotten = [...new Set(removals.map(({ collection }) => collection))].map((key) => ({
      space: CHECKPOINTS,
      key,
      after: undefined,
    }))
    this.host.apply(removals, 'expire')
    this.storage.write([...stamps, ...forgotten])
    this.plan(next)
  }

  /** What is due now, which documents have no time yet, and how long until the next look. */
  private survey(): { removals: DocumentWrite[]; stamps: Put[]; next: number } {
    const { spaces, outbox } = this.storage.replica
    const now = Date.now()
    const removals: DocumentWrite[] = []
    const stamps: Put[] = []
    const needed = neededByOutbox(this.host, outbox)
    let next = Infinity
    for (const [collection, lifetime] of this.lifetimes) {
      const documents = this.host.collections.get(collection)
      const written = spaces.read<number>(writtenSpace(collection))
      let soonest = lifetime
      for (const doc of documents?.all() ?? []) {
        const key = doc[documents?.key as string] as Key
        const left = (written.get(key) ?? now) + lifetime - now
        if (!written.has(key)) stamps.push({ space: writtenSpace(collection), key, after: now })
        if (left <= 0 && !needed.has(addressOf(collection, key)))
          removals.push({ collection, key, after: undefined })
        else soonest = Math.min(soonest, left)
      }
      // A survey goes through every document, so it is not repeated for each one that falls due.
      next = Math.min(next, Math.max(soonest, Math.min(1000, lifetime / 10)))
    }
    return { removals, stamps, next }
  }
}
