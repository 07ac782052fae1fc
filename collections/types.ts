import type { Paged, WindowOptions } from '../src/bindings/named-view.js'
import type { FieldType } from '../src/data/field-types.js'
import type { Dictionary } from '../src/data/objects.js'
import type { DepotError } from '../src/errors.js'
import type { Disposable, Readable, Source } from '../src/knockout.js'
import type { Definition } from '../src/runtime/definition.js'
import type { SyncState } from '../src/runtime/mounted.js'
import type { Key } from '../src/stream/commit.js'
import type { Schema } from './documents/schema.js'
import type { Collation } from './query/sort.js'
import type { Find, Live, Patch, Path, SortBy, ValueAt } from './query/types.js'
import type { Explanation } from './table/query-run.js'

export interface CollectionOptions<T> {
  /** The field that holds a document's key. `id` by default. */
  key?: NoInfer<keyof T & string>
  indices?: readonly NoInfer<Path<T>>[]
  unique?: readonly NoInfer<Path<T>>[]
  /** Fields that the data may not show yet, and the types that text takes in them. */
  fields?: NoInfer<{ [P in Path<T, false>]?: FieldType }>
  schema?: Schema<T>
  /** Fields that are stored, never sent to a server, and kept through pulls. */
  local?: readonly NoInfer<Path<T, false>>[]
}

/** A field of a row. Besides a value of its type, it takes text from an input. */
export interface Field<V> extends Readable<V> {
  (value: V | string): void
}

export type Row<T> = { readonly [K in keyof T]-?: Field<T[K]> } & {
  readonly $key: Key
  readonly $doc: Readable<T>
  /** The last refusal whose field has not been written since, or `null`. */
  readonly $error: Readable<DepotError | null>
  /** Whether a server has the document as it is here. */
  readonly $sync: Readable<SyncState>
  $at<P extends Path<T, false>>(path: P): Field<ValueAt<T, P>>
}

export interface FindOptions<T> {
  sort?: SortBy<T>
  collation?: Collation
  limit?: number | null
  offset?: number
}

export interface ViewOptions<T, Item = Row<T>> {
  find?: Live<Find<T, true>>
  sort?: Live<SortBy<T>>
  collation?: Live<Collation>
  limit?: Live<number | null>
  offset?: Live<number>
  /** Used where no `limit` is given. `null`, the default, is all. */
  defaultLimit?: Live<number | null>
  map?: ((row: Row<T>) => Item) | Source<(row: Row<T>) => Item>
}

/** TypeScript lets a function return more than its type names, so the names in `find` are checked apart. */
type OnlyPathsOf<T, Given> = {
  find?: Source<unknown> | { [Name in keyof Given]: Name extends keyof Find<T> ? unknown : never }
}

/** A read-only observable array of rows. */
export interface View<T, Item = Row<T>> extends Paged<Item, T> {
  window(options?: WindowOptions): View<T, Item>
  slice(start?: number, end?: number): Item[]
  indexOf(item: Item): number
}

export type Measure<T> =
  { $count: true } | { $sum: Path<T> } | { $avg: Path<T> } | { $min: Path<T> } | { $max: Path<T> }

export interface AggregateOptions<T, By, Values> {
  find?: Live<Find<T, true>>
  groupBy?: By | Source<By>
  values: Values
}

export type Group<T, By, Values> = {
  readonly key: By extends string ? Exclude<ValueAt<T, By>, undefined> | null : null
} & {
  readonly [Name in keyof Values]: Values[Name] extends { $min: infer P } | { $max: infer P }
    ? Exclude<ValueAt<T, P>, undefined> | null
    : Values[Name] extends { $avg: unknown }
      ? number | null
      : number
}

export type Aggregate<T, By, Values> = Readable<Group<T, By, Values>[]> & Disposable

/** What `insert` takes. Which field is the key is not known to the types, so the usual names may be left out. */
export type NewDocument<T> = T | Omit<T, 'id'> | Omit<T, '_id'>

export type Update<T> = Patch<T> | ((doc: T) => T)

/** A collection in a store. docs/collections.md describes each call. */
export interface Collection<T> {
  insert(docs: readonly NewDocument<T>[]): T[]
  insert(doc: NewDocument<T>): T
  upsert(docs: readonly T[]): T[]
  upsert(doc: T): T
  update(key: Key, change: Update<T>): T
  updateWhere(find: Find<T>, change: Update<T>): number
  remove(keys: Key | readonly Key[]): number
  removeWhere(find: Find<T>): number
  clear(): number
  replace(docs: readonly T[], find?: Find<T>): void
  get(key: Key): T | undefined
  find(find?: Find<T>, options?: FindOptions<T>): T[]
  findOne(find?: Find<T>, options?: FindOptions<T>): T | undefined
  count(find?: Find<T>): number
  explain(find?: Find<T>, options?: FindOptions<T>): Explanation
  row(key: Key): Row<T> | undefined
  view<Item = Row<T>, Given = unknown>(
    options: () => ViewOptions<T, Item> & OnlyPathsOf<T, Given>,
  ): View<T, Item>
  view<Item = Row<T>>(options?: ViewOptions<T, Item>): View<T, Item>
  aggregate<const Values extends Dictionary<Measure<T>>, const By extends Path<T> | undefined = undefined>(
    options: AggregateOptions<T, By, Values> | (() => AggregateOptions<T, By, Values>),
  ): Aggregate<T, By, Values>
}

/** A collection in a config. Its views and aggregates go into the config's `views`. */
export interface CollectionDefinition<T> extends Definition<Collection<T>> {
  view<Item = Row<T>, Given = unknown>(
    options: (context: never) => ViewOptions<T, Item> & OnlyPathsOf<T, Given>,
  ): Definition<View<T, Item>>
  view<Item = Row<T>>(options?: ViewOptions<T, Item>): Definition<View<T, Item>>
  aggregate<const Values extends Dictionary<Measure<T>>, const By extends Path<T> | undefined = undefined>(
    options: AggregateOptions<T, By, Values> | ((context: never) => AggregateOptions<T, By, Values>),
  ): Definition<Aggregate<T, By, Values>>
}
