import { hasFields, setOwn } from '../data/objects.js'
import { holdsData, ko, type Observable } from '../knockout.js'
import { copy } from './copy.js'
import { branches, fieldNames, fieldOf, serializerOf } from './marks.js'

/** What each observable held, with a copy of its items if that was an array, since arrays change in place. */
export type ObservableValues = Map<Observable<unknown>, [value: unknown, items: unknown[] | undefined]>

/**
 * A state value as plain data: observables are unwrapped, and functions, computeds and references back to
 * a parent are left out. The observables met on the way are noted in `observables`.
 */
export function capture(
  value: unknown,
  observables?: ObservableValues,
  done = new Map<unknown, unknown>(),
): unknown {
  if (Object(value) !== value) return value
  if (done.has(value) || branches.has(value as object)) return done.get(value)
  done.set(value, undefined)
  const inner = (child: unknown): unknown => capture(child, observables, done)

  let plain: unknown
  if (holdsData(value)) {
    const held = value.peek()
    observables?.set(value, [held, Array.isArray(held) ? [...(held as unknown[])] : undefined])
    plain = inner(held)
  } else if (Array.isArray(value)) {
    plain = value.map(inner)
  } else if (hasFields(value)) {
    const fields = {}
    for (const key of fieldNames(value)) {
      const field = inner(fieldOf(value, key))
      if (field !== undefined) setOwn(fields, key, field)
    }
    const serialize = serializerOf(value)
    const form = serialize ? ko.ignoreDependencies(serialize, value) : value
    plain = form === value ? fields : inner(form)
  } else if (typeof value !== 'function') {
    plain = copy(value)
  }
  done.set(value, plain)
  return plain
}
