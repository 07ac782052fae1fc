import type { FieldTypes } from '../../../src/data/field-types.js'
import { JsonText } from '../../../src/data/json-text.js'
import { isPlain, mapAt, type Dictionary } from '../../../src/data/objects.js'
import { READERS } from '../../../src/data/text-values.js'
import { badFile, DepotError, messageOf } from '../../../src/errors.js'
import { copy } from '../../../src/state/copy.js'
import { describe } from '../../queries/values/compare.js'
import { Copier, MAX_DEPTH } from '../../queries/values/copier.js'
import { Column, type ValueOptions } from '../csv/columns.js'
import type { Pace } from '../pace.js'
import { AS_FILE } from './extended-json.js'
import { formOf, listForm, type Form } from './layouts.js'

export interface JsonOptions extends ValueOptions {
  /** The list to read, where there are several. */
  collection?: string
  fields?: FieldTypes
  format?: string
}

const PIECE = 100_000
const ITEMS_PER_STEP = 500
/** In JSON this can only stand between two values of the top level. */
const BETWEEN_VALUES = /\}\s*?[\r\n]\s*(?=\{)/g

/** `text` is the input's own, unless that has been parsed already. */
export async function readJson(
  input: unknown,
  text: string | undefined,
  options: JsonOptions,
  pace: Pace,
): Promise<unknown[]> {
  const values = text === undefined ? [input] : await valuesIn(text, pace)
  const isList =
    options.format === 'jsonl' &&
    options.collection === undefined &&
    text !== undefined &&
    values.every(isPlain)
  if (!values.length && !isList) throw badFile('the input is empty. For no documents, write [].', 1)
  const formIn = (all: unknown[]): Form => (isList ? listForm(all) : formOf(all, options.collection))
  const { list, read, isFeed } = formIn(values)
  const copier = new Copier('BAD_FILE')
  const withTypes = typesOf(options)
  const documents = new Map<unknown, unknown>()
  for (let position = 0; position < list.length; position++) {
    const item = list[position]
    const subject = (): string => `item ${position + 1}`
    try {
      if (!isPlain(item)) throw new Error(`it is ${describe(item)}, not an object`)
      // The caller's own objects are checked before they are walked, since they may hold a cycle. The
      // depth allowed is three times a document's, as Firestore's form needs.
      const document = read(
        text === undefined ? (copier.take(item, subject, -2 * MAX_DEPTH) as Dictionary) : item,
      )
      if (document !== undefined && !isPlain(document))
        throw new Error(`it is ${describe(document)}, not an object`)
      copier.take(document, subject)
      documents.set(
        isFeed ? item.id : position,
        document && withTypes(text === undefined ? copy(document) : document),
      )
    } catch (error) {
      const json = text === undefined ? undefined : new JsonText(text, AS_FILE)
      const line = json?.lineOf(formIn(json.values).list, position)
      if (error instanceof DepotError)
        throw new DepotError(error.code, `${line ? `Line ${line}: ` : ''}${error.message}`)
      throw badFile(`${subject()} cannot be read: ${messageOf(error)}.`, line)
    }
    if (position % ITEMS_PER_STEP === 0) await pace(0.7 + (0.29 * position) / list.length)
  }
  return [...documents.values()].filter((document) => document !== undefined)
}

/** JSON Lines is read a piece at a time. */
async function valuesIn(text: string, pace: Pace): Promise<unknown[]> {
  const values: unknown[] = []
  for (let start = 0; start < text.length;) {
    BETWEEN_VALUES.lastIndex = start + PIECE
    const end = BETWEEN_VALUES.test(text) ? BETWEEN_VALUES.lastIndex : text.length
    try {
      for (const value of new JsonText(text.slice(start, end), AS_FILE).values) values.push(value)
    } catch {
      // Only the whole text can tell the line of the fault.
      return new JsonText(text, AS_FILE).values
    }
    start = end
    await pace((0.7 * start) / text.length)
  }
  return values
}

/** Makes the function that reads the text in a document's declared fields. */
function typesOf(options: JsonOptions): (doc: Dictionary) => Dictionary {
  const readers = Object.entries(options.fields ?? {}).flatMap(([name, type]) => {
    if (!type || !READERS[type]) return []
    const column = new Column(name, type)
    const read = column.reader(options, undefined, ',')
    const convert = (value: unknown): unknown => {
      if (type === 'bigint' && Number.isSafeInteger(value)) return BigInt(value as number)
      if (typeof value !== 'string') return value
      try {
        return value.trim() ? column.valueOf(value.trim(), read) : null
      } catch (cause) {
        throw new Error(`${describe(value)} in "${name}" ${messageOf(cause)}`, { cause })
      }
    }
    return [(doc: Dictionary) => mapAt(doc, name.split('.'), convert)]
  })
  return (doc) => readers.reduce((result, read) => read(result), doc)
}
