import { getAt, getOwn, isPlain, joinPath, type Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { toExtendedJson } from '../json/extended-json.js'
import { guarded, isPathPart, isPlainNumber } from './columns.js'

export function writeCsv(docs: readonly Dictionary[], given: readonly string[] | undefined): string {
  const names = given ?? columnsOf(docs)
  const columns = names.map((name) => {
    const values = docs.map((doc) => getOwn(doc, name) ?? getAt(doc, name.split('.')))
    const isNumberLike = values.every((value) => typeof value !== 'string' || !value || isPlainNumber(value))
    return values.map((value, i) => cellOf(value, isNumberLike, `"${name}" of document ${i + 1}`))
  })
  const rows = [
    names.map((name) => quoted(guarded(name, false))),
    ...docs.map((_doc, i) => columns.map((cells) => cells[i])),
  ]
  // The mark tells Excel that the text is UTF-8.
  return `\ufeff${rows.map((cells) => `${cells.join(',')}\r\n`).join('')}`
}

/** The paths of all the fields. An object has a column for each of its own, unless that would not read back. */
function columnsOf(objects: readonly Dictionary[], parent = ''): string[] {
  const hasNames = (value: unknown): value is Dictionary =>
    isPlain(value) && Object.keys(value).length > 0 && Object.keys(value).every(isPathPart)
  return [...new Set(objects.flatMap((object) => Object.keys(object)))].flatMap((name) => {
    const values = objects.map((object) => getOwn(object, name)).filter((value) => value !== undefined)
    const path = joinPath(parent, name)
    return values.length && isPathPart(name) && values.every(hasNames) ? columnsOf(values, path) : path
  })
}

function cellOf(value: unknown, isNumberLike: boolean, place: string): string {
  if (value === undefined) return ''
  if (value === null) return ' '
  if (typeof value === 'string') return quoted(guarded(value, isNumberLike))
  if (value instanceof Date) return value.toISOString()
  if (Array.isArray(value) || isPlain(value)) return quoted(toExtendedJson(value, place))
  const isFinite = typeof value === 'number' && Number.isFinite(value)
  if (isFinite || typeof value === 'boolean' || typeof value === 'bigint') return String(value)
  throw new DepotError(
    'BAD_DOCUMENT',
    `${place} cannot be written as CSV. Leave it out with columns, or write JSON.`,
  )
}

function quoted(text: string): string {
  return /^$|^\s|\s$|[",;|\t\r\n]|^sep=/i.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}
