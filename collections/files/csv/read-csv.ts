import type { FieldType, FieldTypes } from '../../../src/data/field-types.js'
import { getOwn, setAt, setOwn, type Dictionary } from '../../../src/data/objects.js'
import { badFile, messageOf } from '../../../src/errors.js'
import { describe } from '../../queries/values/compare.js'
import { MAX_DEPTH, tooDeep } from '../../queries/values/copier.js'
import type { Pace } from '../pace.js'
import { Column, onlyOne, type ValueOptions } from './columns.js'
import { isPathPart, unguarded } from './guard.js'
import { Rows, type Cell } from './rows.js'
import { delimiterOf, headerIn, knownAs, widthOf } from './table.js'

export interface CsvOptions extends ValueOptions {
  /** The types of columns. Any other is text, unless every value in it is plainly a number. */
  fields?: FieldTypes
  delimiter?: string
  /** The header's line, from 1. For a file without one: the names of its columns, or `false`. */
  header?: number | readonly string[] | false
}

const ROWS_PER_STEP = 2000

export async function readCsv(whole: string, options: CsvOptions, pace: Pace): Promise<Dictionary[]> {
  const { fields = {} } = options
  const rows = rowsIn(whole, options.delimiter)
  while (rows.progress < 1) {
    rows.readPiece()
    await pace(rows.progress / 2)
  }
  const { all, delimiter } = rows
  const { start, heads } = headOf(rows, options)
  const columns = heads.map((name) => new Column(name, getOwn(fields, name) as FieldType | undefined))
  const inSteps = async (
    end: number,
    from: number,
    share: number,
    work: (position: number) => void,
  ): Promise<void> => {
    for (let first = start; first < end; first += ROWS_PER_STEP) {
      for (let position = first; position < Math.min(end, first + ROWS_PER_STEP); position++) work(position)
      await pace(from + (share * first) / end)
    }
  }

  let width = 0
  await inSteps(all.length, 0.5, 0.2, (position) => {
    const cells = all[position]
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i]
      if (!cell) continue
      if (i >= columns.length && options.header === false)
        while (columns.length <= i)
          columns.push(new Column(`column${columns.length + 1}`, fields[`column${columns.length + 1}`]))
      if (i >= columns.length) {
        const advice = `Put quotes around text that holds "${delimiter}", or pass the right { delimiter } or { header }.`
        throw badFile(`it has more cells than the header. ${advice}`, rows.lineOf(position))
      }
      columns[i].see(cell)
      if (i >= width) width = i + 1
    }
  })
  // A column that has neither a name nor a value is only padding.
  while (columns.length > width && columns[columns.length - 1].name === `column${columns.length}`)
    columns.pop()
  columns.forEach((column, i) => column.checkForCodes(() => all.slice(start).map((cells) => cells[i] ?? '')))
  // Between commas, a quoted "8,10" that nobody has declared may be a list, and says nothing of the other columns.
  const witnesses = columns.filter(
    ({ type, declared }) => type === 'number' && (declared ?? delimiter !== ','),
  )
  const points = columns
    .filter(({ type }) => type === 'number')
    .flatMap(({ marks }) => [...marks].filter((mark) => mark === '.'))
  const inFile = onlyOne([...witnesses.flatMap(({ marks }) => [...marks]), ...points])
  const readers = columns.map((column) => column.reader(options, inFile, delimiter))
  const paths = columns.map(({ name }) => pathOf(name, columns))

  const docs: Dictionary[] = []
  await inSteps(all.length, 0.7, 0.29, (position) => {
    const cells = all[position]
    if (!isDocument(cells, columns.length)) return
    const doc: Dictionary = {}
    for (let i = 0; i < columns.length; i++) {
      const cell = cells[i]
      const column = columns[i]
      if (cell === undefined || (cell === '' && column.type !== 'string')) continue
      let value: unknown
      try {
        value = cell && column.valueOf(cell, readers[i])
      } catch (error) {
        throw badFile(
          `${describe(cell)} in the column "${column.name}" ${messageOf(error)}.`,
          rows.lineOf(position),
        )
      }
      const path = paths[i]
      if (path) setAt(doc, path, value)
      else setOwn(doc, column.name, value)
    }
    docs.push(doc)
    all[position] = []
  })
  return endsInTotals(docs) ? docs.slice(0, -1) : docs
}

function rowsIn(whole: string, given: string | undefined): Rows {
  const [, marks = '', sepLine = '', named] = /^(\ufeff*)("?sep=(.)"?[^\r\n]*)?/i.exec(whole) as (
    string | undefined
  )[]
  let text = whole.slice(marks.length + sepLine.length)
  // Text that was copied from a chat or a wiki has a fence around it, and DOS ends a file with a mark.
  if (text.startsWith('```')) text = text.replace(/^```\w*(?=\r?\n)([^]*)```\s*$/, '$1')
  if (text.endsWith('\x1a')) text = text.slice(0, -1)
  return new Rows(text, given ?? named ?? delimiterOf(text))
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
    unguarded(knownAs(cell, known) ?? (cell?.trim() || `column${i + 1}`)),
  )
  const seen = new Set<string>()
  const repeat = heads.find((name) => seen.size === seen.add(name).size)
  if (repeat) throw badFile(`the header names "${repeat}" twice. Rename one.`, rows.lineOf(position))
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

/** Whether the last row says that it is a total, and has the sum of a column. */
function endsInTotals(docs: readonly Dictionary[]): boolean {
  const last = Object.entries(docs.at(-1) ?? {})
  const isLabel = (value: unknown): boolean =>
    typeof value === 'string' && /^(grand |sub)?(tota(l[es]?|al)|sum(me|ma)?|gesamt(summe)?)\b/i.test(value)
  if (docs.length < 2 || !last.some(([, value]) => isLabel(value))) return false
  const sumOf = (name: string): number =>
    docs.slice(0, -1).reduce((sum, doc) => sum + (Number(doc[name]) || 0), 0)
  const isBare = last.every(([, value]) => typeof value !== 'string' || /^[\p{L} ]{0,14}:?$/u.test(value))
  return (
    isBare &&
    last.some(
      ([name, value]) => typeof value === 'number' && Math.abs(sumOf(name) - value) < 0.0051 && value !== 0,
    )
  )
}
