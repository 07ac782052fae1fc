import { entryOf, type Dictionary } from '../../src/data/objects.js'
import { badArgument, checkOptions } from '../../src/errors.js'
import { ko, type Readable } from '../../src/knockout.js'
import type { Preview, Previewable } from '../../src/runtime/preview.js'
import type { Runtime } from '../../src/runtime/runtime.js'
import { readCount } from '../queries/count.js'
import { withDays } from '../queries/days.js'
import { resolve } from '../queries/resolve.js'
import { compileSort } from '../queries/sort.js'
import { QuerySubscription } from '../queries/subscriptions/query-subscription.js'
import type { Subscriptions } from '../queries/subscriptions/subscriptions.js'
import type { Shape } from '../relations/shape.js'
import type { Rows } from '../rows/rows.js'
import { Mapper } from './mapper.js'
import { queryOf, SortedResult, type Query } from './sorted-result.js'

const VIEW_OPTIONS = [
  'find',
  'sort',
  'nulls',
  'collation',
  'limit',
  'offset',
  'defaultLimit',
  'map',
  'cached',
]

/** What all the views and mirrors of a collection share. */
export interface CollectionParts {
  readonly runtime: Runtime
  readonly subscriptions: Subscriptions
  readonly rows: Rows
  readonly shape: Shape
  readonly watchedResults: Map<string, SortedResult>
  /** A view written inside a binding is made again whenever that runs. These keep its mapped items. */
  readonly inlineMappers: WeakMap<object, Mapper>
}

/** A view's options, read and checked. */
export interface Spec {
  readonly query: Query
  readonly limit: number | null
  readonly offset: number
  readonly mapper: Mapper | undefined
  /** Whether it shows what is here, even if the table stays on a server. */
  readonly isCached: boolean
}

/** Options, or a function or an observable that gives them. */
export function readOptions(owner: string, given: unknown, known: readonly string[]): Dictionary {
  const options: unknown = typeof given === 'function' ? (given as () => unknown)() : given
  checkOptions(owner, options, known)
  return options as Dictionary
}

/** What the windows on one view share: its options, its result and its mapped items. */
export class ViewSource implements Previewable {
  readonly spec: Readable<Spec>
  readonly previews = ko.observable<readonly Preview[]>([])
  onShown: Previewable['onShown']
  private readonly subscription: QuerySubscription<SortedResult>
  private mapper: Mapper | undefined

  constructor(
    readonly parts: CollectionParts,
    private readonly given: unknown,
    private readonly isInline: boolean,
  ) {
    this.subscription = new QuerySubscription(parts.subscriptions)
    this.spec = ko.pureComputed(() => {
      const options = readOptions('view', given, VIEW_OPTIONS)
      const sort = compileSort(
        options.sort,
        options.collation,
        parts.subscriptions.table.keyField,
        options.nulls,
      )
      const limit = readCount('limit', options.limit)
      const defaultLimit = readCount('defaultLimit', options.defaultLimit)
      return {
        query: queryOf(withDays(resolve(options.find, true), parts.rows.builder.days), sort),
        limit: limit === undefined ? (defaultLimit ?? null) : limit,
        offset: readCount('offset', options.offset) ?? 0,
        mapper: this.mapperFor(options.map),
        isCached: !!ko.unwrap(options.cached),
      }
    })
  }

  get collection(): string {
    return this.parts.rows.builder.name
  }

  resultFor(query: Query): SortedResult {
    const { shape, watchedResults } = this.parts
    return this.subscription.resultFor(
      query.id,
      () => watchedResults.get(query.id) ?? new SortedResult(shape, query, watchedResults),
    )
  }

  private mapperFor(option: unknown): Mapper | undefined {
    const map = ko.unwrap(option) as Mapper['map'] | null | undefined
    if (map === undefined || map === null) return undefined
    if (typeof map !== 'function') throw badArgument("A view's map", 'a function')
    const create = (): Mapper => new Mapper(map, (run) => this.parts.runtime.events.attempt(run))
    if (this.mapper && (this.mapper.map === map || this.isMadeAnew(map, this.mapper.map)))
      this.mapper.map = map
    else this.mapper = this.isInline ? entryOf(this.parts.inlineMappers, map, create) : create()
    return this.mapper
  }

  /**
   * An options function that has its `map` written out in it makes a new closure on every call, which is no reason to
   * map again. A bound function does not show its code, so it cannot be known for the same.
   */
  private isMadeAnew(map: Mapper['map'], last: Mapper['map']): boolean {
    if (String(map) !== String(last) || /\[native code]\s*}\s*$/.test(String(map))) return false
    return ko.ignoreDependencies(() => ko.unwrap(readOptions('view', this.given, VIEW_OPTIONS).map)) !== map
  }
}
