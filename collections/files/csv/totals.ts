import { readingsOf } from '../values/numbers.js'
import type { Cell } from './rows.js'
import { widthOf } from './table.js'

const LABEL = /^(grand |sub)?(tota(l[es]?|al)|sum(me|ma)?|gesamt(summe)?)\b[\p{L} ]{0,8}:?$/iu

/** Where the documents end: before the last row, if that has only a label such as "Total" and the sum of a column. */
export function endOfData(rows: readonly Cell[][], start: number): number {
  let last = rows.length - 1
  while (last > start && !widthOf(rows[last])) last--
  const cells = last > start ? rows[last] : []
  const texts = cells.filter((cell) => cell && readingsOf(cell).every((number) => number === undefined))
  if (texts.length !== 1 || !LABEL.test(texts[0] as string)) return rows.length

  const isSum = (cell: Cell, column: number): boolean =>
    readingsOf(cell ?? '').some((total, reading) => {
      let sum = 0
      for (let position = start; total && position < last; position++)
        sum += readingsOf(rows[position][column] ?? '')[reading] ?? 0
      return !!total && Math.abs(sum - total) < 0.0051
    })
  return cells.some(isSum) ? last : rows.length
}
