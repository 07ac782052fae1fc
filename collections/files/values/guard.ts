import { isPlainNumber } from './numbers.js'

// An apostrophe keeps a spreadsheet from taking text for a formula, and us from taking it for a number.

const AT_START = /^'*([\s"]*[=+\-@＝＋－＠]|[\t\r\n]|−?\d|\s*$)/
/** A spreadsheet may split at another delimiter than ours, and then a cell can begin after any of these. */
const INSIDE = /([,;|\t\r\n])(?='*[ "\u00a0]*[=+\-@＝＋－＠])/g
const GUARDED_INSIDE = /([,;|\t\r\n])'(?='*[ "\u00a0]*[=+\-@＝＋－＠])/g

export function guarded(text: string, isNumberLike: boolean): string {
  if (/^\p{L}[^,;|\t\r\n]*$/u.test(text)) return text
  const isRisky = AT_START.test(text) && (isNumberLike || !/^−?\d/.test(text))
  return (isRisky && text ? "'" : '') + text.replace(INSIDE, "$1'")
}

/** Before a digit, only what `isNumberLike` has had a guard. In `'90s`, the apostrophe is part of the text. */
export function unguarded(cell: string, isNumberLike = isPlainNumber): string {
  if (!cell.includes("'")) return cell
  const text = cell.replace(GUARDED_INSIDE, '$1')
  if (text[0] !== "'" || text.length === 1 || !AT_START.test(text)) return text
  return /^'−?\d/.test(text) && !isNumberLike(text.slice(1)) ? text : text.slice(1)
}

/** Whether a name can be one part of a dot path in a header. */
export function isPathPart(name: string): boolean {
  return /^[\p{L}_$][\p{L}\w$]*$/u.test(name)
}
