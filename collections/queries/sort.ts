import { isPlain } from '../../src/data/objects.js'
import { messageOf } from '../../src/errors.js'
import { ko } from '../../src/knockout.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { badQuery } from './resolve.js'
import { compare, describe, type CompareText } from './values/compare.js'
import { isSimple, someAt } from './values/path.js'

export interface Collation extends Intl.CollatorOptions {
  locale?: string
}

export interface SortKey {
  readonly path: string
  readonly direction: 1 | -1
}

export interface Sort {
  /** As given. The document's key, ascending, breaks ties after these. */
  readonly keys: readonly SortKey[]
  readonly collation: Collation | undefined
  readonly nulls?: 'last' | undefined
  readonly compare: (a: Doc, b: Doc) => number
}

/** Keys are numbers and strings, and numbers go first. */
export function compareKeys(a: unknown, b: unknown): number {
  if (typeof a !== typeof b) return typeof a === 'number' ? -1 : 1
  if (a === b) return 0
  return (a as number) < (b as number) ? -1 : 1
}

/** In the place of a sort: the order of a list of keys. */
export class KeyOrder {
  constructor(readonly keys: readonly Key[]) {}
}

export function compileSort(
  sort: unknown,
  collationOption: unknown,
  keyField: string,
  nullsOption?: unknown,
): Sort {
  if (sort instanceof KeyOrder) {
    const places = new Map<unknown, number>(sort.keys.map((key, i) => [key, i]))
    const placeOf = (doc: Doc): number => places.get(doc[keyField]) as number
    // No index has this path, so the documents are sorted by comparing.
    return {
      keys: [{ path: '$position', direction: 1 }],
      collation: undefined,
      compare: (a, b) => placeOf(a) - placeOf(b),
    }
  }
  const keys = sortKeys(sort)
  if (keys.some(({ path }) => path === '$natural'))
    throw badQuery('Documents have no $natural order. Sort by a field.')
  const collation = ko.unwrap(collationOption) ?? undefined
  const compareText = collation && collator(collation)
  let compareDocs = (a: Doc, b: Doc): number => compareKeys(a[keyField], b[keyField])
  const nulls: unknown = ko.unwrap(nullsOption) ?? undefined
  if (nulls !== undefined && nulls !== 'last') throw badQuery(`nulls takes 'last', not ${describe(nulls)}.`)
  for (const key of [...keys].reverse()) {
    compareDocs = byKey(key, compareText, compareDocs)
    if (nulls) compareDocs = withNullsLast(key, compareDocs)
  }
  return { keys, collation, nulls, compare: compareDocs }
}

function withNullsLast({ path, direction }: SortKey, next: Sort['compare']): Sort['compare'] {
  const parts = path.split('.')
  const rankOf = (doc: Doc): number =>
    Number((sortValue(doc, parts, direction, undefined) ?? EMPTY) === EMPTY)
  return (a, b) => rankOf(a) - rankOf(b) || next(a, b)
}

export function sortKeys(option: unknown): SortKey[] {
  const sort: unknown = ko.unwrap(option)
  if (sort === undefined || sort === null || sort === '') return []
  if (Array.isArray(sort) && !sort.some(Array.isArray)) return sort.flatMap(sortKeys)
  if (typeof sort === 'string' && sort !== '-') {
    return [sort[0] === '-' ? { path: sort.slice(1), direction: -1 } : { path: sort, direction: 1 }]
  }
  if (!isPlain(sort))
    throw badQuery(`A sort is 'name', '-name', a list of these or { name: -1 }, not ${describe(sort)}.`)
  return Object.entries(sort).map(([path, given]) => {
    const direction: unknown = ko.unwrap(given)
    if (direction === 1 || direction === -1) return { path, direction }
    throw badQuery(`The sort direction of "${path}" must be 1 or -1, not ${describe(direction)}.`)
  })
}

function collator(collation: Collation): CompareText {
  if (typeof collation !== 'object') throw badQuery(`A collation is an object such as { locale: 'en' }.`)
  try {
    const { locale, ...options }: Collation = collation
    return new Intl.Collator(locale, options).compare
  } catch (error) {
    throw badQuery(`The collation is not valid: ${messageOf(error)}`)
  }
}

function byKey(
  { path, direction }: SortKey,
  compareText: CompareText | undefined,
  next: Sort['compare'],
): Sort['compare'] {
  const parts = path.split('.')
  const general: Sort['compare'] = (a, b) => {
    const [left, right] = [a, b].map((doc) => sortValue(doc, parts, direction, compareText))
    return compareSortValues(left, right, compareText) * direction || next(a, b)
  }
  if (!parts.every(isSimple)) return general
  const isNested = parts.length > 1
  return (a, b) => {
    const left = isNested ? nestedAt(a, parts) : a[path]
    const right = isNested ? nestedAt(b, parts) : b[path]
    if (left === right) return next(a, b)
    if (typeof left === 'number' && typeof right === 'number') {
      if (left < right) return -direction
      if (left > right) return direction
    }
    if (Array.isArray(left) || Array.isArray(right)) return general(a, b)
    return compare(left, right, compareText) * direction || next(a, b)
  }
}

/** The value at a path, or else the first array on the way to it. */
function nestedAt(doc: Doc, parts: readonly string[]): unknown {
  let value: unknown = doc
  for (let i = 0; i < parts.length && !Array.isArray(value); i++) {
    // The first test is much the quicker, and settles nearly all.
    const hasFields = (value as object | null | undefined)?.constructor === Object || isPlain(value)
    value = hasFields ? (value as Doc)[parts[i]] : undefined
  }
  return value
}

/** An empty array sorts below `null`. */
const EMPTY = Symbol('empty array')

function compareSortValues(a: unknown, b: unknown, compareText: CompareText | undefined): number {
  if (a === EMPTY) return b === EMPTY ? 0 : -1
  return b === EMPTY ? 1 : compare(a, b, compareText)
}

/** An array sorts by its least item when ascending, and by its greatest when descending. */
function sortValue(
  doc: Doc,
  parts: string[],
  direction: number,
  compareText: CompareText | undefined,
): unknown {
  let best: unknown
  let isFirst = true
  const consider = (value: unknown): void => {
    if (isFirst || compareSortValues(value, best, compareText) * direction < 0) best = value
    isFirst = false
  }
  someAt(doc, parts, (value) => {
    if (!Array.isArray(value)) consider(value)
    else if (value.length) value.forEach(consider)
    else consider(EMPTY)
    return false
  })
  return best
}
