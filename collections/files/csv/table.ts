import type { FieldTypes } from '../../../src/data/field-types.js'
import { badFile } from '../../../src/errors.js'
import type { Cell, Rows } from './rows.js'

// Finds the table in a spreadsheet's text: its delimiter and its header. docs/importing.md states these rules.

const DELIMITERS = ['\t', ';', ',', '|']
const SAMPLE_LINES = 40

const hasText = (cell: Cell): boolean => !!cell?.trim()
export const widthOf = (cells: readonly Cell[]): number => cells.map(hasText).lastIndexOf(true) + 1

/** The one that splits the most of the first lines into equally many cells. Text is likelier to hold the later ones. */
export function delimiterOf(text: string): string {
  const lines = text
    .slice(0, 100_000)
    .replace(/"[^"]*"/g, 'x')
    .split(/\r\n?|\n/)
  const withoutDecimalCommas = (line: string): string =>
    line.replace(/(?<=[;\t][^,;\t]*\d),(?=\d+([;\t]|$))/g, '')
  const sample = lines
    .filter((line) => line.trim())
    .slice(0, SAMPLE_LINES)
    .map(withoutDecimalCommas)
  const scores = DELIMITERS.map((delimiter) => {
    const counts = sample.map((line) => line.split(delimiter).length).filter((count) => count > 1)
    return Math.max(0, ...counts.map((count) => counts.filter((other) => other === count).length))
  })
  const best = DELIMITERS[scores.indexOf(Math.max(...scores))]
  // One column, in some of whose cells there is punctuation.
  const isOneColumn =
    Math.max(...scores) * 2 <= sample.length && !sample.slice(0, 5).some((line) => line.includes(best))
  return isOneColumn ? ',' : best
}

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

/** The position of the header: the first row, unless a title or some details of the account stand above the table. */
export function headerIn(rows: Rows, fields: FieldTypes): number | undefined {
  const filled = [...rows.all.slice(0, 2 * SAMPLE_LINES).entries()]
    .filter(([, cells]) => widthOf(cells))
    .slice(0, SAMPLE_LINES)
  if (!filled.length) return undefined
  const widths = filled.map(([, cells]) => widthOf(cells))
  const isData = (i: number): boolean => looksLikeData(filled[i][1], filled[i + 1]?.[1])
  const typesIn = (i: number): unknown[] =>
    filled[i][1].flatMap((cell) => fields[knownAs(cell, Object.keys(fields)) ?? ''] ?? [])
  const isTableStart = ([position, cells]: (typeof filled)[number], i: number): boolean => {
    if (!i || isData(i) || cells.some((cell) => /number|date/.test(kindOf(cell)))) return false
    const followsGap = position > filled[i - 1][0] + 1
    const isWider = widths.slice(0, i).every((width) => width < widths[i])
    const isNamed =
      !typesIn(0).length && typesIn(i).some((type) => followsGap || isWider || type !== 'string')
    const areTitles = filled.slice(0, i).every(([, above]) => above.filter(hasText).length * 2 <= widths[i])
    // Under a header of one word, "Smith, John" is a name. Nor is a last line a header.
    const isSure =
      i < filled.length - 1 &&
      (cells.length > 2 ||
        filled[0][1].length > 1 ||
        filled[i + 1][1].some((cell) => kindOf(cell) !== 'text'))
    return isNamed || (isWider && (followsGap || (areTitles && isSure)))
  }
  const found = Math.max(0, filled.findIndex(isTableStart))
  const isTooNarrow =
    filled[found][1].filter(hasText).length * 2 < Math.min(...widths.slice(found + 1, found + 3), Infinity) &&
    found < filled.length - 1
  if (!isData(found) && !isTooNarrow) return filled[found][0]
  const advice =
    "Pass { header } with the header's line number, with a list of names, or as false if there is no header."
  throw badFile(`this does not look like a header. ${advice}`, rows.lineOf(filled[found][0]))
}
