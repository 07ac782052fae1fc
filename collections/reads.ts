import type { Paged } from '../src/bindings/named-view.js'
import { isPlain, type Dictionary } from '../src/data/objects.js'
import { badArgument, checkOptions } from '../src/errors.js'
import type { Disposable } from '../src/knockout.js'
import { isTracking, ko } from '../src/knockout.js'
import { PREVIEWABLE } from '../src/runtime/preview.js'
import { isKey, type Doc, type Key } from '../src/stream/commit.js'
import { readCount } from './queries/count.js'
import { withDays } from './queries/days.js'
import type { Explanation } from './queries/indexes/table-query.js'
import { badQuery, resolve } from './queries/resolve.js'
import { compileSort, type Sort } from './queries/sort.js'
import type { Selection } from './queries/subscriptions/live-result.js'
import { compare, fingerprint } from './queries/values/compare.js'
import { itemsAt } from './queries/values/path.js'
import { select } from './relations/selection.js'
import type { Rows } from './rows/rows.js'
import { openAggregate } from './views/aggregate.js'
import { questionOf } from './views/frames.js'
import { queryOf } from './views/sorted-result.js'
import { ViewSource, type CollectionParts } from './views/view-source.js'
import { openWindow } from './views/window.js'

/** The calls of a collection that only read. `Collection<T>` in types.ts has their types. */
export abstract class CollectionReads {
  abstract readonly parts: CollectionParts

  get rows(): Rows {
    return this.parts.rows
  }

  get(key: Key): Doc | undefined {
    return this.rows.builder.expose(this.lookUp(key, 'content'))
  }

  row(key: Key): object | undefined {
    const doc = this.lookUp(key, 'presence')
    return doc && this.rows.rowOf(doc)
  }

  async load(given: unknown, options: Dictionary = {}): Promise<Doc | Doc[] | undefined> {
    const { runtime, shape, rows } = this.parts
    await new Promise<void>((resolve) => runtime.whenLoaded(resolve))
    const demand = rows.demand()
    if (isKey(given)) {
      await demand?.load(rows.formerKeys.current(given))
      return this.get(given)
    }
    if (!isPlain(ko.unwrap(given))) throw badArgument('The first argument of load', 'a key or a query')
    if (!demand || options.cached) return this.find(given, options)
    const { sort, offset, limit } = this.readOptions(options)
    const query = queryOf(withDays(resolve(given, false), rows.builder.days), sort)
    return rows.builder.exposeAll([...(await demand.query(questionOf(shape, query), { offset, limit }))])
  }

  distinct(path: string, find?: unknown, options: Dictionary = {}): unknown[] {
    if (typeof path !== 'string' || !path) throw badQuery('distinct needs a dot path.')
    this.rows.checkWhole('distinct', options)
    const values = this.query(find, [path])
      .run()
      .unsorted()
      .flatMap((doc) => itemsAt(doc, path.split('.')))
    const byPrint = new Map(
      values.filter((value) => value !== undefined).map((value) => [fingerprint(value), value]),
    )
    return [...byPrint.values()].sort(compare).map(this.rows.builder.expose)
  }

  find(find?: unknown, options: Dictionary = {}): Doc[] {
    this.rows.checkWhole('find', options)
    return this.rows.builder.exposeAll(this.window(find, options).docs)
  }

  findOne(find?: unknown, options?: Dictionary): Doc | undefined {
    return this.find(find, { ...options, limit: 1 })[0]
  }

  count(find?: unknown, options: Dictionary = {}): number {
    this.rows.checkWhole('count', options)
    return this.query(find).run().count()
  }

  explain(find?: unknown, options: Dictionary = {}): Explanation {
    for (const index of this.parts.subscriptions.table.indexes.values()) index.stopPostponing()
    const { plan, docs } = this.window(find, options)
    return { ...plan, returned: docs.length }
  }

  view(options: unknown = {}): Paged<unknown, Doc> {
    return this.open('view', options, true) as Paged<unknown, Doc>
  }

  aggregate(options: unknown): Disposable {
    return this.open('aggregate', options, true)
  }

  /** `isChecked` reads the options now, so that bad ones throw here and not at the first read. */
  open(kind: 'view' | 'aggregate', options: unknown, isChecked: boolean): Disposable {
    if (kind === 'aggregate') return openAggregate(this.parts, options, isChecked)
    const source = new ViewSource(this.parts, options, isTracking())
    if (isChecked) source.spec.peek()
    return Object.assign(openWindow(source), { [PREVIEWABLE]: source })
  }

  private lookUp(key: Key, aspect: 'content' | 'presence'): Doc | undefined {
    const { subscriptions, rows } = this.parts
    const { table } = subscriptions
    if (isTracking()) subscriptions.trackKey(key, aspect)
    const doc = table.get(key)
    if (doc && isTracking()) rows.sync.peek()?.demand?.want(key)
    if (doc) return doc
    const current = rows.formerKeys.current(key)
    if (isTracking() && current !== key) subscriptions.trackKey(current, aspect)
    if (isTracking() && isKey(current) && !table.get(current)) rows.demand()?.want(current)
    return table.get(current)
  }

  private query(find: unknown, otherPaths?: readonly string[]): Selection {
    const { subscriptions, shape, rows } = this.parts
    subscriptions.trackAll()
    const selection = select(shape, withDays(resolve(find, false), rows.builder.days), otherPaths)
    for (const source of selection.sources) source.trackAll()
    return selection
  }

  private readOptions(options: Dictionary): { sort: Sort; offset: number; limit: number | null } {
    checkOptions('find', options, ['sort', 'nulls', 'collation', 'limit', 'offset', 'cached'])
    return {
      offset: readCount('offset', options.offset) ?? 0,
      limit: readCount('limit', options.limit) ?? null,
      sort: compileSort(options.sort, options.collation, this.rows.builder.key, options.nulls),
    }
  }

  private window(find: unknown, options: Dictionary): { docs: Doc[]; plan: Explanation } {
    const { sort, offset, limit } = this.readOptions(options)
    const end = offset + (limit ?? Infinity)
    const selection = this.query(
      find,
      sort.keys.map(({ path }) => path),
    )
    const run = selection.run()
    const sorted = run.sorted(sort, end)
    const docs = offset || end < sorted.length ? sorted.slice(offset, end) : sorted
    return {
      docs: selection.embedded ? this.parts.subscriptions.table.storedFor(docs) : docs,
      plan: run.plan,
    }
  }
}
