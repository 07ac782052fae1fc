import { readingsOf } from '../values/numbers.js'
import type { Cell } from './rows.js'
import { widthOf } from './table.js'

const LABEL =
  /^(grand |sub)?(tota(l[ei]?s?|al)|sum(me|ma)?|gesamt(summe)?|razem|celkem|toplam|итого|合計|合计)( [\p{L} ]{0,8})?:?$/iu

export const isLabelOfTotal = (value: unknown): boolean => typeof value === 'string' && LABEL.test(value)

/** Where the documents end: before the last row, if that has only a label such as "Total" and the sum of a column. */
export function endOfData(rows: readonly Cell[][], start: number): number {
  let last = rows.length - 1
  while (last > start && !widthOf(rows[last])) last--
  const cells = last > start + 1 ? rows[last] : []
  // This is how we mark a document of that look when we write it.
  if (cells.at(-1) === '' && cells.length > rows[start].length) return rows.length
  const texts = cells.filter((cell) => cell && readingsOf(cell).every((number) => number === undefined))
  if (texts.length !== 1 || !isLabelOfTotal(texts[0])) return rows.length

  const isSum = (cell: Cell, column: number): boolean =>
    readingsOf(cell ?? '').some((total, reading) => {
      let sum = 0
      for (let position = start; total && position < last; position++)
        sum += readingsOf(rows[position][column] ?? '')[reading] ?? 0
      // Each amount may have been rounded to a cent.
      return (
        !!total &&
        Math.abs(sum - total) < (Number.isInteger(sum) ? 0.005 : Math.min(0.05, 0.005 * (last - start)))
      )
    })
  return cells.some(isSum) ? last : rows.length
}
