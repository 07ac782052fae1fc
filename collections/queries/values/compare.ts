import { bytesOf } from '../../../src/data/equal.js'
import { entryOf, isPlain } from '../../../src/data/objects.js'

/** MongoDB's order of types. A missing value ranks with `null`, and a bigint with the numbers. */
export const RANK = {
  null: 1,
  number: 2,
  string: 3,
  object: 4,
  array: 5,
  binary: 6,
  boolean: 7,
  date: 8,
} as const

export function rankOf(value: unknown): number {
  switch (typeof value) {
    case 'number':
    case 'bigint':
      return RANK.number
    case 'string':
      return RANK.string
    case 'boolean':
      return RANK.boolean
  }
  if (value === null || value === undefined) return RANK.null
  if (Array.isArray(value)) return RANK.array
  if (value instanceof Date) return RANK.date
  return isPlain(value) ? RANK.object : RANK.binary
}

export type CompareText = (a: string, b: string) => number

/** Orders any two values as MongoDB does. */
export function compare(a: unknown, b: unknown, compareText?: CompareText): number {
  if (a === b) return 0
  const rank = rankOf(a)
  const gap = rank - rankOf(b)
  if (gap || rank === RANK.null) return gap
  if (rank === RANK.string && compareText) return compareText(a as string, b as string)
  if (rank === RANK.array) return compareLists(a as unknown[], b as unknown[], compareText)
  if (rank === RANK.object) return compareLists(fieldsInOrder(a), fieldsInOrder(b), compareText)
  if (rank === RANK.binary) return compareLists(binaryOrder(a), binaryOrder(b))
  if ((a as number) < (b as number)) return -1
  if ((a as number) > (b as number)) return 1
  // NaN is neither less nor greater than anything, and goes below every number.
  return Number(Number.isNaN(b)) - Number(Number.isNaN(a))
}

function compareLists(a: unknown[], b: unknown[], compareText?: CompareText): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compare(a[i], b[i], compareText)
    if (order) return order
  }
  return a.length - b.length
}

/** Objects compare field by field: by the value's type, then the name, then the value. */
function fieldsInOrder(object: unknown): unknown[] {
  return Object.entries(object as object).flatMap(([name, value]: [string, unknown]) => [
    rankOf(value),
    name,
    value,
  ])
}

/** A Blob cannot be read at once, so it equals only itself. */
function binaryOrder(value: unknown): unknown[] {
  if (ArrayBuffer.isView(value)) return [value.byteLength, 0, ...bytesOf(value)]
  return [(value as Blob).size, identityOf(value as Blob)]
}

const identities = new WeakMap<object, number>()
/** A query's fingerprint may be stored, and must not match one with another function after a reload. */
let lastIdentity = Math.floor(Math.random() * 2 ** 50)

function identityOf(thing: object): number {
  return entryOf(identities, thing, () => {
    lastIdentity++
    return lastIdentity
  })
}

/** Text that is the same for two values exactly when they compare equal. It also serves whole queries. */
export function fingerprint(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'function' || value instanceof Blob) return `#${identityOf(value)}`
  if (typeof value === 'number' && Number.isInteger(value)) return String(BigInt(value))
  if (typeof value !== 'object' || !value) return String((value as number | undefined) ?? null)
  if (value instanceof Date) return `@${value.toISOString()}`
  if (value instanceof RegExp) return String(value)
  if (ArrayBuffer.isView(value)) return `<${bytesOf(value).join()}>`
  if (Array.isArray(value)) return `[${value.map(fingerprint).join()}]`
  return `{${Object.entries(value).map(fingerprint).join()}}`
}

/** A value, for an error message. */
export function describe(value: unknown): string {
  if (typeof value === 'function') return 'a function'
  if (Array.isArray(value)) return 'an array'
  if (value instanceof Date) return String(value)
  if (typeof value === 'object' && value) return 'an object'
  return typeof value === 'string' ? JSON.stringify(value.slice(0, 80)) : String(value)
}
