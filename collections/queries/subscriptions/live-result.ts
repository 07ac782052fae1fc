import type { Signal } from '../../../src/signal.js'
import type { Doc, Key } from '../../../src/stream/commit.js'
import type { Condition } from '../compile.js'
import type { Matches } from '../indexes/table-query.js'
import { work } from '../indexes/work.js'
import type { Test } from '../values/path.js'
import { isBulk, type Routed, type Subscriptions } from './subscriptions.js'

/** A query, made ready for one collection. */
export interface Selection {
  /** Those on stored fields, and their test. */
  readonly conditions: readonly Condition[]
  readonly test: Test
  /** The other collections that it reads. */
  readonly sources: readonly Subscriptions[]
  /** There if it reads any path that is not stored. The documents of a run then have those embedded. */
  readonly embedded?: {
    readonly embed: (doc: Doc) => Doc
    readonly test: Test
    /** Tells of the keys that writes to other documents affect, until the result is called. */
    watch(onAffected: (keys: Key[]) => void): () => void
  }
  run(): Matches
}

/** What a query has found. While it is watched it follows each write; otherwise it is rebuilt on demand. */
export abstract class LiveResult implements Routed {
  private readonly watchers = new Set<Signal>()
  private isStale = true
  /** While unwatched: the collection's revision when this was last right. */
  private revision = 0
  /** The matches with their embedded values, which could not be made again once those have changed. */
  private readonly members = new Map<Key, Doc>()
  private stopWatchingRelated: (() => void) | undefined

  constructor(
    protected readonly subscriptions: Subscriptions,
    protected readonly selection: Selection,
  ) {}

  protected abstract rebuild(run: Matches): void
  /** Each document is given only if it matches. */
  protected abstract replace(before: Doc | undefined, after: Doc | undefined): void

  get isWatched(): boolean {
    return this.watchers.size > 0
  }

  /** Makes the result current, if it is not. */
  refresh(): this {
    this.checkRevision()
    if (!this.isStale) return this
    const { selection, members } = this
    const run = selection.run()
    const { keyField } = this.subscriptions.table
    members.clear()
    if (selection.embedded) for (const doc of run.unsorted()) members.set(doc[keyField] as Key, doc)
    this.rebuild(run)
    this.isStale = false
    return this
  }

  addWatcher(signal: Signal): void {
    this.checkRevision()
    if (!this.isWatched) {
      this.subscriptions.router.add(this, this.selection.conditions)
      this.stopWatchingRelated = this.selection.embedded?.watch((keys) => this.followRelated(keys))
    }
    this.watchers.add(signal)
  }

  deleteWatcher(signal: Signal): void {
    if (!this.watchers.delete(signal) || this.isWatched) return
    this.subscriptions.router.delete(this)
    this.stopWatchingRelated?.()
    this.revision = this.subscriptions.revision
  }

  follow(key: Key, before: Doc | undefined, after: Doc | undefined): void {
    if (this.take(key, before, after)) this.announce()
  }

  private followRelated(keys: readonly Key[]): void {
    const { table } = this.subscriptions
    const affected = [...new Set(keys)]
    if (isBulk(affected.length, table.size)) return this.invalidate()
    if (affected.filter((key) => this.take(key, undefined, table.get(key))).length) this.announce()
  }

  /** Returns whether the result may have changed. */
  private take(key: Key, before: Doc | undefined, after: Doc | undefined): boolean {
    if (this.isStale) return true
    const { test, embedded } = this.selection
    work.examined++
    try {
      let left = before && !embedded && test(before) ? before : undefined
      let entered = after && test(after) ? after : undefined
      if (embedded) {
        left = this.members.get(key)
        entered &&= embedded.embed(entered)
        if (entered && embedded.test(entered)) this.members.set(key, entered)
        else this.members.delete(key)
        entered = this.members.get(key)
      }
      if (!left && !entered) return false
      this.replace(left, entered)
    } catch {
      // A `$where` threw. That must not break the write: the rebuild meets the error again and reports it.
      this.isStale = true
    }
    return true
  }

  invalidate(): void {
    this.isStale = true
    this.announce()
  }

  private announce(): void {
    for (const signal of this.watchers) signal.fire()
  }

  private checkRevision(): void {
    if (this.isWatched || this.revision === this.subscriptions.revision) return
    this.isStale = true
    this.revision = this.subscriptions.revision
  }
}
