import { getOwn, isPlain, type Dictionary } from '../../src/data/objects.js'
import { badArgument, checkOptions, DepotError } from '../../src/errors.js'
import type { PageRequest } from './remote.js'

// A query as a tree of plain conditions, which each server's own language is written from.

export type Operator = '$eq' | '$ne' | '$gt' | '$gte' | '$lt' | '$lte' | '$in' | '$nin'

export interface Comparison {
  readonly path: string
  readonly operator: Operator
  readonly value: unknown
}

export type Condition =
  | Comparison
  | { readonly any: readonly (readonly Condition[])[] }
  /** Each word must be in one of the paths. */
  | { readonly words: readonly string[]; readonly paths: readonly string[] }

const OPERATORS = ['$eq', '$ne', '$gt', '$gte', '$lt', '$lte', '$in', '$nin']

export function cannotSend(what: string): DepotError {
  const advice = 'Change the query, give onDemand a parameters function, or pass cached: true.'
  return new DepotError('BAD_QUERY', `${what} cannot be sent to this server. ${advice}`)
}

/** All of them must hold. `onOther` is told of what has no such form, and by default refuses it. */
export function conditionsOf(
  find: Dictionary,
  onOther = (what: string): Condition[] => {
    throw cannotSend(what)
  },
): Condition[] {
  const search = (text: unknown, paths: unknown): Condition[] => {
    const words = typeof text === 'string' ? text.split(/\s+/).filter(Boolean) : []
    return words.length ? [{ words, paths: [paths].flat() as string[] }] : []
  }
  const comparison = (path: string, operator: string, value: unknown): Condition[] => {
    if (operator === '$search') return search(value, path)
    if (operator === '$exists') return [{ path, operator: value ? '$ne' : '$eq', value: null }]
    if (operator === '$between')
      return (value as unknown[]).flatMap((end, i) =>
        end === undefined ? [] : comparison(path, i ? '$lte' : '$gte', end),
      )
    const isScalar = (each: unknown): boolean =>
      each instanceof Date || each === null || !['object', 'function'].includes(typeof each)
    const operands: unknown[] = /in$/.test(operator) && Array.isArray(value) ? value : [value]
    if (OPERATORS.includes(operator) && operands.every(isScalar))
      return [{ path, operator: operator as Operator, value }]
    return onOther(value instanceof RegExp ? `A pattern on "${path}"` : `${operator} on "${path}"`)
  }
  return Object.entries(find).flatMap(([name, value]): Condition[] => {
    if (name === '$and') return (value as Dictionary[]).flatMap((each) => conditionsOf(each, onOther))
    if (name === '$or') {
      const any = (value as Dictionary[]).map((each) => conditionsOf(each, onOther))
      return any.every((branch) => branch.length) ? [{ any }] : []
    }
    if (name === '$search') return search(getOwn(value, 'text'), getOwn(value, 'in'))
    if (name[0] === '$') return onOther(name)
    if (!isPlain(value) || !Object.keys(value).some((key) => key[0] === '$'))
      return comparison(name, '$eq', value)
    return Object.entries(value).flatMap(([operator, operand]) => comparison(name, operator, operand))
  })
}

export function pathsIn(conditions: readonly Condition[]): string[] {
  return conditions.flatMap((condition) => {
    if ('any' in condition) return condition.any.flatMap(pathsIn)
    return 'paths' in condition ? condition.paths : condition.path
  })
}

/** A field's name may come from a user too, as the column that they have clicked. */
export function safeName(path: string, separator: string): string {
  if (!/^[\p{L}\d_]+(\.[\p{L}\d_]+)*$/u.test(path)) throw cannotSend(`The path "${path}"`)
  return path.replaceAll('.', separator)
}

/** The key breaks ties, so that no row is on two pages. */
export function sortTerms(
  { sort }: PageRequest,
  keyField: string,
): { path: string; isDescending: boolean }[] {
  const terms = sort.map((term) => ({ path: term.replace(/^-/, ''), isDescending: term[0] === '-' }))
  return terms.some(({ path }) => path === keyField)
    ? terms
    : [...terms, { path: keyField, isDescending: false }]
}

export function checkOnDemand(option: unknown, more: readonly string[] = []): void {
  if (option === undefined || typeof option === 'boolean') return
  checkOptions('onDemand', option, ['keep', 'pageSize', ...more])
  for (const name of ['keep', 'pageSize']) {
    const count = getOwn(option, name) ?? 1
    if (!(Number.isInteger(count) && (count as number) > 0))
      throw badArgument(`onDemand's ${name}`, 'a whole number above 0')
  }
}
