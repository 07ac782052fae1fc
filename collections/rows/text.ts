import type { FieldType } from '../../src/data/field-types.js'
import { isGeneratedKey } from '../../src/data/generated-keys.js'
import { DepotError } from '../../src/errors.js'
import { describe } from '../queries/values/compare.js'

export function typeOf(value: unknown): FieldType | undefined {
  if (value === null || value === undefined) return undefined
  if (value instanceof Date) return 'date'
  return Array.isArray(value) ? 'array' : (typeof value as FieldType)
}

const READERS: Partial<Record<FieldType, { hint: string; read(text: string): unknown }>> = {
  number: { hint: 'a number such as 12.5', read: readNumber },
  bigint: { hint: 'a whole number', read: (text) => (/^[+-]?\d+$/.test(text) ? BigInt(text) : undefined) },
  boolean: {
    hint: 'true or false',
    read: (text) => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined),
  },
  date: { hint: 'a date such as 2026-03-31', read: readDate },
}

/** Text from an input as a value of the field's type. Empty text is `null`. */
export function fromText(text: string | boolean, type: FieldType | undefined, path: string): unknown {
  if (typeof text === 'boolean') {
    // A checkbox that was bound while no document had the array takes the field for a boolean.
    if (type !== 'array') return text
    throw new DepotError(
      'BAD_TEXT',
      `"${path}" holds an array. Name it in the collection's fields, as 'array'.`,
    )
  }
  const reader = type && READERS[type]
  // A reference to a new document holds such a key until a server has given it a number.
  if (!reader || isGeneratedKey(text)) return text
  const value = text.trim() ? reader.read(text.trim()) : null
  if (value !== undefined) return value
  throw new DepotError('BAD_TEXT', `${describe(text)} does not fit "${path}", which takes ${reader.hint}.`)
}

/** Decimal forms only: `Number` would also take hexadecimal, and would round a long whole number. */
function readNumber(text: string): number | undefined {
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) return undefined
  const value = Number(text)
  return Number.isFinite(value) && (/[.e]/i.test(text) || BigInt(text) === BigInt(value)) ? value : undefined
}

/** ISO 8601, or the form in which a Date shows itself. Browsers read other forms each in their own way. */
function readDate(text: string): Date | undefined {
  const day = /^\d{4}-\d\d-\d\d(?=$|[T ]\d\d:\d\d)/.exec(text)?.[0]
  // `Date` would turn 31 February into a day in March.
  const isReal = day
    ? new Date(day).toJSON()?.startsWith(day)
    : /^\w{3} \w{3} \d\d \d{4} [\d:]{8} GMT/.test(text)
  const date = new Date(day ? text.replace(' ', 'T') : text)
  return isReal && !Number.isNaN(+date) ? date : undefined
}
