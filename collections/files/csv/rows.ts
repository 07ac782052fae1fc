import { lineAt } from '../../../src/data/json-text.js'
import { badFile } from '../../../src/errors.js'
import { parseRows } from './parser.js'

// Splits text into rows of cells, a piece at a time. The parser knows only strict CSV, and does not say which cells had
// quotes. So each piece is first rewritten where that matters.

/** Text, or what stands for no value: `undefined` for an empty cell, and `null` for one that holds one space. */
export type Cell = string | null | undefined

const PIECE = 100_000
/** Begins a quoted cell that must not be trimmed. It is a noncharacter, which no text holds. */
const EXACT = '\ufdd0'

export class Rows {
  readonly all: Cell[][] = []
  private at = 0
  /** Where a program quotes everything, an empty pair of quotes is an empty cell. */
  private readonly quotesAll: boolean
  /** The positions of the rows that have line ends inside their cells, once for each of those. */
  private readonly extraLines: number[] = []
  private nextQuote: number
  /** Where a space follows every delimiter, a cell that holds one space is empty. */
  private isPadded = false

  constructor(
    private readonly text: string,
    readonly delimiter: string,
  ) {
    this.quotesAll = /^"\w[\w ]*"/m.test(text.slice(0, 1000)) && !/^\w/.test(text)
    this.nextQuote = text.indexOf('"')
  }

  /** From 0 to 1. */
  get progress(): number {
    return this.text ? Math.min(1, this.at / this.text.length) : 1
  }

  lineOf(position: number): number {
    return position + 1 + this.extraLines.filter((other) => other < position).length
  }

  readPiece(): void {
    const { piece, hasLongCells } = this.nextPiece()
    // The parser takes one character.
    const isLong = this.delimiter.length > 1
    for (const cells of parseRows(
      isLong ? piece.replaceAll(this.delimiter, '\ufdd1') : piece,
      isLong ? '\ufdd1' : this.delimiter,
    )) {
      const row: Cell[] = cells
      if (!this.all.length)
        this.isPadded = cells.length > 1 && cells.slice(1).every((cell) => cell[0] === ' ')
      for (let i = 0; i < cells.length; i++) {
        const cell = isLong ? cells[i].replaceAll('\ufdd1', this.delimiter) : cells[i]
        if (hasLongCells)
          for (let count = cell.match(/\r\n?|\n/g)?.length ?? 0; count > 0; count--)
            this.extraLines.push(this.all.length)
        if (cell[0] === EXACT) row[i] = cell.slice(1) || (this.quotesAll ? undefined : '')
        else row[i] = cell === ' ' && !this.isPadded ? null : cell.trim() || undefined
      }
      this.all.push(row)
    }
  }

  /** Whole rows, as strict CSV. */
  private nextPiece(): { piece: string; hasLongCells: boolean } {
    const { text } = this
    const parts: string[] = []
    let hasLongCells = false
    let from = this.at
    let end = endOfLine(text, from + PIECE)
    while (this.nextQuote >= 0 && this.nextQuote < end) {
      const open = this.nextQuote
      const start = this.skipSpaces(open - 1, -1) + 1
      let after = open + 1
      if (start === 0 || this.isBreakBefore(start)) {
        const close = this.closeOf(open)
        const content = text.slice(open + 1, close)
        after = this.skipSpaces(close + 1, 1)
        let cell: string | undefined
        if (!this.isBreakAt(after)) {
          // Its quotes are part of its text, as in `"Best" seller`.
          while (!this.isBreakAt(after)) after++
          cell = text.slice(open, after).replaceAll('"', '""')
        } else if (start < open || after > close + 1 || !content || content.trim().length < content.length)
          cell = EXACT + content
        if (cell !== undefined) parts.push(text.slice(from, start), `"${cell}"`)
        if (cell !== undefined) from = after
        hasLongCells ||= content.includes('\n') || content.includes('\r')
        if (after >= end) end = endOfLine(text, after)
      }
      this.nextQuote = text.indexOf('"', after)
    }
    this.at = end
    return { piece: parts.join('') + text.slice(from, end), hasLongCells }
  }

  private closeOf(open: number): number {
    const { text } = this
    let close = text.indexOf('"', open + 1)
    while (close >= 0 && text[close + 1] === '"') close = text.indexOf('"', close + 2)
    const runsOn =
      close < 0 || (!this.isBreakAt(this.skipSpaces(close + 1, 1)) && /[\r\n]/.test(text.slice(open, close)))
    if (runsOn) throw badFile('a quote is not closed. The file may be cut off.', lineAt(text, open))
    return close
  }

  private skipSpaces(from: number, step: number): number {
    let at = from
    while (this.text[at] === ' ' && this.delimiter !== ' ') at += step
    return at
  }

  private isBreakAt(at: number): boolean {
    const { text } = this
    return at >= text.length || text[at] === '\n' || text[at] === '\r' || text.startsWith(this.delimiter, at)
  }

  private isBreakBefore(at: number): boolean {
    const { text } = this
    return text[at - 1] === '\n' || text[at - 1] === '\r' || text.endsWith(this.delimiter, at)
  }
}

const LINE_END = /\r\n?|\n/g

/** Just past the next line end. */
function endOfLine(text: string, from: number): number {
  LINE_END.lastIndex = from
  return LINE_END.test(text) ? LINE_END.lastIndex : text.length
}
