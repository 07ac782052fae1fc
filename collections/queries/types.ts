import type { Source } from '../../src/knockout.js'

type Scalar = string | number | bigint | boolean | null | undefined | Date | Blob | ArrayBufferView

/** Paths are listed to this depth, which keeps recursive types finite. Any path passes below it. */
type Deeper = [never, 0, 1, 2, 3]

type Keys<T> = T extends unknown ? keyof T & string : never
type Member<T, K> = T extends unknown ? (K extends keyof T ? T[K] : undefined) : never

/** The dot paths of a document. `Through` says whether a path may go through an array without a position. */
export type Path<T, Through = true, Depth extends number = 4> = unknown extends T
  ? string
  : T extends Scalar
    ? never
    : [Depth] extends [never]
      ? string
      : T extends readonly (infer Item)[]
        ? | `${number}`
          | `${number}.${Path<Item, Through, Deeper[Depth]>}`
          | (Through extends true ? Path<Item, Through, Deeper[Depth]> : never)
        : { [K in Keys<T>]: K | `${K}.${Path<Member<T, K>, Through, Deeper[Depth]>}` }[Keys<T>]

type Step<T, K> = T extends readonly (infer Item)[]
  ? K extends `${number}`
    ? Item
    : Step<Item, K>
  : Member<T, K>

/** The type at a dot path. */
export type ValueAt<T, P> = unknown extends T
  ? unknown
  : P extends `${infer Head}.${infer Rest}`
    ? ValueAt<Step<T, Head>, Rest>
    : Step<T, P>

/** In a view a value may be an observable, and may be unset. */
export type Live<T> = T | undefined | Source<T | undefined>
type Given<T, IsLive> = IsLive extends true ? Live<T> : T

type ItemOf<V> = unknown extends V ? unknown : V extends readonly (infer Item)[] ? Item : never
type Operand<V> = Exclude<V | ItemOf<V>, undefined> | null
type Pattern<V> = unknown extends V
  ? RegExp
  : V | ItemOf<V> extends infer Each
    ? Each extends string
      ? RegExp
      : never
    : never
type IfText<V, T> = [Pattern<V>] extends [never] ? never : T
type Part<V> =
  | ItemOf<V>
  | (V extends Scalar | readonly unknown[] ? IfText<Exclude<V, readonly unknown[]>, string> : string)

type TypeName =
  | 'number'
  | 'double'
  | 'int'
  | 'long'
  | 'string'
  | 'object'
  | 'array'
  | 'binData'
  | 'bool'
  | 'boolean'
  | 'date'
  | 'null'
  | number

type LokiOperands = Record<
  '$aeq' | '$dteq' | '$jgt' | '$jgte' | '$jlt' | '$jlte',
  NonNullable<Scalar> | null
> &
  Record<'$keyin' | '$nkeyin' | '$definedin' | '$undefinedin', object> & {
    $jbetween: readonly NonNullable<Scalar>[]
    $inSet: ReadonlySet<unknown>
    $containsString: string
    $finite: boolean
    $len: number | Record<`$${string}`, unknown>
  }

type LokiOperators<IsLive> = { [Name in keyof LokiOperands]?: Given<LokiOperands[Name], IsLive> }

export interface Operators<V, IsLive = false> extends LokiOperators<IsLive> {
  $eq?: Given<Operand<V>, IsLive>
  $ne?: Given<Operand<V>, IsLive>
  $gt?: Given<Operand<V>, IsLive>
  $gte?: Given<Operand<V>, IsLive>
  $lt?: Given<Operand<V>, IsLive>
  $lte?: Given<Operand<V>, IsLive>
  $between?: Given<readonly Given<Operand<V>, IsLive>[], IsLive>
  $in?: Given<readonly Given<Operand<V> | Pattern<V>, IsLive>[], IsLive>
  $nin?: Given<readonly Given<Operand<V> | Pattern<V>, IsLive>[], IsLive>
  $all?: Given<readonly (Operand<V> | Pattern<V> | Pick<Operators<V, IsLive>, '$elemMatch'>)[], IsLive>
  $exists?: Given<boolean, IsLive>
  $type?: Given<TypeName | readonly TypeName[], IsLive>
  $regex?: Given<IfText<V, string | RegExp>, IsLive>
  $options?: Given<string, IsLive>
  $search?: Given<IfText<V, string | null>, IsLive>
  $mod?: Given<readonly number[], IsLive>
  $size?: Given<number, IsLive>
  $elemMatch?: Given<
    ItemOf<V> extends Scalar
      ? Operators<ItemOf<V>, IsLive>
      : Find<ItemOf<V>, IsLive> | Operators<ItemOf<V>, IsLive>,
    IsLive
  >
  $not?: Given<Operators<V, IsLive> | Pattern<V>, IsLive>
  $contains?: Given<Part<V> | readonly Part<V>[], IsLive>
  $containsAny?: Given<Part<V> | readonly Part<V>[], IsLive>
  $containsNone?: Given<Part<V> | readonly Part<V>[], IsLive>
  $where?: Given<(value: V) => unknown, IsLive>
}

interface Logical<T, IsLive> {
  $and?: Given<readonly Given<Find<T, IsLive>, IsLive>[], IsLive>
  $or?: Given<readonly Given<Find<T, IsLive>, IsLive>[], IsLive>
  $nor?: Given<readonly Given<Find<T, IsLive>, IsLive>[], IsLive>
  $where?: Given<(doc: T) => unknown, IsLive>
  $search?: Given<
    { text: Live<string | null>; in: Live<Path<T> | readonly Path<T>[]>; typos?: Live<boolean> },
    IsLive
  >
}

/** A query. */
export type Find<T, IsLive = false> = Logical<T, IsLive> & {
  [P in Path<T>]?: Given<
    Operand<ValueAt<T, P>> | Pattern<ValueAt<T, P>> | Operators<ValueAt<T, P>, IsLive>,
    IsLive
  >
}

type SortPath<T> = Path<T> | `-${Path<T>}` | '$score' | '-$score'

export type SortBy<T> = SortPath<T> | readonly Live<SortPath<T>>[] | { [P in Path<T> | '$score']?: 1 | -1 }

/** The fields or dot paths to set. `undefined` removes one. */
export type Patch<T> = { [P in Path<T, false>]?: ValueAt<T, P> | undefined }

/** A sort that is only known to be a string passes unchecked. A literal must be a path. */
export type AnySort<T, S> = S & (string extends S ? unknown : SortPath<T>)

/** For each path whose value is a `Kind`, an operand. */
type Where<T, Kind, Operand> = {
  [
    P in Path<T, false> as unknown extends ValueAt<T, P>
      ? P
      : NonNullable<ValueAt<T, P>> extends Kind
        ? P
        : never
  ]?: Operand
}
type Lists<T, Name extends keyof ListOperands<unknown>> = {
  [P in keyof Where<T, readonly unknown[], unknown>]?: ListOperands<ItemOf<NonNullable<ValueAt<T, P>>>>[Name]
}

interface ListOperands<Item> {
  $push:
    | Item
    | {
        $each: readonly Item[]
        $position?: number
        $slice?: number
        $sort?: 1 | -1 | { [P in Path<Item>]?: 1 | -1 }
      }
  $addToSet: Item | { $each: readonly Item[] }
  $pull: Item | Pattern<Item> | Operators<Item> | (Item extends Scalar ? never : Find<Item>)
  $pullAll: readonly Item[]
  $pop: 1 | -1
}

/** MongoDB's update operators. */
export type UpdateOperators<T> = {
  $set?: Patch<T>
  $unset?: { [P in Path<T, false>]?: '' | 1 | true }
  $inc?: Where<T, number | bigint, number | bigint>
  $mul?: Where<T, number | bigint, number | bigint>
  $min?: Patch<T>
  $max?: Patch<T>
  $rename?: { [P in Path<T, false>]?: Path<T, false> }
  $currentDate?: Where<T, Date, true | { $type: 'date' }>
} & { [Name in keyof ListOperands<unknown>]?: Lists<T, Name> }
