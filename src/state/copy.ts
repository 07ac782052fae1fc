import { hasFields, isPlain, setOwn } from '../data/objects.js'
import { holdsData, type Observable } from '../knockout.js'
import { checkDepth } from './depth.js'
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
export function copy<T>(root: T, renew?: Renew, copies = new Map<unknown, unknown>()): T {
  let depth = 0
  function visit<V>(original: V): V {
    if (Object(original) !== original) return original
    if (copies.has(original)) return copies.get(original) as V
    depth++
    checkDepth(depth)
    const made = copyLevel(original as object)
    depth--
    return made as V
  }

  function copyLevel(original: object): unknown {
    if (renew && holdsData(original)) return renew(original, copies, visit)
    if (Array.isArray(original)) {
      const list: unknown[] = []
      copies.set(original, list)
      for (const item of original) list.push(visit(item))
      return list
    }
    if (original instanceof Map) return new Map(visit([...original]))
    if (original instanceof Set) return new Set(visit([...original]))
    if (original instanceof Date || ArrayBuffer.isView(original)) return structuredClone(original)
    if (!hasFields(original) || !canCopy(original)) return original

    const made = Object.create(Object.getPrototypeOf(original) as object) as object
    copies.set(original, made)
    for (const key of Object.keys(original)) setOwn(made, key, visit(original[key]))
    return (original as Marked)[TRACK]?.(made) ?? made
  }

  return visit(root)
}
