import { readDate } from '../../../src/data/text-values.js'

// Dates as spreadsheets write them.

export type DateOrder = 'dmy' | 'mdy'

const NUMERIC_DATE = /^(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\b/
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')
const ORDER_ADVICE = "Pass { dateOrder: 'dmy' } or 'mdy'"

/** The order of day and month that a date shows for certain. One with a short year could also begin with that. */
export function orderOf(text: string): DateOrder | undefined {
  const [, first, separator, second, year = ''] = NUMERIC_DATE.exec(text) ?? []
  if (year.length < 4 && separator !== '.') return undefined
  if (Number(first) > 12) return 'dmy'
  return Number(second) > 12 ? 'mdy' : undefined
}

/** Two digits are a year at most twenty years from now. */
function fullYear(year: string): string {
  const latest = new Date().getFullYear() + 20
  return year.length > 2 ? year : String(latest - ((latest - Number(year)) % 100))
}

export function dateReader(known: DateOrder | undefined): (text: string) => Date | undefined {
  const pad = (part: string | number): string => String(part).padStart(2, '0')
  const day = (year: string, month: string | number, date: string): string =>
    `${fullYear(year)}-${pad(month)}-${pad(date)}`
  const monthOf = (name: string): number => MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1
  const asIso = (text: string): string =>
    text
      .replace(NUMERIC_DATE, (_all, first: string, separator, second: string, year: string) => {
        // Dotted dates are written day first everywhere.
        const order = known ?? (separator === '.' ? 'dmy' : undefined)
        if (!order && (Number(first) !== Number(second) || year.length < 4))
          throw new Error(
            `could be day first or month first${year.length < 4 ? ', or begin with its year' : ''}. ${ORDER_ADVICE}`,
          )
        return order === 'mdy' ? day(year, first, second) : day(year, second, first)
      })
      .replace(
        /^(\d{4})[./年-] ?(\d{1,2})[./月-] ?(\d{1,2})[.日]?/,
        (_all, year: string, month: string, date: string) => day(year, month, date),
      )
      .replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3')
      .replace(
        /^(\d{1,2})[ -]([a-z]{3,})[ -](\d{4}|\d\d\b)/i,
        (_all, date: string, month: string, year: string) => day(year, monthOf(month), date),
      )
      .replace(/^([a-z]{3,})\.? (\d{1,2}),? (\d{4})/i, (_all, month: string, date: string, year: string) =>
        day(year, monthOf(month), date),
      )
      .replace(
        /,? (\d{1,2})(:\d\d[\d:.]*)\s?([ap]\.?m\.?)?/i,
        (_all, hours: string, rest: string, half?: string) => {
          const offset = /p/i.test(half ?? '') ? 12 : 0
          return `T${pad(half ? (Number(hours) % 12) + offset : hours)}${rest}`
        },
      )
  // A column repeats its days, and each is read once.
  const times = new Map<string, number | undefined>()
  return (text) => {
    const time = times.get(text) ?? readDate(asIso(text))?.getTime()
    if (times.size < 10_000) times.set(text, time)
    return time === undefined ? time : new Date(time)
  }
}
