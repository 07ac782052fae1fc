import { getAt, getOwn, isPlain, joinPath, type Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { toExtendedJson } from '../values/extended-json.js'
import { guarded, isPathPart } from '../values/guard.js'
import { isPlainNumber, TWO_READINGS, type Decimal } from '../values/numbers.js'
import { isLabelOfTotal } from './totals.js'

export interface CsvStyle {
  /** A comma by default. */
  delimiter?: ',' | ';' | '\t' | '|'
  decimal?: Decimal
}

export function writeCsv(
  docs: readonly Dictionary[],
  given: readonly string[] | undefined,
  { delimiter = ',', decimal = '.' }: CsvStyle,
): string[] {
  const names = given ?? columnsOf(docs)
  const numberOf = (value: number): string => {
    const text = decimal === '.' ? String(value) : String(value).replace('.', decimal)
    // One more zero keeps 1.234 from being read as a thousand and more.
    const clear = (delimiter !== ',' || decimal !== '.') && TWO_READINGS.test(text) ? `${text}0` : text
    return (delimiter === ',' || names.length === 1) && clear.includes(',') ? `"${clear}"` : clear
  }
  const columns = names.map((name) => {
    const path = name.split('.')
    const values = docs.map((doc) => getOwn(doc, name) ?? getAt(doc, path))
    const isNumberLike = values.every((value) => typeof value !== 'string' || !value || isPlainNumber(value))
    return values.map((value, i) =>
      typeof value === 'number' && Number.isFinite(value)
        ? numberOf(value)
        : cellOf(value, isNumberLike, name, i),
    )
  })
  const lines = docs.map((_doc, i) => {
    const cells = columns.map((column) => column[i])
    // An empty line is no document, and neither is a last row of totals. An empty text past the last column makes it one.
    const needsMark = !cells.some(Boolean) || (i > 1 && i === docs.length - 1 && cells.some(isLabelOfTotal))
    return `${cells.join(delimiter)}${needsMark ? `${delimiter}""` : ''}\r\n`
  })
  // The mark tells Excel that the text is UTF-8.
  return [`\ufeff${names.map((name) => quoted(guarded(name, true))).join(delimiter)}\r\n`, lines.join('')]
}

/** The paths of all the fields. An object has a column for each of its own, unless that would not read back. */
function columnsOf(objects: readonly Dictionary[], parent = ''): string[] {
  const hasNames = (value: unknown): value is Dictionary =>
    isPlain(value) && Object.keys(value).length > 0 && Object.keys(value).every(isPathPart)
  const names = new Set<string>()
  for (const object of objects) for (const name in object) names.add(name)
  return [...names].flatMap((name) => {
    const path = joinPath(parent, name)
    if (
      !isPlain(
        getOwn(
          objects.find((object) => getOwn(object, name) !== undefined),
          name,
        ),
      )
    )
      return path
    const values = objects.map((object) => getOwn(object, name)).filter((value) => value !== undefined)
    return isPathPart(name) && values.every(hasNames) ? columnsOf(values, path) : path
  })
}

function cellOf(value: unknown, isNumberLike: boolean, name: string, position: number): string {
  if (value === undefined) return ''
  if (value === null) return ' '
  if (typeof value === 'string') return quoted(guarded(value, isNumberLike))
  if (value instanceof Date) return value.toISOString()
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value)
  const place = `"${name}" of document ${position + 1}`
  if (Array.isArray(value) || isPlain(value)) return quoted(guarded(toExtendedJson(value, place), false))
  throw new DepotError(
    'BAD_DOCUMENT',
    `${place} cannot be written as CSV. Leave it out with columns, or write JSON.`,
  )
}

function quoted(text: string): string {
  return /^$|^\s|\s$|[",;|\t\r\n=+@]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}
