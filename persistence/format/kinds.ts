import { hasFields } from '../../src/data/objects.js'

/** The kinds of value that the packed form knows. The numbers are on disk. */
export const KIND = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  number: 4,
  string: 5,
  object: 6,
  array: 7,
  date: 8,
  bigint: 9,
  binary: 10,
  map: 11,
  set: 12,
  pattern: 13,
  /** A Blob, or anything else that only IndexedDB can store. It travels beside the bytes. */
  attachment: 14,
} as const

/** The value of each kind that has only one. */
export const CONSTANTS = [undefined, null, false, true]
/** In place of a column's kind: its values are of several, or are constants, and the kind of each follows. */
export const MIXED = 255

export const BINARY_TYPE =
  /^(ArrayBuffer|DataView|(Uint8|Uint8Clamped|Int8|Uint16|Int16|Uint32|Int32|Float16|Float32|Float64|BigInt64|BigUint64)Array)$/

export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1)
}

const KIND_BY_TAG: Partial<Record<string, number>> = {
  Date: KIND.date,
  Map: KIND.map,
  Set: KIND.set,
  RegExp: KIND.pattern,
}

export function kindOf(value: unknown): number {
  if (typeof value === 'string') return KIND.string
  if (typeof value === 'number') return KIND.number
  if (typeof value === 'boolean') return value ? KIND.true : KIND.false
  if (typeof value === 'bigint') return KIND.bigint
  if (value === undefined) return KIND.undefined
  if (value === null) return KIND.null
  if (Array.isArray(value)) return KIND.array
  if (hasFields(value)) return KIND.object
  const tag = tagOf(value)
  return KIND_BY_TAG[tag] ?? (BINARY_TYPE.test(tag) ? KIND.binary : KIND.attachment)
}
