import type { FieldType, FieldTypes } from '../../../src/data/field-types.js'
import { getOwn, setAt, setOwn, type Dictionary } from '../../../src/data/objects.js'
import { badFile, messageOf } from '../../../src/errors.js'
import { describe } from '../../queries/values/compare.js'
import {
  bareNumber,
  isPathPart,
  isPlainNumber,
  marksFor,
  numberIn,
  readerFor,
  unguarded,
  type DateOrder,
  type Decimal,
  type Read,
} from './columns.js'
import { readSheet } from './table.js'

export interface CsvOptions {
  /** The types of columns. Any other is text, unless every value in it is plainly a number. */
  fields?: FieldTypes
  delimiter?: string
  /** For numbers such as 1.234, where the file does not show which mark it uses. */
  decimal?: Decimal
  /** For dates such as 01/02/2026, likewise. */
  dateOrder?: DateOrder
}

interface Column {
  readonly name: string
  readonly type: FieldType
  /** The cells that hold text. */
  readonly texts: readonly string[]
}

export function readCsv(text: string, options: CsvOptions): Dictionary[] {
  const { fields = {} } = options
  const { delimiter, names: heads, lines } = readSheet(text, options.delimiter, Object.keys(fields))
  const names = heads.map(unguarded)
  const columns = names.map((name, i): Column => {
    const texts = lines.flatMap(({ cells }) => cells[i] || [])
    const type =
      (getOwn(fields, name) as FieldType | undefined) ??
      (texts.length && texts.every(isPlainNumber) ? 'number' : 'string')
    return { name, type, texts: type === 'number' ? texts.map(bareNumber) : texts }
  })
  const numbers = columns.filter(({ type }) => type === 'number')
  const inFile = markIn(numbers.flatMap(({ texts }) => texts))
  const readers = columns.map(({ type, texts }): Read => {
    if (type === 'string') return unguarded
    if (type !== 'number') return readerFor(type, texts, options.dateOrder)
    return numberReader(options.decimal ?? markIn(texts) ?? inFile, delimiter)
  })
  // "address.city" is a path, but "No. of items" is a name.
  const isPath = (name: string): boolean =>
    name.includes('.') &&
    name.split('.').every(isPathPart) &&
    !names.some((other) => name.startsWith(`${other}.`))
  const paths = names.map((name) => isPath(name) && name.split('.'))

  return lines.map(({ number, cells }) => {
    const doc: Dictionary = {}
    columns.forEach(({ name, type }, i) => {
      const cell = cells[i]
      if (cell === undefined || (cell === '' && type !== 'string')) return
      let value: unknown
      try {
        value = cell && readers[i](cell)
        if (value === undefined)
          throw new Error(
            `is not ${type === 'array' || type === 'object' ? `an ${type} in JSON` : `a ${type} that can be kept exactly`}`,
          )
      } catch (error) {
        throw badFile(`${describe(cell)} in the column "${name}" ${messageOf(error)}.`, number)
      }
      const path = paths[i]
      if (path) setAt(doc, path, value)
      else setOwn(doc, name, value)
    })
    return doc
  })
}

/** The decimal mark that some numbers show, if they agree. */
function markIn(texts: readonly string[]): Decimal | undefined {
  const [mark, other] = new Set(texts.map(marksFor).flatMap((marks) => (marks.length === 1 ? marks : [])))
  return other ? undefined : mark
}

function numberReader(mark: Decimal | undefined, delimiter: string): Read {
  return (cell) => {
    const text = bareNumber(cell)
    if (mark) return numberIn(text, mark)
    const withPoint = numberIn(text, '.')
    const withComma = numberIn(text, ',')
    // Commas between cells go with points in numbers.
    if (withPoint === withComma || (delimiter !== ';' && withPoint !== undefined && !text.includes(',')))
      return withPoint
    throw new Error("could have a decimal point or a decimal comma. Pass { decimal: '.' } or ','")
  }
}
