// The two forms that spell out the type of each value. A fault is thrown as a plain Error, for the caller to place.
import { getOwn, isPlain, setOwn, type Dictionary } from '../../../src/data/objects.js'
import { isDecimal, readDate, readNumeric } from '../../../src/data/text-values.js'

function mapFields(object: Dictionary, convert: (value: unknown) => unknown): Dictionary {
  const result = { ...object }
  for (const name in result) setOwn(result, name, convert(result[name]))
  return result
}

function refuse(kind: string, value: unknown): never {
  throw new Error(
    `${typeof value === 'string' ? `"${value.slice(0, 60)}"` : 'a value'} is not a valid ${kind}`,
  )
}

function toNumber(value: unknown): unknown {
  if (typeof value === 'number' || typeof value === 'bigint') return value
  if (typeof value !== 'string') return refuse('number', value)
  if (/^(NaN|-?Infinity)$/.test(value)) return Number(value)
  if (!isDecimal(value)) refuse('number', value)
  const number = readNumeric(value)
  if (number === undefined)
    throw new Error(`the number ${value} cannot be kept without rounding. Export it as a string`)
  return number
}

/** Text must name its zone: without one, the instant would depend on where the file is read. */
function toDate(value: unknown): Date {
  const date =
    typeof value === 'string'
      ? readDate(value, { zone: 'required' })
      : new Date(typeof value === 'number' ? value : NaN)
  return date && !Number.isNaN(+date) ? date : refuse('date with a time zone', value)
}

function toBytes(base64: unknown): Uint8Array {
  if (typeof base64 !== 'string' || !/^[\w+/-]*={0,2}$/.test(base64)) return refuse('base64 text', base64)
  return Uint8Array.from(atob(base64.replace(/-/g, '+').replace(/_/g, '/')), (char) => char.charCodeAt(0))
}

const MONGO: Dictionary<(value: unknown, tagged: Dictionary) => unknown> = {
  $oid: (value) => value,
  $uuid: (value) => value,
  $symbol: (value) => value,
  $undefined: () => null,
  $numberInt: toNumber,
  $numberLong: toNumber,
  $numberDouble: toNumber,
  // A decimal has up to 34 digits. Those that a number cannot hold stay text.
  $numberDecimal: (value) =>
    typeof value === 'string' && isDecimal(value) && readNumeric(value) === undefined
      ? value
      : toNumber(value),
  $date: (value) => toDate(fromExtendedJson(value)),
  $binary(value, tagged) {
    const bytes = toBytes(isPlain(value) ? value.base64 : value)
    const isUuid = Number(getOwn(value, 'subType') ?? tagged.$type) === 4 && bytes.length === 16
    if (!isUuid) return bytes
    const hex = [...bytes].map((byte) => byte.toString(16).padStart(2, '0')).join('')
    return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
  },
}

/** MongoDB's Extended JSON, canonical or relaxed. Types with no counterpart here stay as they are written. */
export function fromExtendedJson(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(fromExtendedJson)
  if (!isPlain(value)) return value
  const names = Object.keys(value)
  const [tag, other] = '$binary' in value ? names.filter((name) => name !== '$type') : names
  const convert = tag && !other ? (getOwn(MONGO, tag) as (typeof MONGO)[string] | undefined) : undefined
  return convert ? convert(value[tag], value) : mapFields(value, fromExtendedJson)
}

const FIRESTORE: Dictionary<(value: unknown) => unknown> = {
  nullValue: () => null,
  booleanValue: (value) => value,
  stringValue: (value) => value,
  referenceValue: (value) => value,
  integerValue: toNumber,
  doubleValue: (value) => Number(toNumber(value)),
  timestampValue: toDate,
  bytesValue: toBytes,
  // The REST form leaves out whatever is zero or empty.
  geoPointValue: (value) => ({ latitude: 0, longitude: 0, ...(value as object) }),
  arrayValue: (value) => ((getOwn(value, 'values') ?? []) as unknown[]).map(fromFirestoreValue),
  mapValue: (value) => mapFields((getOwn(value, 'fields') ?? {}) as Dictionary, fromFirestoreValue),
}

function fromFirestoreValue(value: unknown): unknown {
  const [tag] = isPlain(value) ? Object.keys(value) : []
  const convert = getOwn(FIRESTORE, tag) as (typeof FIRESTORE)[string] | undefined
  return convert ? convert((value as Dictionary)[tag]) : refuse('Firestore value type', tag)
}

export function isFirestoreDocument(value: unknown): value is Dictionary & { name: string } {
  return (
    isPlain(value) &&
    typeof value.name === 'string' &&
    /^projects\/[^/]+\/databases\/[^/]+\/documents\//.test(value.name)
  )
}

/** The document's name becomes `id`, or `_id` if it has a field `id` that says otherwise. */
export function fromFirestore(document: Dictionary & { name: string }): Dictionary {
  const fields = FIRESTORE.mapValue(document) as Dictionary
  const id = document.name.slice(document.name.lastIndexOf('/') + 1)
  return { [Object.hasOwn(fields, 'id') && fields.id !== id ? '_id' : 'id']: id, ...fields }
}
