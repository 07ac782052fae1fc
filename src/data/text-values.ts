// Turns text into a typed value, for inputs, servers and files. They differ only by the options that they pass.
// A new field type needs a name in field-types.ts, and a reader here.
import type { FieldType } from './field-types.js'
import { plainNumber } from './local-numbers.js'

export interface TextOptions {
  /** What a time without a zone means. With `required`, such text is not read, and nor is a day alone. */
  readonly zone?: 'utc' | 'local' | 'required'
  /** Also reads the words that spreadsheets use for true and false. */
  readonly yesAndNo?: boolean
  /** The language in which a person has typed a number. */
  readonly language?: string | undefined
}

interface Reader {
  /** For a message: what the text should look like. */
  readonly example: string
  /** Gives `undefined` for text that does not fit. */
  read(text: string, options: TextOptions): unknown
}

/** The types that text has to be converted to. */
export const READERS: Partial<Record<FieldType, Reader>> = {
  number: {
    example: 'a number such as 12.5',
    read: (text, { language }) => readNumber(plainNumber(text, language) ?? ''),
  },
  bigint: {
    example: 'a whole number',
    read(text, { language }) {
      const digits = plainNumber(text, language) ?? ''
      return /^[+-]?\d+$/.test(digits) ? BigInt(digits) : undefined
    },
  },
  day: { example: 'a day such as 2026-03-31', read: readDay },
  boolean: { example: 'true or false', read: readBoolean },
  date: { example: 'a date such as 2026-03-31', read: readDate },
}

export function isDecimal(text: string): boolean {
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)
}

/**
 * The number that decimal text stands for, unless it would lose a digit. Programs print a number in its shortest
 * form or to a fixed count of digits, so 0.10000000000000001 is 0.1.
 */
export function readNumber(text: string): number | undefined {
  const value = Number(text)
  if (!isDecimal(text) || !Number.isFinite(value)) return undefined
  const digits = digitsOf(text)
  if (digits.length <= 15 && Math.abs(value) > 1e-300) return value
  const printed = [String(value), value.toPrecision(Math.min(digits.length || 1, 100))]
  return printed.some((form) => digitsOf(form) === digits) ? value : undefined
}

/** The same, where no type is declared. A whole number that is too long is then a bigint. */
export function readNumeric(text: string): number | bigint | undefined {
  if (!/^-?\d+$/.test(text)) return readNumber(text)
  return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text)
}

/** From the first digit to the last that is not zero. */
function digitsOf(decimal: string): string {
  return decimal.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '')
}

function readBoolean(text: string, { yesAndNo }: TextOptions): boolean | undefined {
  if ((yesAndNo ? /^(true|yes|y|1|wahr|vrai|ja)$/i : /^true$/i).test(text)) return true
  return (yesAndNo ? /^(false|no|n|0|falsch|faux|nein)$/i : /^false$/i).test(text) ? false : undefined
}

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:([Zz]|UTC)|([+-]\d\d):?(\d\d)?)?)?$/
const DOT_NET = /^\/Date\((-?\d{1,15})(?:[+-]\d{4})?\)\/$/
/** How a Date shows itself. */
const SHOWN = /^\w{3} \w{3} \d\d \d{4} [\d:]{8} GMT/

/** ISO 8601, in which a day alone is midnight UTC, or one of the two forms above. Browsers disagree on any other. */
export function readDate(text: string, { zone = 'utc' }: TextOptions = {}): Date | undefined {
  const valid = (date: Date): Date | undefined => (Number.isNaN(+date) ? undefined : date)
  const parts = ISO.exec(text) as (string | undefined)[] | null
  if (!parts) {
    const ticks = DOT_NET.exec(text)
    if (ticks) return new Date(Number(ticks[1]))
    return SHOWN.test(text) ? valid(new Date(text)) : undefined
  }
  const [, day = '', time, utc, hours, minutes = '00'] = parts
  const isZoned = (utc ?? hours) !== undefined
  // `Date` would turn 31 February into a day in March.
  if (!new Date(day).toJSON()?.startsWith(day) || (zone === 'required' && !isZoned)) return undefined
  const offset = time && !isZoned && zone === 'local' ? '' : `${hours ?? '+00'}:${minutes}`
  return valid(new Date(`${day}T${time ?? '00:00'}${offset}`))
}

/** A day alone, a day at midnight in any zone, as servers write one, or a Date as it shows itself. */
function readDay(text: string): string | undefined {
  const date = readDate(text)
  if (!date) return undefined
  if (SHOWN.test(text)) return dayOf(date)
  // The offset of this form is the server's zone, where it is midnight.
  const [, hours = 0, minutes = 0] = /([+-]\d\d)(\d\d)\)\/$/.exec(text) ?? []
  const shifted = new Date(+date + (Number(hours) * 60 + Math.sign(Number(hours)) * Number(minutes)) * 60_000)
  return /^(.{10})([T ]00:00(:00(\.0+)?)?(\D.*)?)?$/.exec(
    DOT_NET.test(text) ? shifted.toISOString() : text,
  )?.[1]
}

/** The day on which a moment falls for the user. */
export function dayOf(date: Date): string {
  return new Date(+date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 10)
}

/** The start of a day for the user. */
export function startOfDay(day: string): Date | undefined {
  return readDate(`${day}T00:00`, { zone: 'local' })
}
