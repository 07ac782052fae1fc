// Reads the cells of one column as one type. What could be read in two ways is refused.
import type { FieldType } from '../../../src/data/field-types.js'
import { JsonText } from '../../../src/data/json-text.js'
import { isPlain } from '../../../src/data/objects.js'
import { readDate, READERS, readNumber } from '../../../src/data/text-values.js'
import { AS_FILE } from '../json/extended-json.js'
import { fromExtendedJson } from '../json/typed-values.js'

export type Decimal = '.' | ','
export type DateOrder = 'dmy' | 'mdy'

/** A cell that is thrown for is named by the caller. */
export type Read = (text: string) => unknown

const NUMBER_FORMS: Record<Decimal, RegExp> = {
  '.': /^-?(0|[1-9]\d*|[1-9]\d{0,2}([,' \u00a0\u202f’]\d{3})+)(\.\d+)?([eE][+-]\d+)?$/,
  ',': /^-?(0|[1-9]\d*|[1-9]\d{0,2}([.' \u00a0\u202f’]\d{3})+)(,\d+)?([eE][+-]\d+)?$/,
}

/** The decimal marks with which text is a number. */
export function marksFor(text: string): Decimal[] {
  return (['.', ','] as const).filter((mark) => NUMBER_FORMS[mark].test(text))
}

/** A number as it is written in a column that is declared to hold numbers, without its trimmings. */
export function bareNumber(text: string): string {
  return text
    .normalize('NFKC')
    .replace('−', '-')
    .replace(/^(.*\d)-$/, '-$1')
    .replace(/^\((.*)\)$/, '-$1')
    .replace(/\s*\p{Sc}\s*/u, '')
    .replace(/^\+/, '')
    .replace(/^(-?)0+(?=\d)/, '$1')
    .replace(/^(-?)(?=[.,])/, '$10')
    .replace(/e(?=\d)/i, 'e+')
}

export function numberIn(text: string, mark: Decimal): number | undefined {
  if (!NUMBER_FORMS[mark].test(text)) return undefined
  return readNumber(text.replace(mark === '.' ? /[^\d.eE+-]/g : /[^\d,eE+-]/g, '').replace(',', '.'))
}

/** Leading zeros, long ids and digits in spaced groups, as in a phone number, are text unless declared otherwise. */
export function isPlainNumber(text: string): boolean {
  const signed = text.replace(/^−/, '-')
  return (
    !/^-?\d{16,}$|^\d+( \d+)+$/.test(text) &&
    marksFor(signed).some((mark) => numberIn(signed, mark) !== undefined)
  )
}

const NUMERIC_DATE = /^(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4})\b/
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')

/** The order of day and month that some dates show. Dotted dates are written day first everywhere. */
function orderIn(texts: readonly string[]): DateOrder | undefined {
  const dates = texts.map((text) => NUMERIC_DATE.exec(text)).filter((parts) => parts !== null)
  if (dates.some(([, first]) => Number(first) > 12)) return 'dmy'
  if (dates.some(([, , , second]) => Number(second) > 12)) return 'mdy'
  return dates.some(([, , separator]) => separator === '.') ? 'dmy' : undefined
}

function dateReader(texts: readonly string[], given: DateOrder | undefined): Read {
  const order = given ?? orderIn(texts)
  const pad = (part: string | number): string => String(part).padStart(2, '0')
  const day = (year: string, month: string | number, date: string): string =>
    `${year}-${pad(month)}-${pad(date)}`
  const monthOf = (name: string): number => MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1
  return (text) =>
    readDate(
      text
        .replace(NUMERIC_DATE, (_all, first: string, _separator, second: string, year: string) => {
          if (!order && Number(first) !== Number(second))
            throw new Error("could be day first or month first. Pass { dateOrder: 'dmy' } or 'mdy'")
          return order === 'mdy' ? day(year, first, second) : day(year, second, first)
        })
        .replace(/^(\d{4})[./-](\d{1,2})[./-](\d{1,2})/, (_all, year: string, month: string, date: string) =>
          day(year, month, date),
        )
        .replace(/^(\d{1,2})[ -]([a-z]{3,})[ -](\d{4})/i, (_all, date: string, month: string, year: string) =>
          day(year, monthOf(month), date),
        )
        .replace(/^([a-z]{3,})\.? (\d{1,2}),? (\d{4})/i, (_all, month: string, date: string, year: string) =>
          day(year, monthOf(month), date),
        )
        .replace(
          /,? (\d{1,2})(:\d\d[\d:.]*)\s?([ap]m)?/i,
          (_all, hours: string, rest: string, half?: string) => {
            const offset = /p/i.test(half ?? '') ? 12 : 0
            return `T${pad(half ? (Number(hours) % 12) + offset : hours)}${rest}`
          },
        ),
    )
}

function jsonIn(text: string, fits: (value: unknown) => boolean): unknown {
  try {
    const { values } = new JsonText(text, AS_FILE)
    return values.length === 1 && fits(values[0]) ? fromExtendedJson(values[0]) : undefined
  } catch {
    return undefined
  }
}

/** For a type other than a number or text. It gives `undefined` for a cell that does not fit. */
export function readerFor(type: FieldType, texts: readonly string[], dateOrder: DateOrder | undefined): Read {
  if (type === 'date') return dateReader(texts, dateOrder)
  const reader = READERS[type]
  if (reader) return (text) => reader.read(text, { yesAndNo: true })
  return (text) => jsonIn(text, type === 'array' ? Array.isArray : isPlain)
}

/** A leading apostrophe keeps a spreadsheet from taking text for a formula, and us from taking it for a number. */
const GUARDED = /^'*(\s*[=+\-@＝＋－＠]|[\t\r\n]|−?\d|\s*$)/

export function guarded(text: string, isNumberLike: boolean): string {
  const isRisky = GUARDED.test(text) && (isNumberLike || !/^−?\d/.test(text))
  return isRisky && text ? `'${text}` : text
}

export function unguarded(text: string): string {
  return text[0] === "'" && text.length > 1 && GUARDED.test(text) ? text.slice(1) : text
}

/** Whether a name can be one part of a dot path in a header. */
export function isPathPart(name: string): boolean {
  return /^[\p{L}_$][\p{L}\w$]*$/u.test(name)
}
