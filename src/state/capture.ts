import { hasFields, setOwn } from '../data/objects.js'
import { badArgument } from '../errors.js'
import { holdsData, ko, type Observable } from '../knockout.js'
import { isDefinition } from '../runtime/definition.js'
import { copy } from './copy.js'
import { checkDepth } from './depth.js'
import { branches, fieldNames, fieldOf, serializerOf } from './marks.js'

/**
 * A state value as plain data: observables are unwrapped, and functions, computeds and references back to
 * a parent are left out. The observables met on the way are added to `observables`.
 */
export function capture(
  root: unknown,
  observables?: Set<Observable<unknown>>,
  done = new Map<unknown, unknown>(),
): unknown {
  let depth = 0
  function visit(value: unknown): unknown {
    if (!isObject(value)) return value
    if (done.has(value) || branches.has(value)) return done.get(value)
    done.set(value, undefined)
    if (holdsData(value)) observables?.add(value)
    depth++
    checkDepth(depth)
    const plain = captureLevel(value, visit)
    depth--
    done.set(value, plain)
    return plain
  }
  return visit(root)
}

export function isObject(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null)
}

/** The plain form of one object, given a function that gives the plain form of what it holds. */
export function captureLevel(value: object, inner: (part: unknown) => unknown): unknown {
  if (holdsData(value)) return inner(value.peek())
  if (Array.isArray(value)) return value.map(inner)
  if (typeof value === 'function') return undefined
  if (!hasFields(value)) {
    if (!isDefinition(value)) return copy(value)
    throw badArgument('derived(), machine() and tracked(fn)', 'in a branch. In a value, use ko.pureComputed')
  }
  const fields = {}
  for (const key of fieldNames(value)) {
    const field = inner(fieldOf(value, key))
    if (field !== undefined) setOwn(fields, key, field)
  }
  const serialize = serializerOf(value)
  const form = serialize ? ko.ignoreDependencies(serialize, value) : value
  return form === value ? fields : inner(form)
}
