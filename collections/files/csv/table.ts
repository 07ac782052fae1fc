// Finds the table in a spreadsheet's text: its delimiter, its header and its rows.
import { badFile, messageOf } from '../../../src/errors.js'
import { parse } from './parser.js'

/** Text, or what stands for no value: `undefined` for an empty cell, and `null` for one that holds one space. */
export type Cell = string | null | undefined

export interface Line {
  readonly number: number
  readonly cells: readonly Cell[]
}

export interface Sheet {
  readonly delimiter: string
  readonly names: readonly string[]
  readonly lines: readonly Line[]
}

const DELIMITERS = ['\t', ';', ',', '|']
const SAMPLE_LINES = 30

const hasText = (cell: Cell): boolean => !!cell?.trim()
const widthOf = ({ cells }: Line): number => cells.map(hasText).lastIndexOf(true) + 1

export function readSheet(whole: string, given: string | undefined, known: readonly string[]): Sheet {
  const [, sepLine = '', named] = /^\ufeff*("?sep=(.)"?[^\r\n]*)?/i.exec(whole) as (string | undefined)[]
  const text = whole
    .replace(/^\ufeff+/, '')
    .slice(sepLine.length)
    // Text that was copied from a chat or a wiki has a fence around it.
    .replace(/^```\w*(?=\r?\n)([^]*)```\s*$/, '$1')
    // eslint-disable-next-line no-control-regex -- DOS ends a file with this character.
    .replace(/\x1a$/, '')
  const delimiter = given ?? named ?? delimiterOf(text)
  const all = linesIn(text, delimiter)
  const filled = all.filter((line) => widthOf(line) > 0)
  const header = headerIn(filled, known)
  if (!header) return { delimiter, names: [], lines: [] }
  // A row that has only marks of empty values is a document all the same.
  const lines = all.filter(
    (line) =>
      line.number > header.number &&
      (widthOf(line) > 0 || line.cells.includes('') || (line.cells.length > 1 && line.cells.includes(null))),
  )
  const width = lines.reduce((most, line) => Math.max(most, widthOf(line)), widthOf(header))
  const long = lines.find((line) => widthOf(line) > header.cells.length)
  if (long)
    throw badFile(
      `it has more cells than the header on line ${header.number}. Put quotes around text that holds "${delimiter}".`,
      long.number,
    )
  const names = header.cells
    .slice(0, width)
    .map((cell, i) => knownAs(cell, known) ?? (cell?.trim() || `column${i + 1}`))
  const repeat = names.find((name, i) => names.indexOf(name) < i)
  if (repeat) throw badFile(`the header names "${repeat}" twice. Rename one.`, header.number)
  return { delimiter, names, lines }
}

/** The field that a header's cell names, whatever its case. */
function knownAs(cell: Cell, known: readonly string[]): string | undefined {
  return (
    known.find((name) => name === cell) ?? known.find((name) => name.toLowerCase() === cell?.toLowerCase())
  )
}

/** The one that splits the most of the first lines into equally many cells. Text is likelier to hold the later ones. */
function delimiterOf(text: string): string {
  const sample = text
    .slice(0, 100_000)
    .replace(/"[^"]*"/g, 'x')
    .split(/\r\n?|\n/)
    .filter((line) => line.trim())
    .slice(0, SAMPLE_LINES)
  const scores = DELIMITERS.map((delimiter) => {
    const counts = sample.map((line) => line.split(delimiter).length).filter((count) => count > 1)
    return Math.max(0, ...counts.map((count) => counts.filter((other) => other === count).length))
  })
  const best = Math.max(...scores)
  // One column, in some of whose cells there is punctuation.
  const isOneColumn =
    !best ||
    (best * 2 <= sample.length &&
      !sample.slice(0, 5).some((line) => line.includes(DELIMITERS[scores.indexOf(best)])))
  return isOneColumn ? ',' : DELIMITERS[scores.indexOf(best)]
}

function linesIn(text: string, delimiter: string): Line[] {
  // Where a program quotes everything, an empty pair of quotes is an empty cell.
  const quotesAll = /^"\w[\w ]*"/m.test(text.slice(0, 1000)) && !/^\w/.test(text)
  const lines: Line[] = []
  try {
    parse(
      text.replace(/(?<=^|[\r\n]|[,;\t|]) (?=[,;\t|\r\n]|$)/g, (space, at: number) =>
        isAlone(text, at, delimiter) ? NULL_MARK : space,
      ),
      {
        delimiter,
        record_delimiter: ['\r\n', '\n', '\r'],
        relax_column_count: true,
        relax_quotes: true,
        trim: true,
        cast(value: string, { quoting }: { quoting: boolean }): Cell {
          if (quoting)
            return (value ? value.replaceAll(NULL_MARK, ' ') : undefined) ?? (quotesAll ? undefined : '')
          return value === NULL_MARK ? null : value.replaceAll(NULL_MARK, ' ') || undefined
        },
        on_record(cells: Cell[], { lines: number }: { lines: number }) {
          lines.push({ number, cells })
          return null
        },
      },
    )
  } catch (error) {
    const isOpen = (error as { code?: string }).code === 'CSV_QUOTE_NOT_CLOSED'
    const fault = isOpen ? 'a quote is not closed. The file may be cut off.' : `${messageOf(error)}.`
    throw badFile(fault, (lines.at(-1)?.number ?? 0) + 1)
  }
  return lines
}

/** Keeps a cell of one space from being trimmed away. It is a noncharacter, which no text holds. */
const NULL_MARK = '\ufdd0'

function isAlone(text: string, at: number, delimiter: string): boolean {
  return [text[at - 1], text[at + 1]].every(
    (char = '\n') => char === delimiter || char === '\n' || char === '\r',
  )
}

/** The first line that names a known field, or else the first that is no title. A title is narrower than most lines. */
function headerIn(lines: readonly Line[], known: readonly string[]): Line | undefined {
  const first = lines.slice(0, SAMPLE_LINES)
  const named = first.find(({ cells }) => cells.some((cell) => knownAs(cell, known)))
  if (named ?? !first.length) return named
  const widths = first.map(widthOf)
  const countOf = (width: number): number => widths.filter((other) => other === width).length
  const usual = widths.reduce((best, width) => (countOf(width) >= countOf(best) ? width : best))
  const [candidate, next] = first.filter(
    (line) => widthOf(line) >= usual || line.cells.filter(hasText).length * 2 > usual,
  )
  // A title with a comma in it is nearly as wide as a small table, but is followed by a gap.
  const isTitle = next && widthOf(next) > widthOf(candidate) && next.number > candidate.number + 1
  const header = isTitle ? next : candidate
  const looksLikeData = header === lines.at(-1) || header.cells.some((cell) => /^-?[\d.,]+$/.test(cell ?? ''))
  if (header === first[0] || !looksLikeData) return header
  throw badFile(
    'this may be the header under a title, or a row. Name one of the columns in { fields }.',
    header.number,
  )
}
