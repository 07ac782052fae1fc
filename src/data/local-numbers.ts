import { unlessThrown } from '../errors.js'
import { entryOf } from './objects.js'

// Numbers as people write them in their own language.

export interface Marks {
  readonly decimal: string
  /** Empty where the language groups by spaces or apostrophes, or where it is not known. */
  readonly group: string
  /** From zero to nine. */
  readonly digits: readonly string[]
}

const known = new Map<string, Marks>()

function marksOf(language: string): Marks {
  return entryOf(known, language, () => {
    // A page's `lang` may be anything.
    const format = unlessThrown(() => new Intl.NumberFormat(language)) ?? new Intl.NumberFormat()
    const mark = (type: string): string =>
      format.formatToParts(1234567.5).find((part) => part.type === type)?.value ?? ''
    return {
      decimal: mark('decimal'),
      group: mark('group'),
      digits: [...'0123456789'].map((digit) => format.format(Number(digit))),
    }
  })
}

/** It has every digit and no grouping, so a year looks like one, and nothing is rounded. */
export function localNumber(value: number | bigint, language: string): string {
  const { decimal, digits } = marksOf(language)
  return String(value).replace(/[\d.]/g, (character) =>
    character === '.' ? decimal : digits[Number(character)],
  )
}

/** Text in a language, in the form that programs use. Nothing if it has two readings, or is badly grouped. */
export function plainNumber(text: string, language: string | undefined): string | undefined {
  if (language === undefined) return text
  const { decimal, group, digits } = marksOf(language)
  const latin = text
    .replace(/[\u200e\u200f\u061c]/g, '')
    .replace('\u2212', '-')
    .replace(/\p{Nd}/gu, (digit) => (digits.includes(digit) ? String(digits.indexOf(digit)) : digit))
    .replace(/[\u0660-\u0669\u06f0-\u06f9]/g, (digit) => String(digit.charCodeAt(0) % 16))
  return withoutGrouping(latin, decimal, group)
}

/** In threes, or as in India, in twos before the last three. */
const GROUPED = /^[1-9]\d{0,2}(\D\d{3})+$|^[1-9]\d?(\D\d\d)+\D\d{3}$/

/** `decimal` and `group` settle a mark that could be either, as in 1.200. */
function withoutGrouping(text: string, decimal: string, group: string): string | undefined {
  const [, sign, body, exponent = ''] = /^([+-]?)([\d.,٫٬'’\s]+)(e[+-]?\d+)?$/i.exec(text) ?? []
  if (!body) return undefined
  const marks: string[] = body.match(/\D/g) ?? []
  const last = marks.at(-1) ?? ''
  const mayBeDecimal = /[.,٫]/.test(last) && marks.indexOf(last) === marks.length - 1
  const mayBeGroup = marks.length === 1 && last !== '٫' && GROUPED.test(body)
  if (mayBeDecimal && mayBeGroup && last !== decimal && last !== group) return undefined
  const isDecimal = mayBeDecimal && !(mayBeGroup && last === group)
  const whole = isDecimal ? body.slice(0, body.lastIndexOf(last)) : body
  const groups = new Set(whole.replace(/\s/g, ' ').match(/\D/g))
  if (groups.size > 1 || (groups.size && !GROUPED.test(whole))) return undefined
  return sign + whole.replace(/\D/g, '') + (isDecimal ? `.${body.slice(whole.length + 1)}` : '') + exponent
}
