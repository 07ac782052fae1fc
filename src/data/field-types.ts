// The types that a collection's `fields` can name, and how text is read as them without loss.
import { badArgument } from '../errors.js'
import { getOwn, type Dictionary } from './objects.js'

const FIELD_TYPES = ['string', 'number', 'boolean', 'date', 'bigint', 'array', 'object'] as const
export type FieldType = (typeof FIELD_TYPES)[number]
export type FieldTypes = Readonly<Dictionary<FieldType | undefined>>

export function checkFieldTypes(fields: FieldTypes = {}): void {
  for (const [path, type] of Object.entries(fields)) {
    if (!type || !FIELD_TYPES.includes(type))
      throw badArgument(`The type of the field "${path}"`, `one of ${FIELD_TYPES.join(', ')}`)
  }
}

/** The digits of a decimal, from the first to the last that is not zero. */
export function digitsOf(decimal: string): string {
  return decimal.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '')
}

/** The type that is named for a path. Positions in arrays do not count. */
export function typeAt(fields: FieldTypes, path: string): FieldType | undefined {
  return (getOwn(fields, path) ?? getOwn(fields, path.replace(/\.\d+(?=\.|$)/g, ''))) as FieldType | undefined
}

/** The number that decimal text stands for, unless it would lose a digit. */
export function exactNumber(text: string): number | undefined {
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) return undefined
  const value = Number(text)
  return Number.isFinite(value) && digitsOf(String(value)) === digitsOf(text) ? value : undefined
}

/** A day, or a day and a time, in ISO 8601. With no zone it is UTC. */
export function readIsoDate(text: string): Date | undefined {
  const parts =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)?)?$/.exec(text)
  if (!parts) return undefined
  const [, day, time = '00:00', hours = '+00', minutes = '00'] = parts
  const date = new Date(`${day}T${time}${hours}:${minutes}`)
  // `Date` would turn 31 February into a day in March.
  return new Date(day).toJSON()?.startsWith(day) && !Number.isNaN(+date) ? date : undefined
}
