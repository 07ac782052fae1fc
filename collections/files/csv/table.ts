import type { FieldTypes } from '../../../src/data/field-types.js'
import { badFile } from '../../../src/errors.js'
import type { Cell, Rows } from './rows.js'

// Finds the table in a spreadsheet's text. docs/importing.md states these rules.

const SAMPLE_LINES = 40

const hasText = (cell: Cell): boolean => !!cell?.trim()
export const widthOf = (cells: readonly Cell[]): number => cells.map(hasText).lastIndexOf(true) + 1

/** The field that a header's cell names, whatever its case. */
export function knownAs(cell: Cell, known: readonly string[]): string | undefined {
  return (
    known.find((name) => name === cell) ?? known.find((name) => name.toLowerCase() === cell?.toLowerCase())
  )
}

function kindOf(cell: Cell): string {
  if (/^(19|20)\d\d$/.test(cell ?? '')) return 'year'
  if (/^\d{1,4}([./-])(\d\d?|[a-z]{3})\1\d{2,4}\b/i.test(cell ?? '')) return 'date'
  return /^[-+(]?\p{Sc}?\d[\d.,' ]*\)? ?\p{Sc}?$/u.test(cell ?? '') ? 'number' : 'text'
}

/** A row has a number or a date where the row below it has one too. A header may count its columns, or name years. */
function looksLikeData(cells: readonly Cell[], below: readonly Cell[] = cells): boolean {
  const values = cells.filter((cell) => kindOf(cell) !== 'text')
  if (
    values.length > 1 &&
    values.every((cell, i) => Number(cell) === Number(values[0]) + i) &&
    /^[01]$/.test(values[0] ?? '')
  )
    return false
  return cells.some((cell, i) => kindOf(cell) !== 'text' && kindOf(cell) === kindOf(below[i]))
}

/** One of the first rows that are not empty. */
interface Line {
  readonly position: number
  readonly cells: readonly Cell[]
  readonly width: number
  readonly followsGap: boolean
}

const isValue = (cell: Cell): boolean => /number|date/.test(kindOf(cell))
const isGap = (cells: readonly Cell[]): boolean =>
  cells.every((cell) => cell === undefined || (cell === null && cells.length === 1))
const filledIn = ({ cells }: Line): number => cells.filter(hasText).length

/** Whether the lines above this one are a title or the details of an account, and this one is the header. */
function beginsTable(line: Line, above: Line[], below: Line[], fields: FieldTypes): boolean {
  if (line.cells.some(isValue) || looksLikeData(line.cells, below.at(0)?.cells)) return false
  const widthAbove = Math.max(...above.map(({ width }) => width))
  const isWider = line.width > widthAbove
  const typesIn = ({ cells }: Line): unknown[] =>
    cells.flatMap((cell) => fields[knownAs(cell, Object.keys(fields)) ?? ''] ?? [])
  if (
    !typesIn(above[0]).length &&
    typesIn(line).some((type) => line.followsGap || isWider || type !== 'string')
  )
    return true
  // A row with a note beside the table is wider too, but the rows below it are not.
  if (!isWider || below.filter(({ width }) => width > widthAbove).length * 2 < below.length) return false
  if (line.followsGap) return true
  if (!below.length || above.some((title) => filledIn(title) * 2 > line.width)) return false
  // Under a header of one word, "Smith, John" is a name.
  return (
    line.cells.length > 2 ||
    above[0].cells.length > 1 ||
    below[0].cells.some((cell) => kindOf(cell) !== 'text')
  )
}

/** Whether a later line could as well be the header: it has only text, after a gap, and the first values follow it. */
function hasRival([, ...lines]: Line[]): boolean {
  const first = lines.findIndex(({ cells }) => cells.some(isValue))
  return (
    first > 0 &&
    lines[first - 1].followsGap &&
    !lines[first].followsGap &&
    filledIn(lines[first - 1]) >= Math.max(2, lines[first].width)
  )
}

/** The position of the header: the first row, unless a title or some details of the account stand above the table. */
export function headerIn(rows: Rows, fields: FieldTypes): number | undefined {
  const sample = rows.all.slice(0, 2 * SAMPLE_LINES)
  const lines = sample
    .map((cells, position) => ({
      position,
      cells,
      width: widthOf(cells),
      followsGap: isGap(sample[position - 1] ?? []),
    }))
    .filter(({ width }) => width)
    .slice(0, SAMPLE_LINES)
  const start = lines.findIndex(
    (line, i) => i > 0 && beginsTable(line, lines.slice(0, i), lines.slice(i + 1), fields),
  )
  const table = lines.slice(Math.max(0, start))
  const [header, ...below] = table
  if (!table.length) return undefined
  const isTooNarrow = below.length > 0 && below.slice(0, 2).every(({ width }) => width > 2 * filledIn(header))
  if (!looksLikeData(header.cells, below.at(0)?.cells) && !isTooNarrow && !hasRival(table))
    return header.position
  const advice =
    "Pass { header } with the header's line number, with a list of names, or as false if there is no header."
  throw badFile(`this does not look like a header. ${advice}`, rows.lineOf(header.position))
}
