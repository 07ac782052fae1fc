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
    const { parts, assemble } = levelOf(value)
    for (let i = 0; i < parts.length; i++) parts[i] = visit(parts[i])
    const plain = assemble(parts)
    depth--
    done.set(value, plain)
    return plain
  }
  return visit(root)
}

export function isObject(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null)
}

/** One object, taken apart. The caller walks the parts itself, which keeps its recursion light on the stack. */
interface Level {
  /** What the object holds, in a new array. */
  parts: unknown[]
  /** The plain form of the object, given the plain forms of its parts. */
  assemble: (plainParts: unknown[]) => unknown
}

export function levelOf(value: object): Level {
  if (holdsData(value)) return { parts: [value.peek()], assemble: ([plain]) => plain }
  if (Array.isArray(value)) return { parts: [...(value as unknown[])], assemble: (items) => items }
  if (typeof value === 'function') return { parts: [], assemble: () => undefined }
  if (!hasFields(value)) {
    if (!isDefinition(value)) return { parts: [], assemble: () => copy(value) }
    throw badArgument('derived(), machine() and tracked(fn)', 'in a branch. In a value, use ko.pureComputed')
  }
  const names = fieldNames(value)
  const parts = names.map((name) => fieldOf(value, name))
  const serialize = serializerOf(value)
  const form = serialize ? ko.ignoreDependencies(serialize, value) : value
  if (form !== value) return { parts: [...parts, form], assemble: (plainParts) => plainParts.at(-1) }
  return { parts, assemble: (plainParts) => objectOf(names, plainParts) }
}

function objectOf(names: readonly string[], values: readonly unknown[]): object {
  const fields = {}
  names.forEach((name, i) => {
    if (values[i] !== undefined) setOwn(fields, name, values[i])
  })
  return fields
}
