import type { FieldTypes } from '../../../src/data/field-types.js'
import { hasLongNumber, JsonText } from '../../../src/data/json-text.js'
import { getOwn, isPlain, type Dictionary } from '../../../src/data/objects.js'
import { badFile, DepotError, messageOf, unlessThrown } from '../../../src/errors.js'
import { inSteps, within, type Pace } from '../../../src/pace.js'
import { copy } from '../../../src/state/copy.js'
import { describe } from '../../queries/values/compare.js'
import { Copier, MAX_DEPTH } from '../../queries/values/copier.js'
import { type ValueOptions } from '../values/columns.js'
import { AS_FILE } from '../values/extended-json.js'
import { DeclaredFields } from './declared-fields.js'
import { formOf, listForm, type Form } from './layouts.js'

export interface JsonOptions extends ValueOptions {
  /** The list to read, where there are several. */
  collection?: string
  fields?: FieldTypes
  format?: string
}

const PIECE = 100_000
/** In JSON this can only stand between two values of the top level. */
const BETWEEN_VALUES = /\}\s*?[\r\n]\s*(?=\{)/g
const LINE_BETWEEN = /\n(?=\{)/
const HUGE_EXPONENT = /[eE][-+]?\d{3}/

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
  /** Does some work on each item. A fault is named by the item and its line. */
  const forEachItem = (stage: Pace, work: (position: number) => void): Promise<void> =>
    inSteps(0, list.length, stage, (position) => {
      try {
        work(position)
      } catch (error) {
        const json = text === undefined ? undefined : new JsonText(text, AS_FILE)
        const line = json?.lineOf(formIn(json.values).list, position)
        if (error instanceof DepotError)
          throw new DepotError(error.code, `${line ? `Line ${line}: ` : ''}${error.message}`)
        throw badFile(`item ${position + 1} cannot be read: ${messageOf(error)}.`, line)
      }
    })

  const copier = new Copier('BAD_FILE')
  const declared = new DeclaredFields(options.fields ?? {})
  const documents: (Dictionary | undefined)[] = []
  await forEachItem(within(pace, 0.7, 0.9), (position) => {
    const item = list[position]
    const subject = (): string => `item ${position + 1}`
    if (!isPlain(item)) throw new Error(`it is ${describe(item)}, not an object`)
    // The caller's own objects are checked before they are walked, since they may hold a cycle. The
    // depth allowed is three times a document's, as Firestore's form needs.
    const document = read(
      text === undefined ? (copier.take(item, subject, -2 * MAX_DEPTH) as Dictionary) : item,
    )
    if (document !== undefined && !isPlain(document))
      throw new Error(`it is ${describe(document)}, not an object`)
    copier.take(document, subject)
    if (document) declared.see(document)
    documents.push(text === undefined ? copy(document) : document)
  })
  const withTypes = declared.reader(options)
  await forEachItem(within(pace, 0.9, 0.99), (position) => {
    documents[position] &&= withTypes(documents[position])
  })
  const latest = isFeed
    ? new Map(documents.map((doc, i) => [getOwn(list[i], 'id'), doc])).values()
    : documents
  return [...latest].filter((document) => document !== undefined)
}

/** JSON Lines is read a piece at a time. */
async function valuesIn(text: string, pace: Pace): Promise<unknown[]> {
  const values: unknown[] = []
  for (let start = 0; start < text.length;) {
    BETWEEN_VALUES.lastIndex = start + PIECE
    const end = BETWEEN_VALUES.test(text) ? BETWEEN_VALUES.lastIndex : text.length
    try {
      for (const value of valuesOf(text.slice(start, end))) values.push(value)
    } catch {
      // Only the whole text can tell the line of the fault.
      return new JsonText(text, AS_FILE).values
    }
    start = end
    await pace((0.7 * start) / text.length)
  }
  return values
}

/** `JSON.parse` is several times faster than our own reader, and is used where it cannot have lost anything. */
function valuesOf(piece: string): unknown[] {
  const values =
    hasLongNumber(piece) || HUGE_EXPONENT.test(piece)
      ? undefined
      : unlessThrown(() => piece.split(LINE_BETWEEN).map((part): unknown => JSON.parse(part)))
  const hasAllNames = values && countNames(values, 0) === (piece.match(/"\s*:/g)?.length ?? 0)
  return hasAllNames ? values : new JsonText(piece, AS_FILE).values
}

/** Is fewer than the text has, if a name was given twice. What is nested too deeply does not count. */
function countNames(value: unknown, depth: number): number {
  if (typeof value !== 'object' || !value) return 0
  if (depth > MAX_DEPTH) return NaN
  let count = 0
  for (const name in value)
    count += Number(!Array.isArray(value)) + countNames((value as Dictionary)[name], depth + 1)
  return count
}
