import type { Dictionary } from '../../src/data/objects.js'
import type { Signal } from '../../src/signal.js'
import type { Doc } from '../../src/stream/commit.js'
import { compile } from '../queries/compile.js'
import type { Explanation, Matches } from '../queries/indexes/table-query.js'
import type { Sort } from '../queries/sort.js'
import { LiveResult } from '../queries/subscriptions/live-result.js'
import { fingerprint } from '../queries/values/compare.js'
import { select } from '../relations/selection.js'
import type { Shape } from '../relations/shape.js'
import { SortedList } from './sorted-list.js'

export interface Query {
  /** The same for equal queries. */
  readonly id: string
  readonly find: Dictionary
  readonly sort: Sort
}

export function queryOf(find: Dictionary, sort: Sort): Query {
  // A bad query is refused now, and not at the first read.
  compile(find)
  return { id: fingerprint([find, sort.keys, sort.collation, sort.nulls]), find, sort }
}

/** The documents that match a query, in order. Every window on a view is a slice of one. */
export class SortedResult extends LiveResult {
  readonly docs: SortedList<Doc>
  /** Goes up whenever a document enters, leaves or may have moved. */
  moves = 0
  /** How it was last built. */
  plan: Explanation | undefined

  /** `watched` holds the results that have a watcher, so that views with equal queries can share one. */
  constructor(
    shape: Shape,
    readonly query: Query,
    private readonly watched: Map<string, SortedResult>,
  ) {
    super(
      shape.subscriptions,
      select(
        shape,
        query.find,
        query.sort.keys.map(({ path }) => path),
      ),
    )
    this.docs = new SortedList(query.sort.compare)
  }

  /** The stored documents in a window. */
  slice(offset: number, limit: number): Doc[] {
    const docs = this.docs.slice(offset, limit)
    return this.selection.embedded ? this.subscriptions.table.storedFor(docs) : docs
  }

  override addWatcher(signal: Signal): void {
    super.addWatcher(signal)
    if (!this.watched.has(this.query.id)) this.watched.set(this.query.id, this)
  }

  override deleteWatcher(signal: Signal): void {
    super.deleteWatcher(signal)
    if (!this.isWatched && this.watched.get(this.query.id) === this) this.watched.delete(this.query.id)
  }

  protected rebuild(run: Matches): void {
    this.docs.reset(run.sorted(this.query.sort))
    this.plan = { ...run.plan, returned: this.docs.size }
    this.moves++
  }

  protected replace(before: Doc | undefined, after: Doc | undefined): void {
    if (before && after && !this.query.sort.compare(before, after)) return this.docs.remove(before, after)
    if (before) this.docs.remove(before)
    if (after) this.docs.add(after)
    this.moves++
  }
}
