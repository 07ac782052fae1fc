// The types that a collection's `fields` can name. text-values.ts reads text as them.
import { badArgument } from '../errors.js'
import { getOwn, type Dictionary } from './objects.js'

const FIELD_TYPES = ['string', 'number', 'boolean', 'date', 'day', 'bigint', 'array', 'object'] as const
export type FieldType = (typeof FIELD_TYPES)[number]
export type FieldTypes = Readonly<Dictionary<FieldType | undefined>>

export function checkFieldTypes(fields: FieldTypes = {}): void {
  for (const [path, type] of Object.entries(fields)) {
    if (!type || !FIELD_TYPES.includes(type))
      throw badArgument(`The type of the field "${path}"`, `one of ${FIELD_TYPES.join(', ')}`)
  }
}

/** The type that is named for a path. Positions in arrays do not count. */
export function typeAt(fields: FieldTypes, path: string): FieldType | undefined {
  return (getOwn(fields, path) ?? getOwn(fields, path.replace(/\.\d+(?=\.|$)/g, ''))) as FieldType | undefined
}

/** The type of a value that is there. */
export function typeOf(value: unknown): FieldType | undefined {
  if (value === null || value === undefined) return undefined
  if (value instanceof Date) return 'date'
  return Array.isArray(value) ? 'array' : (typeof value as FieldType)
}
