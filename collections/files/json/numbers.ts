import { digitsOf } from '../../../src/data/field-types.js'

/** A decimal literal as a number, or as a bigint if it is whole and too long. `undefined` if neither can keep it. */
export function exactNumber(literal: string): number | bigint | undefined {
  const value = Number(literal)
  if (/^-?\d+$/.test(literal)) return Number.isSafeInteger(value) ? value : BigInt(literal)
  const digits = digitsOf(literal)
  if (!Number.isFinite(value) || (value === 0 && digits)) return undefined
  if (digits.length <= 15) return value
  // Programs print a double in its shortest form, or to a fixed number of digits.
  const forms = [String(value), value.toPrecision(Math.min(digits.length, 100))]
  return forms.some((form) => digitsOf(form) === digits) ? value : undefined
}
