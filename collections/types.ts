import type { Paged, WindowOptions } from '../src/bindings/named-view.js'
import type { FieldType } from '../src/data/field-types.js'
import type { Dictionary } from '../src/data/objects.js'
import type { DepotError } from '../src/errors.js'
import type { Disposable, Readable, Source, Writable } from '../src/knockout.js'
import type { Definition } from '../src/runtime/definition.js'
import type { SyncState } from '../src/runtime/mounted.js'
import type { Key } from '../src/stream/commit.js'
import type { Schema } from './documents/schema.js'
import type { Explanation } from './queries/indexes/table-query.js'
import type { Collation } from './queries/sort.js'
import type { AnySort, Find, Live, Patch, Path, SortBy, UpdateOperators, ValueAt } from './queries/types.js'
import type { RelationOptions } from './relations/relation.js'
import type { Messages } from './rows/messages.js'

/** `R` has the types of the computed fields and of the related documents, by their names. */
export interface CollectionOptions<T, R = unknown> {
  /** The field that holds a document's key. `id` by default. */
  key?: NoInfer<keyof T & string>
  indices?: readonly NoInfer<Path<T & R>>[]
  unique?: readonly NoInfer<Path<T>>[]
  /** Fields that the data may not show yet, and the types that text takes in them. */
  fields?: NoInfer<{ [P in Path<T>]?: FieldType }>
  /** The arrays whose items have an identity, each with its items' key field. */
  lists?: NoInfer<{
    [P in Path<T>]?: unknown extends ValueAt<T, P>
      ? string
      : keyof ItemsOf<NonNullable<ValueAt<T, P>>> & string
  }>
  /** Replaces the words of a field's error. */
  messages?: Messages
  schema?: Schema<T>
  /** Fields that are stored, never sent to a server, and kept through pulls. */
  local?: readonly NoInfer<Path<T, false>>[]
  computed?: NoInfer<{ [Name in NamesIn<R>]?: (doc: T) => Name extends keyof R ? R[Name] : unknown }>
  relations?: NoInfer<{ [Name in NamesIn<R>]?: RelationOptions & ({ from: string } | { by: Path<T> }) }>
}

type NamesIn<R> = unknown extends R ? string : keyof R

/** A field of a row or a draft. Besides a value of its type, it takes text from an input. */
export interface Field<V> extends Readable<V> {
  (value: V | string | (string extends V ? Date : never)): void
  /** The same as `error`, once the user has left the field or has tried to save. */
  readonly message: Readable<string | null>
  /** A day as a local Date, for date pickers. */
  readonly asDate: Writable<Date | null>
  /** Why its value was refused, or `null`. */
  readonly error: Readable<string | null>
}

/** An observable array of records. A plain object that is put into it becomes one. */
export interface RecordList<Item, Start> extends Readable<Item[]> {
  (items: readonly (Item | Start)[]): void
  push(...items: (Item | Start)[]): number
  unshift(...items: (Item | Start)[]): number
  splice(start: number, count?: number, ...items: (Item | Start)[]): Item[]
  replace(old: Item, item: Item | Start): void
  pop(): Item | undefined
  shift(): Item | undefined
  remove(item: Item | ((item: Item) => boolean)): Item[]
  removeAll(items?: readonly Item[]): Item[]
  sort(compare: (a: Item, b: Item) => number): this
  reverse(): this
  slice(start?: number, end?: number): Item[]
  indexOf(item: Item): number
}

/** The fields of a document that are arrays of objects. In a collection with `lists`, they are taken for those. */
export type ListsIn<T> = {
  [Name in keyof T]-?: NonNullable<T[Name]> extends readonly (infer Item)[]
    ? IsDocument<Item> extends true
      ? Name
      : never
    : never
}[keyof T]

/** An item of one of a collection's `lists`. */
export type Line<T> = Fields<T, unknown, ListsIn<T>> & { readonly $key: Key }

type Lines<Item> = RecordList<Line<Item>, Partial<Item>> & Pick<Field<unknown>, 'error' | 'message'>

/** A related row. It is set by a row, a document or a key. */
export interface RelatedRow<T> extends Readable<Row<T> | undefined> {
  (value: Row<T> | T | Key | null | undefined): void
}

type IsDocument<V> = V extends Date | readonly unknown[] ? false : V extends object ? true : false

/** By its type alone, an object is taken for a relation to one, and a list of objects for one to many. */
type Unstored<V> = [NonNullable<V>] extends [readonly (infer Item)[]]
  ? IsDocument<Item> extends true
    ? View<Item>
    : Readable<V>
  : IsDocument<NonNullable<V>> extends true
    ? RelatedRow<NonNullable<V>>
    : Readable<V>

type KeyAt<T, Name> = [Extract<T[Name & keyof T], Key>] extends [never]
  ? Key
  : Extract<T[Name & keyof T], Key>

/**
 * `K` names the key field, where that is not one of the usual two. If it may be any of several, `id` among them,
 * the type must fit both that field's and a plain `Row<T>`.
 */
type KeyOf<T, K> = [K] extends [never]
  ? KeyAt<T, 'id' | '_id'>
  : 'id' extends K
    ? KeyAt<T, 'id'> & KeyAt<T, Exclude<K, 'id'>>
    : KeyAt<T, K>

type Fields<T, R, L> = {
  readonly [Name in keyof T]-?: Name extends L ? Lines<ItemsOf<NonNullable<T[Name]>>> : Field<T[Name]>
} & {
  readonly [Name in keyof R]-?: Unstored<R[Name]>
} & {
  readonly $doc: Readable<T>
  $at<P extends Path<T, false>>(path: P): Field<ValueAt<T, P>>
} & (unknown extends R ? unknown : { $at<P extends Path<R>>(path: P): Readable<ValueAt<R, P> | undefined> })

export type Row<T, R = unknown, K = never, L = never> = Fields<T, R, L> & {
  readonly $key: KeyOf<T, K>
  /** The last refusal whose field has not been written since, or `null`. */
  readonly $error: Readable<DepotError | null>
  /** Whether a server has the document as it is here. */
  readonly $sync: Readable<SyncState>
}

/** A row whose edits wait for `$save`. docs/forms.md describes each member. */
export type Draft<T, R = unknown, K = never, L = never> = Fields<T, R, L> & {
  readonly $key: KeyOf<T, K> | undefined
  readonly $errors: Readable<Dictionary<string>>
  readonly $isValid: Readable<boolean>
  readonly $isDirty: Readable<boolean>
  readonly $save: () => T | undefined
  /** Saves, and waits for the server's verdict. */
  readonly $submit: () => Promise<SyncState | 'invalid'>
  readonly $reset: () => void
}

/** The type of a collection's drafts, as in `DraftOf<typeof orders>`. It takes the collection or its definition. */
export type DraftOf<C> = C extends
  CollectionDefinition<infer T, infer R, infer K, infer L> | Collection<infer T, infer R, infer K, infer L>
  ? Draft<T, R, K, L>
  : never

/** A draft whose relations named in `W` are lists of drafts. */
export type DraftWith<T, R, K, L, W extends keyof R> = Draft<T, Omit<R, W>, K, L> & {
  readonly [Name in W]: RecordList<Draft<ItemsOf<R[Name]>>, Partial<ItemsOf<R[Name]>> | Row<ItemsOf<R[Name]>>>
}

export interface FindOptions<T, S extends string = never> {
  sort?: SortBy<T> | AnySort<T, S>
  /** Puts missing and `null` values last, in both directions. */
  nulls?: 'last'
  collation?: Collation
  limit?: number | null
  offset?: number
  /** Works on what is here, in a collection that is loaded on demand. */
  cached?: boolean
}

export interface ViewOptions<T, Item = Row<T>, R = unknown, K = never, S extends string = never, L = never> {
  find?: Live<Find<T & R, true>>
  sort?: Live<SortBy<T & R>> | Live<AnySort<T & R, S>>
  nulls?: Live<'last'>
  collation?: Live<Collation>
  limit?: Live<number | null>
  offset?: Live<number>
  /** Used where no `limit` is given. `null`, the default, is all. */
  defaultLimit?: Live<number | null>
  /** Shows what is here, in a collection that is loaded on demand. */
  cached?: Live<boolean>
  map?: ((row: Row<T, R, K, L>) => Item) | Source<(row: Row<T, R, K, L>) => Item>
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

type GroupBy<T> = Path<T> | readonly Path<T>[] | undefined

export interface AggregateOptions<T, By, Values> {
  find?: Live<Find<T, true>>
  groupBy?: By | Source<By>
  values: Values
  cached?: boolean
  sort?: Live<NoInfer<SortBy<{ key: unknown } & Record<keyof Values, number>>>>
  limit?: Live<number | null>
}

type GroupKey<T, By> = By extends string ? Exclude<ValueAt<T, By>, undefined> | null : null

export type Group<T, By, Values> = {
  readonly key: By extends readonly unknown[] ? { [I in keyof By]: GroupKey<T, By[I]> } : GroupKey<T, By>
} & {
  readonly [Name in keyof Values]: Values[Name] extends { $min: infer P } | { $max: infer P }
    ? Exclude<ValueAt<T, P>, undefined> | null
    : Values[Name] extends { $avg: unknown }
      ? number | null
      : number
}

export type Aggregate<T, By, Values> = Readable<Group<T, By, Values>[]> & Disposable

/** What `insert` takes. Its key may be left out: that is `K`, or where the types do not know it, a usual name. */
export type NewDocument<T, K = never> =
  T | Omit<T, 'id'> | Omit<T, '_id'> | (K extends string ? Omit<T, K> : never)

/** The items of its lists `L` may lack their keys, which are then made for them. */
type WithNewLines<T, L> = [L] extends [never]
  ? T
  : {
      [Name in keyof T]: Name extends L
        ? T[Name] | readonly NewDocument<ItemsOf<NonNullable<T[Name]>>>[]
        : T[Name]
    }

export type Update<T> = Patch<T> | UpdateOperators<T> | ((doc: T) => T)

type ItemsOf<V> = V extends readonly (infer Item)[] ? Item : Exclude<V, undefined>

/** A collection in a store. docs/collections.md describes each call. */
export interface Collection<T, R = unknown, K = never, L = never> {
  insert(docs: readonly NewDocument<WithNewLines<T, L>, K>[]): T[]
  insert(doc: NewDocument<WithNewLines<T, L>, K>): T
  upsert(docs: readonly T[]): T[]
  upsert(doc: T): T
  update(key: Key, change: Update<T>): T
  /** Makes `change` at once. Under sync, the server gets the command in its place. */
  command(key: Key, name: string, options?: { body?: unknown; change?: Update<T> }): T
  updateWhere(find: Find<T & R>, change: Update<T>): number
  remove(keys: Key | readonly Key[]): number
  removeWhere(find: Find<T & R>): number
  clear(): number
  replace(docs: readonly T[], find?: Find<T & R>): void
  get(key: Key): T | undefined
  find<S extends string = never>(find?: Find<T & R>, options?: FindOptions<T & R, S>): T[]
  findOne<S extends string = never>(find?: Find<T & R>, options?: FindOptions<T & R, S>): T | undefined
  count(find?: Find<T & R>, options?: { cached?: boolean }): number
  /** Asks the server, in a collection that is loaded on demand. Any other gives what it has. */
  load(key: Key): Promise<T | undefined>
  load<S extends string = never>(find: Find<T & R>, options?: FindOptions<T & R, S>): Promise<T[]>
  distinct<P extends Path<T & R>>(
    path: P,
    find?: Find<T & R>,
    options?: { cached?: boolean },
  ): ItemsOf<ValueAt<T & R, P>>[]
  explain<S extends string = never>(find?: Find<T & R>, options?: FindOptions<T & R, S>): Explanation
  row(key: Key): Row<T, R, K, L> | undefined
  /** Of the document with a key, or of a new one that starts with some fields. */
  draft(start?: Key | Row<T> | Row<T, R, K, L> | Partial<WithNewLines<T, L>>): Draft<T, R, K, L>
  draft<W extends NamesIn<R>>(
    start: Key | Row<T> | Row<T, R, K, L> | Partial<WithNewLines<T, L>> | undefined,
    options: { with: readonly (W | `${W & string}.${string}`)[] },
  ): unknown extends R ? Draft<T, R, K, L> : DraftWith<T, R, K, L, W & keyof R>
  view<Item = Row<T, R, K, L>, Given = unknown, S extends string = never>(
    options: () => ViewOptions<T, Item, R, K, S, L> & OnlyPathsOf<T & R, Given>,
  ): View<T, Item>
  view<Item = Row<T, R, K, L>, S extends string = never>(
    options?: ViewOptions<T, Item, R, K, S, L>,
  ): View<T, Item>
  aggregate<const Values extends Dictionary<Measure<T & R>>, const By extends GroupBy<T & R> = undefined>(
    options: AggregateOptions<T & R, By, Values> | (() => AggregateOptions<T & R, By, Values>),
  ): Aggregate<T & R, By, Values>
}

/** A collection in a config. Its views and aggregates go into the config's `views`. */
export interface CollectionDefinition<T, R = unknown, K = never, L = never> extends Definition<
  Collection<T, R, K, L>
> {
  view<Item = Row<T, R, K, L>, Given = unknown, S extends string = never>(
    options: (context: never) => ViewOptions<T, Item, R, K, S, L> & OnlyPathsOf<T & R, Given>,
  ): Definition<View<T, Item>>
  view<Item = Row<T, R, K, L>, S extends string = never>(
    options?: ViewOptions<T, Item, R, K, S, L>,
  ): Definition<View<T, Item>>
  aggregate<const Values extends Dictionary<Measure<T & R>>, const By extends GroupBy<T & R> = undefined>(
    options: AggregateOptions<T & R, By, Values> | ((context: never) => AggregateOptions<T & R, By, Values>),
  ): Definition<Aggregate<T & R, By, Values>>
}
