import { isPlain } from '../data/objects.js'

const ITEMS = 12
const LENGTH = 300

/** A short text for any value. It costs the same however large the value is. */
export function preview(value: unknown, ifUndefined = 'nothing'): string {
  if (value === undefined) return ifUndefined
  const text = show(value, 0)
  return text.length > LENGTH ? `${text.slice(0, LENGTH)}…` : text
}

function show(value: unknown, depth: number): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, LENGTH))
  if (typeof value === 'function') return 'function'
  if (typeof value !== 'object' || !value) return String(value)
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date'
  if (!Array.isArray(value) && !isPlain(value)) return Object.prototype.toString.call(value).slice(8, -1)
  const list = (parts: string[], total: number): string =>
    [...parts, ...(total > parts.length ? [`… ${total} in all`] : [])].join(', ')
  const shown = depth < 3 ? ITEMS : 0
  if (Array.isArray(value))
    return `[${list(
      value.slice(0, shown).map((item) => show(item, depth + 1)),
      value.length,
    )}]`
  const keys = Object.keys(value)
  return `{ ${list(
    keys.slice(0, shown).map((key) => `${key}: ${show(value[key], depth + 1)}`),
    keys.length,
  )} }`
}
