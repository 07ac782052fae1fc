import type { Dictionary } from '../../../../src/data/objects.js'
import { cannotSend, conditionsOf, safeName, sortTerms, type Condition } from '../../conditions.js'
import { textOf } from '../../json.js'
import type { PageRequest } from '../../remote.js'

// A page in PostgREST's query language. All conditions go in one tree, where values can be quoted.

const SIGNS = { $eq: 'eq', $gt: 'gt', $gte: 'gte', $lt: 'lt', $lte: 'lte' }

const literal = (value: unknown): string => `"${textOf(value).replace(/["\\]/g, '\\$&')}"`
const all = (conditions: readonly Condition[]): string => `and(${conditions.map(termOf).join()})`

function columnOf(path: string): string {
  if (path.includes('.')) throw cannotSend(`The path "${path}"`)
  return safeName(path, '')
}

function termOf(condition: Condition): string {
  if ('any' in condition) return `or(${condition.any.map(all).join()})`
  if ('words' in condition) {
    // A pattern, since `ilike` has no way to mean a star.
    const has = (word: string): string[] =>
      condition.paths.map(
        (path) => `${columnOf(path)}.imatch.${literal(word.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'))}`,
      )
    return `and(${condition.words.map((word) => `or(${has(word).join()})`).join()})`
  }
  const { path, operator, value } = condition
  const column = columnOf(path)
  if (operator !== '$in' && operator !== '$nin' && operator !== '$ne')
    return value === null ? `${column}.is.null` : `${column}.${SIGNS[operator]}.${literal(value)}`
  const values = [value].flat()
  const list = `in.(${values
    .filter((each) => each !== null)
    .map(literal)
    .join()})`
  // In SQL, `null` is neither in a list nor outside it.
  if (operator === '$in')
    return values.includes(null) ? `or(${column}.${list},${column}.is.null)` : `${column}.${list}`
  return values.includes(null)
    ? `and(${column}.not.${list},${column}.not.is.null)`
    : `or(${column}.not.${list},${column}.is.null)`
}

export function postgrestParameters(request: PageRequest, keyField: string): Dictionary {
  const { find, nulls, offset, limit } = request
  const conditions = conditionsOf(find)
  const order = sortTerms(request, keyField).map(({ path, isDescending }) => {
    if (isDescending) return `${columnOf(path)}.desc.nullslast`
    return nulls || path === keyField ? columnOf(path) : `${columnOf(path)}.asc.nullsfirst`
  })
  return { and: conditions.length ? all(conditions).slice(3) : undefined, order: order.join(), offset, limit }
}
