// Writes JSON that loses nothing: whole numbers of any length, and a refusal for what it cannot hold.
import { typeAt, type FieldTypes } from '../../src/data/field-types.js'
import { isPlain, joinPath } from '../../src/data/objects.js'
import { randomId } from '../../src/data/random-id.js'
import { DepotError } from '../../src/errors.js'

/** A number as a server wrote it. */
export class Digits {
  constructor(readonly text: string) {}
}

/** `JSON.stringify`, with a bigint as its digits. */
export function stringifyJson(body: unknown, files?: ReadonlyMap<Blob, string>): string {
  const mark = randomId()
  const text = JSON.stringify(body, (_name, value: unknown) => {
    if (value instanceof Blob) return files?.get(value)
    if (value instanceof Digits) return mark + value.text
    return typeof value === 'bigint' ? `${mark}${value}` : value
  })
  return text.replace(new RegExp(`"${mark}([^"]+)"`, 'g'), '$1')
}

/** A value as it reads after a trip through JSON. What would be lost on the way is refused. Files may be left in it. */
export function toJson(value: unknown, fields: FieldTypes = {}, takesFiles = false, path = ''): unknown {
  const part = (field: unknown, name: string): unknown =>
    toJson(field, fields, takesFiles, joinPath(path, name))
  if (value instanceof Date) return value.toISOString()
  if (Array.isArray(value)) return value.map((item, i) => part(item, String(i)))
  if (isPlain(value))
    return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, part(field, name)]))
  if (takesFiles && (value instanceof Blob || value instanceof Uint8Array))
    return value instanceof Blob ? value : new Blob([value as BlobPart])
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return value
  // A small bigint comes back as a number, unless its field is declared.
  if (typeof value === 'bigint') {
    if (!Number.isSafeInteger(Number(value))) return value
    if (typeAt(fields, path) === 'bigint') return Number(value)
  }
  const advice =
    value instanceof Blob
      ? "Give rest the option files: 'multipart' or 'base64'."
      : 'Keep it as text, or write a remote of your own.'
  throw new DepotError('REFUSED', `The value at "${path}" cannot be sent as JSON. ${advice}`)
}

/** A value as a URL or a form has it. */
export function textOf(value: unknown): string {
  return value instanceof Date ? value.toISOString() : String(value)
}
