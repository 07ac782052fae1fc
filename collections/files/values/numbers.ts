import { readNumber } from '../../../src/data/text-values.js'

// Numbers as spreadsheets and banks write them.

export type Decimal = '.' | ','

const NUMBER_FORMS: Record<Decimal, RegExp> = {
  '.': /^-?(0|[1-9]\d*|[1-9]\d{0,2}([,' \u00a0\u202f’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d+)?([eE][+-]\d+)?$/,
  ',': /^-?(0|[1-9]\d*|[1-9]\d{0,2}([.' \u00a0\u202f’]\d{3})+)(,\d+)?([eE][+-]\d+)?$/,
}
/** Most numbers are of this form, and need no more than `Number`. */
const SIMPLE = /^-?(0|[1-9]\d{0,8})(\.\d{1,6})?$/
/** One mark before three digits may be either. */
export const TWO_READINGS = /^-?[1-9]\d{0,2}[.,]\d{3}$/
const CURRENCY =
  /\s*(?:(?:US|[ACR]|NZ|HK)?(?!¢)\p{Sc}|\b(?:EUR|USD|GBP|CHF|[SND][EOK]K|PLN|CZK|HUF|[CA][AU]D|JPY|INR|kr|Ft|Fr|lei|Rs|Rp)\b\.?|S\/|円|元|zł|Kč|руб\.?)\s*/u

/** A number in a column that is declared to hold numbers, without its trimmings. */
function bare(text: string): string {
  return text
    .normalize('NFKC')
    .replace(/[−–]/, '-')
    .replace(/(?<=\d)(?=[a-z]{2})/i, ' ')
    .replace(CURRENCY, '')
    .replace(/^-$/, (dash) => (text.trim().length === 1 ? dash : '0'))
    .replace(/(?<=\d)[.,]-$/, '')
    .replace(/^(.*\d)-$/, '-$1')
    .replace(/^\(\s*(.*?)\s*\)$/, '-$1')
    .replace(/\s*%$/, 'e-2')
    .replace(/^\+/, '')
    .replace(/^(-?)0+(?=\d)/, '$1')
    .replace(/^(-?)(?=[.,])/, '$10')
    .replace(/e(?=\d)/i, 'e+')
}

function numberIn(text: string, mark: Decimal): number | undefined {
  if (!NUMBER_FORMS[mark].test(text)) return undefined
  return readNumber(text.replace(mark === '.' ? /[^\d.eE+-]/g : /[^\d,eE+-]/g, '').replace(',', '.'))
}

/** Leading zeros, long ids, spaced groups as in a phone number, and network addresses are text unless declared. */
export function isPlainNumber(text: string): boolean {
  if (SIMPLE.test(text)) return true
  if (/^-?\d{16,}$|^\d+( \d+)+$|^[12]?\d?\d(\.[12]\d\d){3}$/.test(text)) return false
  const signed = text.replace(/^−/, '-')
  return (numberIn(signed, '.') ?? numberIn(signed, ',')) !== undefined
}

/** The decimal mark that a number can only have been written with. */
export function markOf(cell: string): Decimal | undefined {
  if (SIMPLE.test(cell)) return cell.includes('.') && !TWO_READINGS.test(cell) ? '.' : undefined
  const [mark, other] = (['.', ','] as const).filter((each) => NUMBER_FORMS[each].test(bare(cell)))
  return other ? undefined : mark
}

/** Without a `mark`, a number that has two readings is refused, unless commas between the cells settle it. */
export function numberReader(
  mark: Decimal | undefined,
  delimiter: string,
): (cell: string) => number | undefined {
  return (cell) => {
    if (mark === '.' ? SIMPLE.test(cell) : SIMPLE.test(cell) && !cell.includes('.')) return Number(cell)
    if (mark) return numberIn(bare(cell), mark)
    const [withPoint, withComma] = readingsOf(cell)
    if (
      withPoint === withComma ||
      (delimiter === ',' && withPoint !== undefined && !cell.includes(',') && !CURRENCY.test(cell))
    )
      return withPoint
    throw new Error("could have a decimal point or a decimal comma. Pass { decimal: '.' } or ','")
  }
}

/** What a cell may stand for, with either decimal mark. */
export function readingsOf(cell: string): [number | undefined, number | undefined] {
  const text = bare(cell)
  return [numberIn(text, '.'), numberIn(text, ',')]
}
