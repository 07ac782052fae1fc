import { badFile } from '../errors.js'
import { setOwn } from './objects.js'
import { readNumeric } from './text-values.js'

const SPACE = /[ \t\r\n\ufeff]*/y
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\d.])/y
const STRING_STOP = /["\\\r\n]/g
const WORDS = Object.entries({ true: true, false: false, null: null })
export interface JsonOptions {
  /** Refuses a name that is given twice, and a decimal that cannot be kept. Otherwise they go as in `JSON.parse`. */
  readonly isStrict?: boolean
  /** Makes the value for a number, in the place of the number itself. */
  readonly number?: (literal: string) => unknown
  readonly maxLevels?: number
  readonly tooDeep?: (subject: string) => Error
}

/** One JSON value. It is read as by `JSON.parse`, except that a whole number which that would round is a bigint. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text)
  return hasLongNumber(text) && /[:,[]\s*-?\d{16}/.test(text) ? new JsonText(text, {}).values[0] : value
}

/** A double keeps any number that is shorter. */
const LONG_NUMBER = 16

/** Looks at the last character of each stretch first, so it skips most of a text. A pattern is ten times slower. */
export function hasLongNumber(text: string): boolean {
  const isInNumber = (code: number): boolean => (code >= 48 && code <= 57) || code === 46
  for (let start = 0; start + LONG_NUMBER <= text.length;) {
    let at = start + LONG_NUMBER - 1
    while (at >= start && isInNumber(text.charCodeAt(at))) at--
    if (at < start) return true
    start = at + 1
  }
  return false
}

/**
 * Reads one JSON value or several in a row. `JSON.parse` would not do: it rounds long numbers, drops a
 * repeated key in silence, and tells the line of a fault only in some engines. The libraries that keep long
 * numbers read one value only, or cannot tell the line of an item.
 */
export class JsonText {
  readonly values: unknown[] = []
  /** For the lists that may hold documents: where each item begins. */
  private readonly offsets = new WeakMap<unknown[], number[]>()
  private at = 0
  private valueStart = 0

  constructor(
    private readonly text: string,
    private readonly options: JsonOptions,
  ) {
    const offsets: number[] = []
    this.offsets.set(this.values, offsets)
    while (this.peek()) {
      this.valueStart = this.at
      offsets.push(this.at)
      this.values.push(this.value(0))
    }
  }

  lineOf(list: unknown[], position: number): number | undefined {
    const offset = this.offsets.get(list)?.[position]
    return offset === undefined ? undefined : lineAt(this.text, offset)
  }

  private peek(): string | undefined {
    if (this.text[this.at] > ' ' && this.text[this.at] !== '\ufeff') return this.text[this.at]
    SPACE.lastIndex = this.at
    SPACE.test(this.text)
    this.at = SPACE.lastIndex
    return this.text[this.at]
  }

  private value(depth: number): unknown {
    const { isStrict, maxLevels = Infinity, tooDeep = RangeError } = this.options
    if (depth > maxLevels) throw tooDeep(`Line ${lineAt(this.text, this.at)}: the JSON`)
    const first = this.peek()
    if (first === '"') return this.string()
    if (first === '{') return this.object(depth)
    if (first === '[') return this.array(depth)
    NUMBER.lastIndex = this.at
    const literal = NUMBER.exec(this.text)?.[0]
    if (literal) {
      const number =
        readNumeric(literal) ??
        (isStrict
          ? this.fail(`the number ${literal.slice(0, 60)} cannot be kept without rounding. Put it in quotes.`)
          : Number(literal))
      this.at += literal.length
      return this.options.number?.(literal) ?? number
    }
    const [word, value] =
      WORDS.find(([word]) => this.text.startsWith(word, this.at)) ?? this.expected('a JSON value')
    this.at += word.length
    return value
  }

  private string(): string {
    const start = this.at
    STRING_STOP.lastIndex = start + 1
    let stop = STRING_STOP.exec(this.text)?.[0]
    while (stop === '\\') {
      STRING_STOP.lastIndex++
      stop = STRING_STOP.exec(this.text)?.[0]
    }
    if (stop !== '"') this.fail('a string is not closed on its line. The file may be cut off.')
    try {
      const value = JSON.parse(this.text.slice(start, STRING_STOP.lastIndex)) as string
      this.at = STRING_STOP.lastIndex
      return value
    } catch {
      return this.fail('a string has a bad escape or a control character.')
    }
  }

  private object(depth: number): object {
    const object = {}
    this.members('}', () => {
      const key = this.peek() === '"' ? this.string() : this.expected('a name in double quotes')
      if (this.options.isStrict && Object.hasOwn(object, key))
        this.fail(`the name "${key}" is given twice in one object. Keep one.`)
      if (this.peek() !== ':') this.expected('":"')
      this.at++
      setOwn(object, key, this.value(depth + 1))
    })
    return object
  }

  private array(depth: number): unknown[] {
    const items: unknown[] = []
    const offsets: number[] = []
    this.members(']', () => {
      this.peek()
      offsets.push(this.at)
      items.push(this.value(depth + 1))
    })
    if (depth < 2 || (depth < 4 && typeof items[0] === 'object')) this.offsets.set(items, offsets)
    return items
  }

  private members(closer: string, readOne: () => void): void {
    this.at++
    for (let isFirst = true; this.peek() !== closer; isFirst = false) {
      if (!isFirst && this.text[this.at] !== ',') this.expected(`"," or "${closer}"`)
      if (!isFirst) this.at++
      readOne()
    }
    this.at++
  }

  private expected(what: string): never {
    const { text, at } = this
    if (at >= text.length) {
      this.at = text.trimEnd().length
      this.fail(`the text ends where ${what} should be. The file may be cut off.`)
    }
    const found = JSON.stringify(text.slice(at, at + 20).split(/[\r\n]/)[0])
    const began = lineAt(text, this.valueStart)
    const context = began === lineAt(text, at) ? '' : `, in the value that begins on line ${began}`
    return this.fail(`expected ${what} but found ${found}${context}.`)
  }

  private fail(fault: string): never {
    throw badFile(fault, lineAt(this.text, this.at))
  }
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length
}
