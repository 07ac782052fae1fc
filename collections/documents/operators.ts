// MongoDB's update operators.
import { isPosition } from '../../src/data/lists.js'
import { getAt, getOwn, isPlain, type Dictionary } from '../../src/data/objects.js'
import { badArgument, DepotError, unknownName } from '../../src/errors.js'
import type { Doc } from '../../src/stream/commit.js'
import { compile, testOf } from '../queries/compile.js'
import { hasOperators, isAboutItem, resolve } from '../queries/resolve.js'
import { compileSort } from '../queries/sort.js'
import { compare, describe } from '../queries/values/compare.js'
import { type Test } from '../queries/values/path.js'
import { withField } from './patch.js'

/** Gives a field's next value. `copy` makes an operand fit to be stored. */
type Operator = (value: unknown, operand: unknown, copy: (input: unknown) => unknown) => unknown

/** Says what an operator needs. The caller adds its name and path. */
class Misuse extends Error {}

const isNumeric = (value: unknown): value is number | bigint =>
  typeof value === 'bigint' || (typeof value === 'number' && value === value)

function arithmetic(combine: (a: number, b: number) => number): Operator {
  return (value = 0, operand) => {
    if (!isNumeric(value) || !isNumeric(operand)) throw new Misuse('numbers')
    const isBig =
      [value, operand].some((n) => typeof n === 'bigint') &&
      [value, operand].every((n) => Number(n) % 1 === 0)
    return isBig
      ? combine(BigInt(value) as never, BigInt(operand) as never)
      : combine(Number(value), Number(operand))
  }
}

const extreme =
  (direction: 1 | -1): Operator =>
  (value, operand, copy) =>
    value === undefined || compare(copy(operand), value) * direction > 0 ? copy(operand) : value

function listOf(value: unknown = []): unknown[] {
  if (Array.isArray(value)) return value
  throw new Misuse('an array')
}

/** The items to add, with the modifiers that came beside `$each`. */
function modifiersIn(operand: unknown, known: readonly string[]): Dictionary & { $each: unknown[] } {
  if (!hasOperators(operand)) return { $each: [operand] }
  const isKnown = Object.keys(operand).every((name) => name === '$each' || known.includes(name))
  const areCounts = [operand.$position, operand.$slice].every((n) => n === undefined || Number.isInteger(n))
  if (isKnown && areCounts && Array.isArray(operand.$each)) return operand as never
  throw new Misuse(`an item, or ${['a list in $each', ...known].join(', ')}`)
}

function orderFor(sort: unknown): (a: unknown, b: unknown) => number {
  if (sort === 1 || sort === -1) return (a, b) => compare(a, b) * sort
  if (!isPlain(sort)) throw new Misuse('a $sort of 1, -1 or { name: 1 }')
  const byFields = compileSort(sort, undefined, '').compare
  return (a, b) => byFields(isPlain(a) ? a : {}, isPlain(b) ? b : {})
}

const without =
  (testFor: (operand: unknown) => Test): Operator =>
  (value, operand) => {
    const isOut = testFor(operand)
    return value === undefined ? value : listOf(value).filter((item) => !isOut(item))
  }

const OPERATORS: Dictionary<Operator> = {
  $set: (_value, operand, copy) => copy(operand),
  $unset: () => undefined,
  $inc: arithmetic((a, b) => a + b),
  // Adding the first to itself, times none, turns -0 into 0 in either type of number.
  $mul: arithmetic((a, b) => a * b + (a - a)),
  $min: extreme(-1),
  $max: extreme(1),
  $rename: () => undefined,

  $push(value, operand, copy) {
    const {
      $each,
      $position = Infinity,
      $sort,
      $slice = Infinity,
    } = modifiersIn(operand, ['$position', '$sort', '$slice'])
    const old = listOf(value)
    const list = [
      ...old.slice(0, $position as number),
      ...(copy($each) as unknown[]),
      ...old.slice($position as number),
    ]
    if ($sort !== undefined) list.sort(orderFor($sort))
    return ($slice as number) < 0 ? list.slice($slice as number) : list.slice(0, $slice as number)
  },

  $addToSet(value, operand, copy) {
    const list = [...listOf(value)]
    for (const item of copy(modifiersIn(operand, []).$each) as unknown[]) {
      if (list.every((other) => compare(other, item))) list.push(item)
    }
    return list
  },

  $pull: without((operand) => {
    if (isPlain(operand) && !isAboutItem(operand)) {
      const test = testOf(compile(resolve(operand, false)))
      return (item) => isPlain(item) && test(item)
    }
    const { item: condition } = resolve({ item: operand }, false)
    if (!isPlain(condition) && !(condition instanceof RegExp)) return (item) => !compare(item, condition)
    const test = testOf(compile({ item: condition }))
    return (item) => test({ item })
  }),

  $pullAll: without((operand) => {
    const unwanted = listOf(operand ?? null)
    return (item) => unwanted.some((other) => !compare(item, other))
  }),

  $pop(value, end) {
    if (end !== 1 && end !== -1) throw new Misuse('1 or -1')
    if (value === undefined) return value
    return end > 0 ? listOf(value).slice(0, -1) : listOf(value).slice(1)
  },

  $currentDate(_value, operand, copy) {
    if (operand !== true && getOwn(operand, '$type') !== 'date') throw new Misuse("true or { $type: 'date' }")
    return copy(new Date())
  },
}

const UNSUPPORTED = ['$setOnInsert', '$bit', '$each']

export function isOperator(name: string): boolean {
  return name[0] === '$' && (Object.hasOwn(OPERATORS, name) || UNSUPPORTED.includes(name))
}

/** Refuses an operator where it has no meaning, and would be stored as data. */
export function refuseOperators(value: unknown, where: string): void {
  const name = isPlain(value) && Object.keys(value).find(isOperator)
  if (name) throw badArgument(where, `data. ${name} goes at the top of an update, as in { $inc: { n: 1 } }`)
}

/** `doc` after an update that consists of operators. */
export function applyOperators(
  doc: Doc,
  update: Dictionary,
  copy: (path: readonly string[], input: unknown) => unknown,
): Doc {
  const touched: string[] = []
  const pathOf = (name: string): string[] => {
    if (/(^|\.)(\$|\$\[.*]|)(\.|$)/.test(name))
      throw badArgument(`"${name}"`, 'a plain path. For items that match, update with a function')
    const other = touched.find((each) => `${each}.`.startsWith(`${name}.`) || name.startsWith(`${each}.`))
    if (other) throw badArgument(`"${name}" and "${other}"`, 'changed in separate updates, as they overlap')
    touched.push(name)
    return name.split('.')
  }
  let next = doc
  for (const [operator, operands] of Object.entries(update)) {
    if (!Object.hasOwn(OPERATORS, operator)) {
      const { message } = unknownName('update operator', operator, Object.keys(OPERATORS))
      throw new DepotError('BAD_ARGUMENT', message)
    }
    if (!isPlain(operands)) throw badArgument(`What ${operator} gets`, 'an object of paths')
    for (const [name, operand] of Object.entries(operands)) {
      const path = pathOf(name)
      const value = valueAt(next, path)
      try {
        if (operator === '$set') refuseOperators(operand, `The value for "${name}"`)
        if (operator === '$rename') {
          if (typeof operand !== 'string') throw new Misuse('a new name')
          const target = pathOf(operand)
          if (value !== undefined) next = withField(next, target, value)
        }
        const result = OPERATORS[operator](value, operand, (input) => copy(path, input))
        if (result !== value)
          next = withField(padded(next, path), path, Array.isArray(result) ? Object.freeze(result) : result)
      } catch (error) {
        if (!(error instanceof Misuse)) throw error
        throw badArgument(
          `${operator} of ${describe(operand)} on "${name}", which holds ${describe(value)},`,
          `given ${error.message}`,
        )
      }
    }
  }
  return next
}

/** An array's `length` is no field. */
function valueAt(doc: Doc, path: readonly string[]): unknown {
  const isInArray = Array.isArray(getAt(doc, path.slice(0, -1)))
  return isInArray && !isPosition(path[path.length - 1]) ? undefined : getAt(doc, path)
}

const MOST_PADDING = 10_000

/** A position past the end of an array is reached by filling the gap with `null`. */
function padded(doc: Doc, path: readonly string[]): Doc {
  return path.reduce((result, part, depth) => {
    const list = getAt(result, path.slice(0, depth))
    const gap = Array.isArray(list) && isPosition(part) ? Number(part) - list.length : 0
    if (gap <= 0 || gap > MOST_PADDING) return result
    return withField(
      result,
      path.slice(0, depth),
      Object.freeze([...(list as unknown[]), ...new Array<null>(gap).fill(null)]),
    )
  }, doc)
}
