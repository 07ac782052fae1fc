import type { FieldType, FieldTypes } from '../../../src/data/field-types.js'
import { getOwn, setAt, setOwn, type Dictionary } from '../../../src/data/objects.js'
import { badFile, messageOf } from '../../../src/errors.js'
import { inSteps, within, type Pace } from '../../../src/pace.js'
import { describe } from '../../queries/values/compare.js'
import { MAX_DEPTH, tooDeep } from '../../queries/values/copier.js'
import { Column, type ValueOptions } from '../values/columns.js'
import { isPathPart, unguarded } from '../values/guard.js'
import { delimiterOf } from './delimiter.js'
import { Rows, type Cell } from './rows.js'
import { headerIn, knownAs, widthOf } from './table.js'
import { endOfData } from './totals.js'

export interface CsvOptions extends ValueOptions {
  /** The types of columns. Any other is text, unless every value in it is plainly a number. */
  fields?: FieldTypes
  delimiter?: string
  /** The header's line, from 1. For a file without one: the names of its columns, or `false`. */
  header?: number | readonly string[] | false
}

export async function readCsv(text: string, options: CsvOptions, pace: Pace): Promise<Dictionary[]> {
  const rows = rowsIn(text, options)
  while (rows.progress < 1) {
    rows.readPiece()
    await pace(rows.progress / 2)
  }
  const { start, heads } = headOf(rows, options)
  const body = { rows, start, end: endOfData(rows.all, start) }
  const columns = await studyColumns(body, heads, options, within(pace, 0.5, 0.7))
  return documentsOf(body, columns, options, within(pace, 0.7, 0.99))
}

/** The rows that hold documents. */
interface Body {
  readonly rows: Rows
  readonly start: number
  readonly end: number
}

/** Shows each column all its cells, since its type and its decimal mark depend on all of them. */
async function studyColumns(
  { rows, start, end }: Body,
  heads: readonly string[],
  { fields = {}, header, decimal }: CsvOptions,
  pace: Pace,
): Promise<Column[]> {
  const columnNamed = (name: string): Column =>
    new Column(name, getOwn(fields, name) as FieldType | undefined)
  const columns = heads.map(columnNamed)
  let width = 0
  await inSteps(start, end, pace, (position) => {
    const cells = rows.all[position]
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i]
      if (!cell) continue
      while (header === false && columns.length <= i) columns.push(columnNamed(unnamed(columns.length)))
      if (i >= columns.length) {
        const advice = `Put quotes around text that holds "${rows.delimiter}", or pass the right { delimiter } or { header }.`
        throw badFile(`it has more cells than the header. ${advice}`, rows.lineOf(position))
      }
      columns[i].see(cell)
      if (i >= width) width = i + 1
    }
  })
  // A column that has neither a name nor a value is only padding.
  while (columns.length > width && columns.at(-1)?.name === unnamed(columns.length - 1)) columns.pop()
  columns.forEach((column, i) =>
    column.checkForCodes(decimal, () => rows.all.slice(start, end).map((cells) => cells[i] ?? '')),
  )
  return columns
}

async function documentsOf(
  { rows, start, end }: Body,
  columns: readonly Column[],
  options: ValueOptions,
  pace: Pace,
): Promise<Dictionary[]> {
  const readers = columns.map((column) => column.reader(options, columns, rows.delimiter))
  const paths = columns.map(({ name }) => pathOf(name, columns))
  const docs: Dictionary[] = []
  await inSteps(start, end, pace, (position) => {
    const cells = rows.all[position]
    if (!isDocument(cells, columns.length)) return
    const doc: Dictionary = {}
    for (let i = 0; i < columns.length; i++) {
      const cell = cells[i]
      if (cell === undefined || (cell === '' && columns[i].type !== 'string')) continue
      let value: unknown
      try {
        value = cell && readers[i](cell)
      } catch (error) {
        const place = `${describe(cell)} in the column "${columns[i].name}"`
        throw badFile(`${place} ${messageOf(error)}.`, rows.lineOf(position))
      }
      const path = paths[i]
      if (path) setAt(doc, path, value)
      else setOwn(doc, columns[i].name, value)
    }
    docs.push(doc)
    // The cells can be freed, so that a large file is not in memory twice.
    rows.all[position] = []
  })
  return docs
}

const unnamed = (index: number): string => `column${index + 1}`

function rowsIn(whole: string, { delimiter, decimal }: CsvOptions): Rows {
  const [, marks = '', sepLine = '', named] = /^(\ufeff*)("?sep=(.)"?[^\r\n]*)?/i.exec(whole) as (
    string | undefined
  )[]
  let text = whole.slice(marks.length + sepLine.length)
  // DOS ends a file with a mark.
  if (text.endsWith('\x1a')) text = text.slice(0, -1)
  return new Rows(text, delimiter ?? named ?? delimiterOf(text, decimal))
}

/** The names of the columns, and the position of the first row. */
function headOf(rows: Rows, { header, fields = {} }: CsvOptions): { start: number; heads: string[] } {
  if (header === false || typeof header === 'object') return { start: 0, heads: [...(header || [])] }
  const position = header
    ? rows.all.slice(0, header).findIndex((_cells, i) => rows.lineOf(i) === header)
    : headerIn(rows, fields)
  if (position === undefined) return { start: rows.all.length, heads: [] }
  if (!widthOf(rows.all[position] ?? []))
    throw badFile('it has no names. Pass another line as { header }.', header)
  const known = Object.keys(fields)
  const heads = rows.all[position].map((cell, i) =>
    unguarded(knownAs(cell, known) ?? (cell?.trim() || unnamed(i)), () => true),
  )
  const seen = new Set<string>()
  const repeat = heads.find((name) => seen.size === seen.add(name).size)
  if (repeat)
    throw badFile(`the header names "${repeat}" twice. Rename one in the file.`, rows.lineOf(position))
  return { start: position + 1, heads }
}

/** "address.city" is a path, but "No. of items" is a name. */
function pathOf(name: string, columns: readonly Column[]): string[] | undefined {
  const path = name.split('.')
  if (
    path.length < 2 ||
    !path.every(isPathPart) ||
    columns.some((other) => name.startsWith(`${other.name}.`))
  )
    return undefined
  if (path.length > MAX_DEPTH) throw tooDeep('A name in the header')
  return path
}

/** A row that has only marks of empty values is a document all the same. */
function isDocument(cells: readonly Cell[], width: number): boolean {
  return cells.some(
    (cell) => typeof cell === 'string' || (cell === null && (cells.length > 1 || width === 1)),
  )
}
