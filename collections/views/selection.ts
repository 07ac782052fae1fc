import { entryOf, type Dictionary } from '../../src/data/objects.js'
import { badArgument, checkOptions } from '../../src/errors.js'
import { ko, type Readable } from '../../src/knockout.js'
import type { Runtime } from '../../src/runtime/runtime.js'
import { readCount } from '../query/count.js'
import { resolve } from '../query/resolve.js'
import { compileSort } from '../query/sort.js'
import type { Rows } from '../rows/rows.js'
import type { Feed } from './feed.js'
import { Follower } from './follower.js'
import { Mapper } from './mapper.js'
import { Order, queryOf, type Query } from './order.js'

const VIEW_OPTIONS = ['find', 'sort', 'collation', 'limit', 'offset', 'defaultLimit', 'map']

/** What all the views of a collection share. */
export interface Stage {
  readonly runtime: Runtime
  readonly feed: Feed
  readonly rows: Rows
  readonly watchedOrders: Map<string, Order>
  /** A view written inside a binding is made again whenever that runs. These keep its mapped items. */
  readonly inlineMappers: WeakMap<object, Mapper>
}

/** A view's options, read and checked. */
export interface Spec {
  readonly query: Query
  readonly limit: number | null
  readonly offset: number
  readonly mapper: Mapper | undefined
}

/** Options, or a function or an observable that gives them. */
export function readOptions(owner: string, given: unknown, known: readonly string[]): Dictionary {
  const options: unknown = typeof given === 'function' ? (given as () => unknown)() : given
  checkOptions(owner, options, known)
  return options as Dictionary
}

/** What the windows on one view share: its options, its order and its mapped items. */
export class Selection {
  readonly spec: Readable<Spec>
  private readonly follower: Follower<Order>
  private mapping: { id: unknown; mapper: Mapper } | undefined

  constructor(
    readonly stage: Stage,
    given: unknown,
    private readonly isInline: boolean,
  ) {
    this.follower = new Follower(stage.feed)
    this.spec = ko.pureComputed(() => {
      const options = readOptions('view', given, VIEW_OPTIONS)
      const sort = compileSort(options.sort, options.collation, stage.feed.table.keyField)
      const limit = readCount('limit', options.limit)
      const defaultLimit = readCount('defaultLimit', options.defaultLimit)
      return {
        query: queryOf(resolve(options.find, true), sort),
        limit: limit === undefined ? (defaultLimit ?? null) : limit,
        offset: readCount('offset', options.offset) ?? 0,
        mapper: this.mapperFor(options.map),
      }
    })
  }

  orderFor(query: Query): Order {
    const { feed, watchedOrders } = this.stage
    return this.follower.resultFor(
      query.id,
      () => watchedOrders.get(query.id) ?? new Order(feed, query, watchedOrders),
    )
  }

  private mapperFor(option: unknown): Mapper | undefined {
    const map = ko.unwrap(option) as Mapper['map'] | null | undefined
    if (map === undefined || map === null) return undefined
    if (typeof map !== 'function') throw badArgument("A view's map", 'a function')
    const create = (): Mapper => new Mapper(map, (run) => this.stage.runtime.events.attempt(run))
    // An options function makes a new closure of the same code each time, which is no reason to map again.
    const id = ko.isObservable(option) ? map : String(map)
    if (this.mapping?.id !== id) {
      this.mapping = { id, mapper: this.isInline ? entryOf(this.stage.inlineMappers, map, create) : create() }
    }
    this.mapping.mapper.map = map
    return this.mapping.mapper
  }
}
