import { isItemPart, positionOf } from './item-paths.js'

export type Dictionary<T = unknown> = Record<string, T>

/** Whether `value` is an object literal, a module, or an object without a prototype, from any frame. */
export function isPlain(value: unknown): value is Dictionary {
  if (typeof value !== 'object' || !value) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === Object.prototype || !prototype || !Object.getPrototypeOf(prototype)
}

/** Whether `value` keeps its content in fields: a plain object or a class instance, but no built-in. */
export function hasFields(value: unknown): value is Dictionary {
  return isPlain(value) || Object.prototype.toString.call(value) === '[object Object]'
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
}

/** Reads a key as data: `constructor` and `__proto__` never come from a prototype. */
export function getOwn(object: unknown, key: string): unknown {
  return object && Object.hasOwn(object, key) ? (object as Dictionary)[key] : undefined
}

/** Writes a key as data: assigning `__proto__` would replace the prototype. */
export function setOwn(object: object, key: string, value: unknown): void {
  if (key !== '__proto__') (object as Dictionary)[key] = value
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true })
}

export function getAt(object: unknown, path: readonly string[]): unknown {
  let value = object
  for (const key of path) {
    if (Array.isArray(value) && isItemPart(key)) value = value[positionOf(value, key)]
    else value = typeof value === 'object' ? getOwn(value, key) : undefined
  }
  return value
}

/** Writes in place, making the objects on the way. */
export function setAt(object: object, [key, ...rest]: readonly string[], value: unknown): void {
  if (!rest.length) return setOwn(object, key, value)
  if (!isPlain(getOwn(object, key))) setOwn(object, key, {})
  setAt(getOwn(object, key) as object, rest, value)
}

export function joinPath(parent: string, key: string): string {
  return parent ? `${parent}.${key}` : key
}

/** The entry of `map` for `key`, made on first use. */
export function entryOf<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => NoInfer<V>,
): V {
  let value = map.get(key)
  if (value === undefined) {
    value = make()
    map.set(key, value)
  }
  return value
}

/** Changes the values at a path, in each item of any array on the way. What stays the same is shared. */
export function mapAt<T>(parent: T, path: readonly string[], change: (value: unknown) => unknown): T {
  if (Array.isArray(parent)) {
    const items = parent.map((item: unknown) => mapAt(item, path, change))
    return items.every((item, i) => item === parent[i]) ? parent : (Object.freeze(items) as T)
  }
  if (!path.length) return change(parent) as T
  const name = path[0]
  if (!isPlain(parent) || !Object.hasOwn(parent, name)) return parent
  const value = mapAt(parent[name], path.slice(1), change)
  if (value === parent[name]) return parent
  const copy = { ...parent, [name]: value }
  return Object.isFrozen(parent) ? Object.freeze(copy) : copy
}

export function omit(object: Dictionary, isLeftOut: (name: string) => boolean): Dictionary {
  return Object.fromEntries(Object.entries(object).filter(([name]) => !isLeftOut(name)))
}
