import { getOwn, isPlain, joinPath } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'

/** A value as it reads after a trip through JSON. What would be lost on the way is refused. */
export function toJson(value: unknown, path = ''): unknown {
  if (value instanceof Date) return value.toISOString()
  if (Array.isArray(value)) return value.map((item, i) => toJson(item, joinPath(path, String(i))))
  if (isPlain(value))
    return Object.fromEntries(
      Object.entries(value).map(([key, field]) => [key, toJson(field, joinPath(path, key))]),
    )
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return value
  throw new DepotError(
    'REFUSED',
    `The value at "${path}" cannot be sent as JSON. Keep it as text, or write a remote of your own.`,
  )
}

/** What a server sent, with Dates again wherever the cached document has one. */
export function withDates<T>(received: T, cached: unknown): T {
  if (cached instanceof Date && typeof received === 'string') {
    const date = new Date(received)
    return (/^\d{4}-\d\d-\d\dT/.test(received) && !Number.isNaN(+date) ? date : received) as T
  }
  if (typeof received !== 'object' || !received || typeof cached !== 'object' || !cached) return received
  let result = received
  for (const key in received) {
    const value = withDates(received[key], getOwn(cached, key))
    if (value === received[key]) continue
    result = Array.isArray(result)
      ? Object.assign([...(result as unknown[])] as typeof result, { [key]: value })
      : { ...result, [key]: value }
  }
  return result
}
