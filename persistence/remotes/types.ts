// Gives a server's JSON the types that it has in the collection.
import type { FieldType } from '../../src/data/field-types.js'
import { getOwn, isPlain, mapAt, type Dictionary } from '../../src/data/objects.js'
import { readDate, READERS } from '../../src/data/text-values.js'
import type { Key } from '../../src/stream/commit.js'
import type { RemoteContext } from './remote.js'

type Shape = Pick<RemoteContext, 'keyField' | 'fields'>

/** The key in a document from a server. One too long for a number is text. */
export function keyIn(doc: unknown, keyField: string): Key {
  return asKey(getOwn(doc, keyField)) as Key
}

export function asKey(value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value
}

/** A document with the types that `fields` names, and with Dates wherever `like` has one. */
export function withTypes(doc: Dictionary, { keyField, fields = {} }: Shape, like?: unknown): Dictionary {
  let result = mapAt(withDates(doc, like), [keyField], asKey)
  for (const [path, type] of Object.entries(fields)) {
    if (path !== keyField) result = mapAt(result, path.split('.'), (value) => convert(value, type) ?? value)
  }
  return result
}

function convert(value: unknown, type: FieldType | undefined): unknown {
  if (type === 'bigint' && Number.isSafeInteger(value)) return BigInt(value as number)
  if (type === 'string' && typeof value === 'bigint') return String(value)
  // JSON has booleans, so a server's text is never taken for one.
  return typeof value === 'string' && type && type !== 'boolean' ? READERS[type]?.read(value, {}) : undefined
}

function holdsDate(value: unknown): boolean {
  if (typeof value !== 'object' || !value) return false
  if (Array.isArray(value)) return value.some(holdsDate)
  if (!isPlain(value)) return value instanceof Date
  for (const name in value) if (holdsDate(value[name])) return true
  return false
}

function withDates<T>(received: T, like: unknown): T {
  if (like instanceof Date && typeof received === 'string') return (readDate(received) ?? received) as T
  if (typeof received !== 'object' || !received || !holdsDate(like)) return received
  let result = received
  for (const key in received) {
    const value = withDates(received[key], getOwn(like, key))
    if (value === received[key]) continue
    result = Array.isArray(result)
      ? Object.assign([...(result as unknown[])] as typeof result, { [key]: value })
      : { ...result, [key]: value }
  }
  return result
}
