import { hasFields, isPlain, setOwn } from '../data/objects.js'
import { holdsData, type Observable } from '../knockout.js'
import { TRACK, type Marked } from './marks.js'

/** Closures and private fields belong to the original, so a copy of such an instance would not work. */
export function canCopy(object: object): boolean {
  if (isPlain(object)) return true
  for (
    let type: unknown = object.constructor;
    typeof type === 'function';
    type = Object.getPrototypeOf(type)
  ) {
    if (/\.#[\w$]/.test(String(type))) return false
  }
  return !Object.values(object).some((value) => typeof value === 'function' && !holdsData(value))
}

export type Renew = (
  observable: Observable<unknown>,
  copies: Map<unknown, unknown>,
  inner: (value: unknown) => unknown,
) => unknown

/** A deep copy. Observables are shared unless `renew` is given, as is whatever cannot be copied. */
export function copy<T>(original: T, renew?: Renew, copies = new Map<unknown, unknown>()): T {
  if (Object(original) !== original) return original
  if (copies.has(original)) return copies.get(original) as T
  const keep = <C>(made: C): C => {
    copies.set(original, made)
    return made
  }
  const inner = <V>(value: V): V => copy(value, renew, copies)

  if (renew && holdsData(original)) return renew(original, copies, inner) as T
  if (Array.isArray(original)) return Object.assign(keep([]), original.map(inner)) as T

  if (original instanceof Map) return new Map(inner([...original])) as T
  if (original instanceof Set) return new Set(inner([...original])) as T
  if (original instanceof Date || ArrayBuffer.isView(original)) return structuredClone(original)
  if (!hasFields(original) || !canCopy(original)) return original

  const made = keep(Object.create(Object.getPrototypeOf(original) as object) as object)
  for (const key of Object.keys(original)) setOwn(made, key, inner(original[key]))
  return ((original as Marked)[TRACK]?.(made) ?? made) as T
}
