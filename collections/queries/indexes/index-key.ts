import type { Doc } from '../../../src/stream/commit.js'
import type { IndexKey } from '../loki/library.js'
import type { Comparison } from '../tests.js'
import { isSimple, itemsAt } from '../values/path.js'

export const NULL_KEY = 'a'
/** Stands for every value that an index cannot tell apart: objects, arrays, binary data and NaN. */
export const OTHER_KEY = 'z'

const MAX_TIME = 8.64e15

export function indexKeyOf(value: unknown): IndexKey {
  if (typeof value === 'string') return `s${value}`
  if (typeof value === 'number') return value === value ? value : OTHER_KEY
  if (typeof value === 'boolean') return value ? 't1' : 't0'
  // Rounded, so what an index finds by a bigint is always tested again.
  if (typeof value === 'bigint') return Number(value)
  if (value === null || value === undefined) return NULL_KEY
  if (!(value instanceof Date)) return OTHER_KEY
  const time = +value
  const digits = (count: number): string => String(count).padStart(16, '0')
  return time < 0 ? `u0${digits(MAX_TIME + time)}` : `u1${digits(time)}`
}

/** Reads the distinct index keys of a document at a path. */
export function keysReader(path: string): (doc: Doc) => IndexKey[] {
  const parts = path.split('.')
  const simple = isSimple(path)
  return (doc) => {
    if (simple && !Array.isArray(doc[path])) return [indexKeyOf(doc[path])]
    return [...new Set(itemsAt(doc, parts).map(indexKeyOf))]
  }
}

export interface KeyRange {
  readonly low: IndexKey
  readonly high: IndexKey
  readonly skipsLow?: boolean
  readonly skipsHigh?: boolean
}

/** The keys of the values that can pass a comparison: those of the bound's type, on one side of it. */
export function rangeFor(
  comparison: Comparison,
  bound: unknown,
  mayOmitBound: boolean,
): KeyRange | undefined {
  const key = indexKeyOf(bound)
  if (key === OTHER_KEY || key === NULL_KEY) return undefined
  const [least, greatest] =
    typeof key === 'number' ? [-Infinity, Infinity] : [key[0], String.fromCharCode(key.charCodeAt(0) + 1)]
  const skips = mayOmitBound && !comparison.endsWith('e')
  return comparison[1] === 'g'
    ? { low: key, high: greatest, skipsLow: skips }
    : { low: least, high: key, skipsHigh: skips }
}
