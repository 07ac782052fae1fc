import type { Dictionary } from '../../../../src/data/objects.js'
import {
  cannotSend,
  conditionsOf,
  safeName,
  sortTerms,
  type Condition,
  type Operator,
} from '../../conditions.js'
import { textOf } from '../../json.js'
import type { PageRequest } from '../../remote.js'

// A page in the words of django-filter, SearchFilter and OrderingFilter, for either paginator.

const LOOKUPS: Partial<Record<Operator, string>> = {
  $eq: '',
  $gt: '__gt',
  $gte: '__gte',
  $lt: '__lt',
  $lte: '__lte',
}

export function djangoParameters(request: PageRequest, keyField: string): Dictionary {
  const { find, nulls, offset, limit, page } = request
  if (nulls) throw cannotSend("nulls: 'last'")
  const pairs = conditionsOf(find).map(pairOf)
  const repeat = pairs.find(([name], i) => pairs.findIndex(([other]) => other === name) < i)
  if (repeat) throw cannotSend(`A second condition for "${repeat[0]}"`)
  const ordering = sortTerms(request, keyField).map(
    ({ path, isDescending }) => (isDescending ? '-' : '') + safeName(path, '__'),
  )
  return { ...Object.fromEntries(pairs), ordering: ordering.join(), limit, offset, page, page_size: limit }
}

function pairOf(condition: Condition): [string, unknown] {
  if ('any' in condition) throw cannotSend('$or')
  if ('words' in condition) return ['search', condition.words.join(' ')]
  const { path, operator, value } = condition
  const name = safeName(path, '__')
  if (value === null && (operator === '$eq' || operator === '$ne'))
    return [`${name}__isnull`, operator === '$eq']
  const values = [value].flat()
  // django-filter takes an empty value for no condition, and has no way to escape a comma in a list.
  const isPlainText = values.every(
    (each) => each !== null && each !== '' && (values.length === 1 || !textOf(each).includes(',')),
  )
  const lookup = operator === '$in' ? ['', '__in'][Number(values.length > 1)] : LOOKUPS[operator]
  if (lookup === undefined || !isPlainText) throw cannotSend(`${operator} on "${path}" with this value`)
  return [name + lookup, values.map(textOf).join()]
}
