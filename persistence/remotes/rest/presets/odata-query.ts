import { typeAt, type FieldTypes } from '../../../../src/data/field-types.js'
import type { Dictionary } from '../../../../src/data/objects.js'
import { cannotSend, conditionsOf, safeName, sortTerms, type Condition } from '../../conditions.js'
import { textOf } from '../../json.js'
import type { PageRequest } from '../../remote.js'

// A page in OData's query language.

const SIGNS = { $eq: 'eq', $ne: 'ne', $gt: 'gt', $gte: 'ge', $lt: 'lt', $lte: 'le' }

export const quoted = (text: string): string => `'${text.replaceAll("'", "''")}'`

export function odataParameters(
  request: PageRequest,
  keyField: string,
  fields: FieldTypes,
  list: URL,
): Dictionary {
  const { find, nulls, offset, limit } = request
  const literal = (value: unknown, path: string): string =>
    typeof value === 'string' && !(typeAt(fields, path) === 'day' && /^[\d-]{10}$/.test(value))
      ? quoted(value)
      : textOf(value)
  const group = (terms: readonly string[], word: string): string =>
    terms.length === 1 ? terms[0] : `(${terms.join(` ${word} `)})`
  const all = (conditions: readonly Condition[]): string => group(conditions.map(termOf), 'and')

  function termOf(condition: Condition): string {
    if ('any' in condition) return group(condition.any.map(all), 'or')
    if ('words' in condition) {
      const has = (word: string): string[] =>
        condition.paths.map(
          (path) => `contains(tolower(${safeName(path, '/')}),${quoted(word.toLowerCase())})`,
        )
      return group(
        condition.words.map((word) => group(has(word), 'or')),
        'and',
      )
    }
    const { path, operator, value } = condition
    const compare = (sign: string, operand: unknown): string =>
      `${safeName(path, '/')} ${sign} ${literal(operand, path)}`
    if (operator !== '$in' && operator !== '$nin') return compare(SIGNS[operator], value)
    // Version 4.0 has no `in`.
    const terms = (value as unknown[]).map((each) => compare(operator === '$in' ? 'eq' : 'ne', each))
    return terms.length ? group(terms, operator === '$in' ? 'or' : 'and') : String(operator === '$nin')
  }

  const terms = sortTerms(request, keyField)
  // OData has `null` first when it ascends.
  if (nulls && terms.some(({ path, isDescending }) => !isDescending && path !== keyField))
    throw cannotSend("nulls: 'last'")
  const own = list.searchParams.get('$filter')
  const filters = [...(own ? [`(${own})`] : []), ...conditionsOf(find).map(termOf)]
  return {
    $filter: filters.length ? filters.join(' and ') : undefined,
    $orderby: terms
      .map(({ path, isDescending }) => safeName(path, '/') + (isDescending ? ' desc' : ''))
      .join(),
    $skip: offset || undefined,
    $top: limit,
    $count: true,
  }
}
