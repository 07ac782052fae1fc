import { isPlain, type Dictionary } from '../../src/data/objects.js'

/** Freezes a clone that IndexedDB gave, in place. */
export function freeze<T>(value: T): T {
  if (!Array.isArray(value) && !isPlain(value)) return value
  for (const part of Object.values(value)) freeze(part)
  return Object.freeze(value)
}

/** Roughly how many bytes a value takes in the log. Files are stored apart, and do not count. */
export function weigh(value: unknown): number {
  if (typeof value === 'string') return 2 + value.length
  if (typeof value !== 'object' || !value) return 5
  let weight = 4
  if (Array.isArray(value)) for (const item of value) weight += weigh(item)
  else if (isPlain(value)) for (const key in value) weight += 2 + key.length + weigh(value[key])
  else if (value instanceof Map || value instanceof Set) weight += weigh([...value])
  else weight += (value as Partial<ArrayBuffer>).byteLength ?? 5
  return weight
}

/** Stricter than `equal`: the order of fields counts, and so does the sign of zero. */
export function isIdentical(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true
  if (a instanceof Date && b instanceof Date) return +a === +b
  const isAlike = Array.isArray(a) ? Array.isArray(b) : isPlain(a) && isPlain(b)
  if (!isAlike) return false
  const names = Object.keys(a as object)
  const others = Object.keys(b as object)
  return (
    names.length === others.length &&
    names.every(
      (name, i) => name === others[i] && isIdentical((a as Dictionary)[name], (b as Dictionary)[name]),
    )
  )
}

/** Adds the Blobs inside a value to `found`. */
export function filesIn(value: unknown, found = new Set<Blob>()): Set<Blob> {
  if (typeof value !== 'object' || !value) return found
  if (Array.isArray(value)) for (const item of value) filesIn(item, found)
  else if (isPlain(value)) for (const key in value) filesIn(value[key], found)
  else if (value instanceof Blob) found.add(value)
  else if (value instanceof Map || value instanceof Set) filesIn([...value], found)
  return found
}

/** The value with `null` in place of some Blobs. It is the same value if it has none of them. */
export function withoutFiles(value: unknown, isUnwanted: (file: Blob) => boolean): unknown {
  if (![...filesIn(value)].some(isUnwanted)) return value
  const without = (part: unknown): unknown => withoutFiles(part, isUnwanted)
  if (value instanceof Blob) return null
  if (Array.isArray(value)) return Object.freeze(value.map(without))
  if (value instanceof Map) return new Map(without([...value]) as [unknown, unknown][])
  if (value instanceof Set) return new Set([...value].map(without))
  return Object.freeze(Object.fromEntries(without(Object.entries(value as object)) as [string, unknown][]))
}
