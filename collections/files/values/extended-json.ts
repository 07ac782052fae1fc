import type { JsonOptions } from '../../../src/data/json-text.js'
import { isPlain } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { MAX_DEPTH, tooDeep } from '../../queries/values/copier.js'

/** JSON, with MongoDB's tags for what JSON lacks. `place` names the value in an error. */
export function toExtendedJson(value: unknown, place: string): string {
  if (Array.isArray(value)) return `[${value.map((item) => toExtendedJson(item ?? null, place)).join()}]`
  if (isPlain(value)) {
    const fields = Object.entries(value).filter(([, field]) => field !== undefined)
    return `{${fields.map(([name, field]) => `${JSON.stringify(name)}:${toExtendedJson(field, place)}`).join()}}`
  }
  if (value instanceof Date)
    return `{"$date":${/^\d/.test(value.toISOString()) ? `"${value.toISOString()}"` : +value}}`
  if (typeof value === 'bigint') return `{"$numberLong":"${value}"}`
  if (Object.is(value, -0)) return '-0'
  if (typeof value === 'number' && !Number.isFinite(value)) return `{"$numberDouble":"${value}"}`
  // In digits alone, it would read back as a bigint.
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) return (value as number).toExponential()
  if (value instanceof Uint8Array) {
    const base64 = btoa([...value].map((byte) => String.fromCharCode(byte)).join(''))
    return `{"$binary":{"base64":"${base64}","subType":"00"}}`
  }
  if (typeof value !== 'object' || !value) return JSON.stringify(value)
  throw new DepotError(
    'BAD_DOCUMENT',
    `${place} has a file or an array that text cannot hold. Leave it out with columns.`,
  )
}

/** Firestore's form spends three levels on each of a document's. */
export const AS_FILE: JsonOptions = { isStrict: true, maxLevels: 3 * MAX_DEPTH + 8, tooDeep }
