import { isPlain } from '../../src/data/objects.js'
import { ko } from '../../src/knockout.js'
import type { Doc } from '../../src/stream/commit.js'
import { badQuery } from '../queries/resolve.js'
import { compare } from '../queries/values/compare.js'
import { expressionReader } from '../queries/values/path.js'
import { ExactSum } from './exact-sum.js'
import { SortedList } from './sorted-list.js'

/** One value of one group. A document is added with 1 and taken out with -1. */
export interface Accumulator {
  add(doc: Doc, sign: 1 | -1): void
  value(): unknown
}

type Maker = (read: (doc: Doc) => unknown) => Accumulator

const summing =
  (finish: (sum: ExactSum) => unknown): Maker =>
  (read) => {
    const sum = new ExactSum()
    return {
      add(doc, sign) {
        const value = read(doc)
        if (typeof value === 'number' || typeof value === 'bigint') sum.add(value, sign)
      },
      value: () => finish(sum),
    }
  }

const extreme =
  (end: 'first' | 'last'): Maker =>
  (read) => {
    // 1 and 1n compare equal, so the type breaks the tie: taking one out must not take the other.
    const values = new SortedList<unknown>((a, b) => compare(a, b) || compare(typeof a, typeof b))
    return {
      add(doc, sign) {
        const value = read(doc)
        if (value === null || value === undefined) return
        if (sign > 0) values.add(value)
        else values.remove(value)
      },
      value: () => values[end] ?? null,
    }
  }

const MAKERS: Record<string, Maker> = {
  $count: () => summing(({ count }) => count)(() => 0),
  $sum: summing(({ value }) => value),
  $avg: summing(({ value, count }) => (count ? value / count : null)),
  $min: extreme('first'),
  $max: extreme('last'),
}

/** Checks one entry of an aggregate's `values`, and returns its operator and path. */
export function readValue(name: string, given: unknown): [operator: string, path: string] {
  const option: unknown = ko.unwrap(given)
  const entries = isPlain(option) ? Object.entries(option) : []
  const operator = entries[0]?.[0]
  const operand = ko.unwrap(entries[0]?.[1])
  const fits = operator === '$count' ? operand === true : typeof operand === 'string' && /^[^$]/.test(operand)
  if (name === 'key') throw badQuery('An aggregate value cannot be called "key", which holds the group.')
  if (entries.length === 1 && Object.hasOwn(MAKERS, operator) && fits) return [operator, String(operand)]
  throw badQuery(
    `The aggregate value "${name}" has ${operator ?? 'no operator'} in a form that is not supported. ` +
      `Use { $count: true }, or $sum, $avg, $min or $max of a path, such as { $sum: 'price' }.`,
  )
}

export function accumulatorMaker(operator: string, path: string): () => Accumulator {
  const read = expressionReader(path)
  return () => MAKERS[operator](read)
}
