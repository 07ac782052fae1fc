import type { Doc } from '../../src/stream/commit.js'
import { testOf, type Condition } from '../query/compile.js'
import type { Test } from '../values/path.js'
import { QueryRun } from '../table/query-run.js'
import { work } from '../table/work.js'
import type { Subscriptions } from './subscriptions.js'
import type { Signal } from '../../src/signal.js'

/** What a query has found. While it is watched it follows each write; otherwise it is rebuilt on demand. */
export abstract class LiveResult {
  private readonly test: Test
  private readonly watchers = new Set<Signal>()
  private isStale = true
  /** While unwatched: the collection's revision when this was last right. */
  private revision = 0

  constructor(
    protected readonly subscriptions: Subscriptions,
    readonly conditions: readonly Condition[],
  ) {
    this.test = testOf(conditions)
  }

  protected abstract rebuild(run: QueryRun): void
  /** Each document is given only if it matches. */
  protected abstract replace(before: Doc | undefined, after: Doc | undefined): void

  get isWatched(): boolean {
    return this.watchers.size > 0
  }

  /** Makes the result current, if it is not. */
  refresh(): this {
    this.checkRevision()
    if (this.isStale) this.rebuild(new QueryRun(this.subscriptions.table, this.conditions))
    this.isStale = false
    return this
  }

  addWatcher(signal: Signal): void {
    this.checkRevision()
    if (!this.isWatched) this.subscriptions.router.add(this, this.conditions)
    this.watchers.add(signal)
  }

  deleteWatcher(signal: Signal): void {
    if (!this.watchers.delete(signal) || this.isWatched) return
    this.subscriptions.router.delete(this)
    this.revision = this.subscriptions.revision
  }

  follow(before: Doc | undefined, after: Doc | undefined): void {
    if (this.isStale) return this.announce()
    work.examined++
    try {
      const left = before && this.test(before) ? before : undefined
      const entered = after && this.test(after) ? after : undefined
      if (!left && !entered) return
      this.replace(left, entered)
    } catch {
      // A `$where` threw. That must not break the write: the rebuild meets the error again and reports it.
      this.isStale = true
    }
    this.announce()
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
