import { isPlain } from '../src/data/objects.js'

/** Freezes what was read from disk, in place, so that collections can take it without a copy. */
export function freeze<T>(value: T): T {
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) if (typeof value[i] === 'object') freeze(value[i])
  } else if (isPlain(value)) {
    for (const key in value) if (typeof value[key] === 'object') freeze(value[key])
  } else return value
  return Object.freeze(value)
}

/** Roughly how many bytes a value takes on disk. */
export function weigh(value: unknown): number {
  if (typeof value === 'string') return 2 + value.length
  if (typeof value !== 'object' || !value) return 5
  let weight = 4
  if (Array.isArray(value)) for (const item of value) weight += weigh(item)
  else if (isPlain(value)) for (const key in value) weight += 2 + key.length + weigh(value[key])
  else if (value instanceof Map || value instanceof Set) weight += weigh([...value])
  else weight += value instanceof Blob ? value.size : ArrayBuffer.isView(value) ? value.byteLength : 5
  return weight
}
