import type { FieldType } from '../../../src/data/field-types.js'
import { JsonText } from '../../../src/data/json-text.js'
import { isPlain } from '../../../src/data/objects.js'
import { READERS } from '../../../src/data/text-values.js'
import { dateReader, orderOf, type DateOrder } from './dates.js'
import { AS_FILE } from './extended-json.js'
import { unguarded } from './guard.js'
import { isPlainNumber, markOf, numberReader, type Decimal } from './numbers.js'
import { fromExtendedJson } from './typed-values.js'

// Reads the cells of one column as one type. What could be read in two ways is refused.

export interface ValueOptions {
  /** For numbers such as 1.234, where the file does not show which mark it uses. */
  decimal?: Decimal
  /** For dates such as 01/02/2026, likewise. */
  dateOrder?: DateOrder
}

type Read = (text: string) => unknown

/** What the cells of a column have shown, once it has seen them all. */
export class Column {
  readonly marks = new Set<Decimal>()
  private isNumber: boolean | undefined
  private order: DateOrder | undefined
  /** How many digits the numbers have after their point, where that varies. */
  private readonly fractions = new Set<number>()
  private hasLastZero = false

  constructor(
    readonly name: string,
    readonly declared: FieldType | undefined,
  ) {}

  get type(): FieldType {
    return this.declared ?? (this.isNumber ? 'number' : 'string')
  }

  see(text: string): void {
    if (this.declared === 'date' || this.declared === 'day') this.order ??= orderOf(text)
    if (!this.declared && this.isNumber !== false) this.isNumber = isPlainNumber(text)
    if (this.type !== 'number') return
    const point = text.indexOf('.')
    const mark = point >= 0 || text.includes(',') ? markOf(text) : undefined
    if (mark) this.marks.add(mark)
    if (point >= 0) this.fractions.add(text.length - point)
    this.hasLastZero ||= point >= 0 && text.endsWith('0')
  }

  /** Items 1.1 and 1.10 are two things, and so are no numbers. Nor is 1.1 one beside decimal commas. `texts` is called only if there may be such a pair. */
  checkForCodes(decimal: Decimal | undefined, texts: () => string[]): void {
    if (decimal && [...this.marks].some((mark) => mark !== decimal)) this.isNumber = false
    if (this.declared || !this.isNumber || this.fractions.size < 2 || !this.hasLastZero) return
    const distinct = new Set(texts().filter((text) => /^\d+\.\d+$/.test(text)))
    this.isNumber = new Set([...distinct].map(Number)).size === distinct.size
  }

  /**
   * Makes the function that reads a cell. That throws a plain Error, whose message follows the name of the cell's place.
   * The other `columns` of the file may show its decimal mark.
   */
  reader(options: ValueOptions, columns: readonly Column[], delimiter: string): Read {
    const { type } = this
    const read = this.readerOfType(options, this.decimalIn(columns, delimiter), delimiter)
    return (text) => {
      const value = read(text)
      if (value !== undefined) return value
      if (type === 'array' || type === 'object') throw new Error(`is not an ${type} in JSON`)
      const exactly = type === 'number' && /^[\d\s.,eE+-]+\d$/.test(text) ? ' that can be kept exactly' : ''
      throw new Error(`is not a ${type}${exactly}. Fix it, or give this column another type in { fields }`)
    }
  }

  /** What this makes gives `undefined` for a cell that does not fit. */
  private readerOfType(
    { decimal, dateOrder }: ValueOptions,
    inFile: Decimal | undefined,
    delimiter: string,
  ): Read {
    const { type } = this
    // A program writes ="01234" to make Excel keep the zero.
    if (type === 'string')
      return (text) => (text[0] === '=' && /^="([^"]*)"$/.exec(text)?.[1]) || unguarded(text)
    if (type === 'number') return numberReader(decimal ?? onlyOne(this.marks) ?? inFile, delimiter)
    const readDates = dateReader(dateOrder ?? this.order)
    if (type === 'date') return readDates
    if (type === 'day') {
      const withoutTime = (text: string): string => text.replace(/[T ]\d\d?:.*/, '')
      return (text) => READERS.day?.read(text, {}) ?? readDates(withoutTime(text))?.toISOString().slice(0, 10)
    }
    const reader = READERS[type]
    if (reader) return (text) => reader.read(text, { yesAndNo: true })
    return (text) => jsonIn(unguarded(text), type === 'array' ? Array.isArray : isPlain)
  }

  /** The decimal mark that the columns of a file agree on. */
  private decimalIn(columns: readonly Column[], delimiter: string): Decimal | undefined {
    // What nobody has declared may be no number: between commas "8,10" may be a list, and between semicolons 1.1 an item.
    const doubtful = delimiter === ',' ? ',' : delimiter === ';' && this.declared && '.'
    const marks = columns.flatMap(({ type, declared, marks }) =>
      type === 'number' ? [...marks].filter((mark) => declared !== undefined || mark !== doubtful) : [],
    )
    return onlyOne(marks)
  }
}

function onlyOne<T>(values: Iterable<T>): T | undefined {
  const [first, second] = new Set(values)
  return second === undefined ? first : undefined
}

function jsonIn(text: string, fits: (value: unknown) => boolean): unknown {
  try {
    const { values } = new JsonText(text, AS_FILE)
    return values.length === 1 && fits(values[0]) ? fromExtendedJson(values[0]) : undefined
  } catch {
    return undefined
  }
}
