import { isPlain, setOwn, type Dictionary } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { ko } from '../../src/knockout.js'
import { asLokiOperand } from './loki/operators.js'
import { describe } from './values/compare.js'
import { Copier, MAX_DEPTH, tooDeep } from './values/copier.js'

export const LOGICAL = ['$and', '$or', '$nor']

export function badQuery(fault: string): DepotError {
  return new DepotError('BAD_QUERY', fault)
}

export function hasOperators(condition: unknown): condition is Dictionary {
  return isPlain(condition) && Object.keys(condition).some((key) => key[0] === '$')
}

/** Whether `$elemMatch` was given operators for the item itself, not a query on its fields. */
export function isAboutItem(condition: Dictionary): boolean {
  return Object.keys(condition).some((key) => key[0] === '$' && key !== '$where' && !LOGICAL.includes(key))
}

const operands = new Copier('BAD_QUERY')

/**
 * A private copy of a query with its observables read. A condition whose value is `undefined` is left out
 * if `mayOmit`, together with whatever that empties, and is refused otherwise.
 */
export function resolve(find: unknown, mayOmit: boolean): Dictionary {
  const refuseUndefined = (path: string): never => {
    throw badQuery(`The condition on "${path}" has an undefined value. Leave it out, or use null or $exists.`)
  }

  const members = (
    input: unknown,
    depth: number,
    each: (key: string, value: unknown) => unknown,
  ): Dictionary | undefined => {
    if (depth > MAX_DEPTH) throw tooDeep('The query')
    if (!isPlain(input)) throw badQuery(`A query must be an object, not ${describe(input)}.`)
    const keys = Object.keys(input)
    const result: Dictionary = {}
    for (const key of keys) {
      const value = each(key, ko.unwrap(input[key]))
      if (value !== undefined) setOwn(result, key, value)
    }
    return keys.length && !Object.keys(result).length ? undefined : result
  }

  const query = (input: unknown, depth: number): Dictionary | undefined =>
    members(input, depth, (key, value) => {
      // An unset search text finds everything, as an empty one does.
      if (key === '$search' && isPlain(value))
        return members(value, depth, (name, part) => operand(part ?? null, name, depth + 1))
      if (!LOGICAL.includes(key) || !Array.isArray(value)) return condition(value, key, depth + 1)
      const branches = value
        .map((branch) => condition(ko.unwrap(branch), key, depth + 2, query))
        .filter(Boolean)
      return branches.length || (!value.length && !mayOmit) ? branches : undefined
    })

  const condition = (input: unknown, path: string, depth: number, read?: typeof query): unknown => {
    if (input === undefined) return mayOmit ? undefined : refuseUndefined(path)
    if (read) return read(input, depth)
    if (!hasOperators(input)) return operand(input, path, depth)
    const resolved = members(input, depth, (name, value) => {
      if (name === '$elemMatch' && isPlain(value) && !isAboutItem(value)) return query(value, depth + 1)
      if (value === undefined || name === '$not' || name === '$elemMatch')
        return condition(value, path, depth + 1)
      return name === '$between' && mayOmit && Array.isArray(value)
        ? bounds(value, path)
        : operand(asLokiOperand(name, value), path, depth + 1)
    })
    if (resolved && '$regex' in input && !('$regex' in resolved)) delete resolved.$options
    return resolved && Object.keys(resolved).length ? resolved : undefined
  }

  /** A range with one end unset is open there. */
  const bounds = (ends: unknown[], path: string): unknown => {
    const values = ends.map((end) => condition(ko.unwrap(end), path, 0))
    return values.length === 2 && values.every((end) => end === undefined) ? undefined : values
  }

  const operand = (input: unknown, path: string, depth: number): unknown => {
    const value: unknown = ko.unwrap(input)
    if (value === undefined) refuseUndefined(path)
    if (typeof value !== 'symbol' && (typeof value !== 'object' || !value || value instanceof RegExp))
      return value
    if (depth > MAX_DEPTH) throw tooDeep('The query')
    if (Array.isArray(value)) return [...(value as unknown[])].map((item) => operand(item, path, depth + 1))
    if (isPlain(value)) return members(value, depth, (_key, field) => operand(field, path, depth + 1))
    return operands.take(value, () => `The condition on "${path}"`)
  }

  const given: unknown = ko.unwrap(find)
  return (given === undefined || (given === null && mayOmit) ? undefined : query(given, 1)) ?? {}
}
