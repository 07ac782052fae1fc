import { isPosition } from '../../src/data/lists.js'
import { getOwn, isPlain, type Dictionary } from '../../src/data/objects.js'
import { ko } from '../../src/knockout.js'
import { LOKI_ONLY, lokiTest } from './loki/operators.js'
import { RankedSearch } from './ranked-search.js'
import { badQuery, hasOperators, isAboutItem, LOGICAL } from './resolve.js'
import { containsAll, textReader, wordsOf } from './search.js'
import * as is from './tests.js'
import { describe } from './values/compare.js'
import { expose } from './values/copier.js'
import { isSimple, ITSELF, reachOf, type Reach, type Test } from './values/path.js'

/** Something true of every document that passes a condition, in a form that an index can look up. */
export type Hint =
  | { readonly path: string; readonly oneOf: readonly unknown[] }
  | { readonly path: string; readonly comparison: is.Comparison; readonly bound: unknown }
  | { readonly path: string; readonly words: readonly string[] }
  | { readonly search: RankedSearch }
  | { readonly branches: readonly (readonly Condition[])[] }

/** A query is a list of conditions that must all pass. */
export interface Condition {
  readonly test: Test
  readonly hint?: Hint
  /** Whether the hint says all that the test does, so that what an index finds needs no testing. */
  readonly isExact?: boolean
}

interface Field {
  readonly path: string
  readonly reach: Reach
  /** All the operators on the field. */
  readonly siblings: Dictionary
}

type Operator = (operand: unknown, field: Field, name: string) => Condition[]

export function testOf(conditions: readonly Condition[]): Test {
  return is.allOf(conditions.map(({ test }) => test))
}

/** Compiles a resolved query, or refuses it. */
export function compile(query: Dictionary): Condition[] {
  const conditions: Condition[] = []
  for (const key of Object.keys(query)) {
    const value = query[key]
    if (key === '$where') conditions.push({ test: asked(value) })
    else if (key === '$search') conditions.push(...searching(new RankedSearch(value)))
    else if (key[0] === '$') conditions.push(...logical(key, value))
    else conditions.push(...onField(value, key, reachOf(key)))
  }
  return conditions
}

function searching(search: RankedSearch): Condition[] {
  return search.words.length
    ? [{ test: (doc) => search.score(doc) > 0, hint: { search }, isExact: true }]
    : []
}

function logical(name: string, operand: unknown): Condition[] {
  if (!LOGICAL.includes(name)) throw unknownOperator(name, [...LOGICAL, '$where', '$search'])
  if (!Array.isArray(operand) || !operand.length)
    throw badQuery(`${name} needs a list of one or more queries.`)
  const branches = (operand as Dictionary[]).map(compile)
  if (name === '$and') return branches.flat()
  const test = is.anyOf(branches.map(testOf))
  return [name === '$or' ? { test, hint: { branches } } : { test: is.not(test) }]
}

function onField(condition: unknown, path: string, reach: Reach): Condition[] {
  if (!hasOperators(condition)) return [oneOf([condition], is.fits(condition), { path, reach })]
  return Object.keys(condition).flatMap((name) => {
    const operator = getOwn(OPERATORS, name) as Operator | undefined
    if (!operator) throw unknownOperator(name, Object.keys(OPERATORS))
    return operator(condition[name], { path, reach, siblings: condition }, name)
  })
}

function unknownOperator(name: string, known: string[]): Error {
  return badQuery(`"${name}" is not a supported operator. Use one of: ${known.join(' ')}.`)
}

function oneOf(values: readonly unknown[], test: Test, { path, reach }: Omit<Field, 'siblings'>): Condition {
  const [only] = values
  const general = reach.each(test)
  // The commonest condition of all gets a test that makes no further call for each document.
  const direct: Test = (doc) => {
    const value = (doc as Dictionary)[path]
    return typeof value === 'object' ? general(doc) : value === only
  }
  const isDirect = values.length === 1 && typeof only === 'string' && reach !== ITSELF && isSimple(path)
  return { test: isDirect ? direct : general, hint: { path, oneOf: values }, isExact: true }
}

function listFor(name: string, operand: unknown, length?: number): unknown[] {
  if (Array.isArray(operand) && (length ?? operand.length) === operand.length) return operand
  throw badQuery(`${name} needs a list${length ? ` of ${length} values` : ''}, not ${describe(operand)}.`)
}

/** A user's function sees no stored Date, and what it reads does not become a dependency. */
function asked(predicate: unknown): Test {
  if (typeof predicate !== 'function') throw badQuery(`$where needs a function, not ${describe(predicate)}.`)
  return (value) => {
    const exposed = expose(value)
    return !!ko.ignoreDependencies(predicate as Test, exposed, [exposed])
  }
}

const negation =
  (operator: Operator): Operator =>
  (operand, field, name) => [{ test: is.not(testOf(operator(operand, field, name))) }]

const $eq: Operator = (operand, field) => [oneOf([operand], is.equals(operand), field)]
const $in: Operator = (operand, field, name) => [
  oneOf(listFor(name, operand), is.fitsOneOf(operand as unknown[]), field),
]

const comparing: Operator = (bound, { path, reach }, name) => {
  const comparison = name as is.Comparison
  return [
    { test: reach.each(is.compares(comparison, bound)), hint: { path, comparison, bound }, isExact: true },
  ]
}

const $containsAny: Operator = (operand, { reach }) => [
  { test: reach.whole(is.anyOf([operand].flat().map(is.contains))) },
]

/** A condition that adds its hints to the plan, but tests nothing that another does not. */
const hinting = (hint: Hint | undefined): Condition => ({ test: () => true, hint })

const byLoki: Operator = (operand, { reach }, name) => [{ test: reach.whole(lokiTest(name, operand)) }]

const OPERATORS: Dictionary<Operator> = {
  $eq,
  $ne: negation($eq),
  $gt: comparing,
  $gte: comparing,
  $lt: comparing,
  $lte: comparing,
  $in,
  $nin: negation($in),

  $between(operand, field, name) {
    const ends = listFor(name, operand, 2).flatMap((bound, i) =>
      bound === undefined ? [] : comparing(bound, { ...field, reach: ITSELF }, i ? '$lte' : '$gte'),
    )
    return [{ test: field.reach.each(testOf(ends)) }, ...ends.map(({ hint }) => hinting(hint))]
  },

  $exists(operand, { reach }) {
    const exists = reach.whole((value) => value !== undefined)
    return [{ test: operand ? exists : is.not(exists) }]
  },

  $type: (operand, { reach }) => [{ test: reach.each(is.anyOf([operand].flat().map(is.hasType))) }],

  $regex: (operand, { reach, siblings }) => [
    { test: reach.each(is.matchesPattern(operand, siblings.$options)) },
  ],

  $options(_operand, { siblings }) {
    if (!('$regex' in siblings)) throw badQuery('$options needs a $regex beside it.')
    return []
  },

  $mod(operand, { reach }, name) {
    const [divisor, remainder] = listFor(name, operand, 2).map((n) =>
      Number.isFinite(n) ? Math.trunc(n as number) : NaN,
    )
    if (!divisor || Number.isNaN(remainder))
      throw badQuery('$mod needs a divisor other than 0, and a remainder.')
    return [{ test: reach.each(is.hasRemainder(divisor, remainder)) }]
  },

  $all(operand, { path, reach }, name) {
    const items = listFor(name, operand)
    if (items.some((item) => hasOperators(item) && !('$elemMatch' in item)))
      throw badQuery('$all takes values, or $elemMatch for operators.')
    return items.length ? items.flatMap((item) => onField(item, path, reach)) : [{ test: () => false }]
  },

  $size(size, { reach }) {
    if (!Number.isInteger(size) || (size as number) < 0)
      throw badQuery(`$size needs a count, not ${describe(size)}.`)
    return [{ test: reach.whole((value) => Array.isArray(value) && value.length === size) }]
  },

  $elemMatch(operand, { path, reach }) {
    if (!isPlain(operand)) throw badQuery(`$elemMatch needs a query, not ${describe(operand)}.`)
    const aboutItem = isAboutItem(operand)
    const conditions = aboutItem ? onField(operand, path, ITSELF) : compile(operand)
    const test = testOf(conditions)
    const namesPositions = Object.keys(operand).some((name) => isPosition(name.split('.')[0]))
    const fits: Test = (item) =>
      Array.isArray(item) ? namesPositions && test({ ...item }) : isPlain(item) && test(item)
    const passes = aboutItem ? test : fits
    const hints = conditions.flatMap(({ hint }) => {
      if (!hint || !('path' in hint) || namesPositions || /\.\d+$/.test(path)) return []
      if (!aboutItem) return { ...hint, path: `${path}.${hint.path}` }
      return '$elemMatch' in operand ? [] : hint
    })
    return [
      { test: reach.whole((value) => Array.isArray(value) && value.some(passes)) },
      ...hints.map(hinting),
    ]
  },

  $not: negation((operand, { path, reach }) => {
    if (hasOperators(operand) || operand instanceof RegExp) return onField(operand, path, reach)
    throw badQuery(
      `$not needs operators or a regular expression, not ${describe(operand)}. For a value, use $ne.`,
    )
  }),

  $contains: (operand, { reach }) => [{ test: reach.whole(is.allOf([operand].flat().map(is.contains))) }],
  $containsAny,
  $containsNone: negation($containsAny),

  $where: (operand, { reach }) => [{ test: reach.whole(asked(operand)) }],

  $search(text, { path, reach }) {
    if (typeof text !== 'string' && text !== null)
      throw badQuery(`$search needs text, not ${describe(text)}.`)
    const words = wordsOf(text ?? '')
    const read = textReader(reach)
    return words.length
      ? [{ test: (doc) => containsAll(read(doc), words), hint: { path, words }, isExact: true }]
      : []
  },
  ...Object.fromEntries(LOKI_ONLY.map((name) => [name, byLoki])),
}
