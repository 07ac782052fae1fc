// Tests of one value, from which the operators are built.
import { isPlain } from '../../src/data/objects.js'
import { messageOf } from '../../src/errors.js'
import { compare, describe, RANK, rankOf } from './values/compare.js'
import type { Test } from './values/path.js'
import { badQuery } from './resolve.js'

export function anyOf(tests: readonly Test[]): Test {
  return tests.length === 1 ? tests[0] : (value) => tests.some((test) => test(value))
}

export function allOf(tests: readonly Test[]): Test {
  if (tests.length === 1) return tests[0]
  return (value) => {
    for (const test of tests) if (!test(value)) return false
    return true
  }
}

export function not(test: Test): Test {
  return (value) => !test(value)
}

export function equals(operand: unknown): Test {
  if (typeof operand === 'function' || operand instanceof RegExp) {
    throw badQuery(
      `A value cannot be compared with ${String(operand)}. Use $regex for a pattern, $where for a function.`,
    )
  }
  if (typeof operand === 'string' || typeof operand === 'boolean') return (value) => value === operand
  if (Number.isFinite(operand))
    return (value) => (typeof value === 'bigint' ? value == operand : value === operand)
  return (value) => compare(value, operand) === 0
}

/** A pattern matches, and anything else is compared. */
export function fits(operand: unknown): Test {
  return operand instanceof RegExp ? matchesPattern(operand) : equals(operand)
}

export function fitsOneOf(operands: readonly unknown[]): Test {
  const isHashable = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number'
  const hashed = new Set(operands.filter(isHashable))
  const others = anyOf(operands.filter((operand) => !isHashable(operand)).map(fits))
  return (value) =>
    hashed.has(value) ||
    (typeof value === 'bigint' && value == BigInt(Number(value)) && hashed.has(Number(value))) ||
    others(value)
}

export type Comparison = '$gt' | '$gte' | '$lt' | '$lte'

/** Only values of the operand's type compare, and NaN is neither above nor below anything. */
export function compares(comparison: Comparison, operand: unknown): Test {
  equals(operand)
  const rank = rankOf(operand)
  const direction = comparison[1] === 'g' ? 1 : -1
  const allowsEqual = comparison.endsWith('e')
  const general: Test = (value) => {
    if (rankOf(value) !== rank || Number.isNaN(value) !== Number.isNaN(operand)) return false
    const order = compare(value, operand) * direction
    return order > 0 || (allowsEqual && order === 0)
  }
  if (!Number.isFinite(operand)) return general
  const bound = (operand as number) * direction
  return (value) => {
    if (typeof value !== 'number') return general(value)
    return allowsEqual ? value * direction >= bound : value * direction > bound
  }
}

export function matchesPattern(pattern: unknown, options: unknown = ''): Test {
  if (typeof pattern !== 'string' && !(pattern instanceof RegExp)) {
    throw badQuery(`$regex needs a string or a regular expression, not ${describe(pattern)}.`)
  }
  if (typeof options !== 'string' || /[^imsxu]/.test(options)) {
    throw badQuery(`$options may hold i, m, s, x and u, not ${describe(options)}.`)
  }
  let source = typeof pattern === 'string' ? pattern : pattern.source
  if (options.includes('x')) source = source.replace(/(\\.|\[(?:\\.|[^\]])*])|\s+|#.*/g, '$1')
  // With `g` or `y` a pattern would carry its position from one document to the next.
  const flags = new Set(`${typeof pattern === 'string' ? '' : pattern.flags}${options}`.replace(/[gyx]/g, ''))
  try {
    const expression = new RegExp(source, [...flags].join(''))
    return (value) => typeof value === 'string' && expression.test(value)
  } catch (error) {
    throw badQuery(`$regex is not a valid pattern: ${messageOf(error)}. For users' text, use $search.`)
  }
}

const isInt: Test = (value) => typeof value === 'number' && (value | 0) === value
const hasRank =
  (rank: number): Test =>
  (value) =>
    value !== undefined && rankOf(value) === rank

/** MongoDB's names and codes. A JavaScript number counts as its Node.js driver would store it. */
const TYPES: readonly [name: string, code: number | undefined, test: Test][] = [
  ['number', undefined, hasRank(RANK.number)],
  ['double', 1, (value) => typeof value === 'number' && !isInt(value)],
  ['string', 2, hasRank(RANK.string)],
  ['object', 3, hasRank(RANK.object)],
  ['array', 4, hasRank(RANK.array)],
  ['binData', 5, hasRank(RANK.binary)],
  ['bool', 8, hasRank(RANK.boolean)],
  ['boolean', undefined, hasRank(RANK.boolean)],
  ['date', 9, hasRank(RANK.date)],
  ['null', 10, hasRank(RANK.null)],
  ['int', 16, isInt],
  ['long', 18, (value) => typeof value === 'bigint'],
]

export function hasType(type: unknown): Test {
  const found = TYPES.find(([name, code]) => type === name || type === code)
  if (!found)
    throw badQuery(
      `$type does not know ${describe(type)}. Use one of: ${TYPES.map(([name]) => name).join(', ')}.`,
    )
  return found[2]
}

export function hasRemainder(divisor: number, remainder: number): Test {
  return (value) => {
    if (typeof value === 'bigint') return value % BigInt(divisor) === BigInt(remainder)
    return typeof value === 'number' && Math.trunc(value) % divisor === remainder
  }
}

/** As in LokiJS: a string contains text, an array contains items, and an object contains keys. */
export function contains(part: unknown): Test {
  const isPart = equals(part)
  return (value) => {
    if (Array.isArray(value)) return value.some(isPart)
    if (typeof part !== 'string') return false
    return typeof value === 'string' ? value.includes(part) : isPlain(value) && Object.hasOwn(value, part)
  }
}
