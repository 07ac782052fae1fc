import { bytesOf } from '../../src/data/equal.js'
import { checkFieldTypes } from '../../src/data/field-types.js'
import { JsonText } from '../../src/data/json-text.js'
import { isPlain, type Dictionary } from '../../src/data/objects.js'
import { badArgument, badFile, checkOptions, DepotError, messageOf } from '../../src/errors.js'
import { copy } from '../../src/state/copy.js'
import { describe } from '../queries/values/compare.js'
import { Copier, MAX_DEPTH } from '../queries/values/copier.js'
import { readCsv, type CsvOptions } from './csv/read-csv.js'
import { checkSize, decode } from './decode.js'
import { AS_FILE } from './json/extended-json.js'
import { formOf, listForm } from './json/layouts.js'

export interface ReadOptions extends CsvOptions {
  /** The list to read, where there are several. */
  collection?: string
  /** Is otherwise told from the file's name, type and content. */
  format?: 'csv' | 'json' | 'jsonl'
  /** Of a file that is in neither Unicode nor Windows-1252, such as `windows-1251`. */
  encoding?: string
}

const CHOICES = { format: ['csv', 'json', 'jsonl'], decimal: ['.', ','], dateOrder: ['dmy', 'mdy'] }

/** Reads plain documents from a file, its bytes, its text, or what was parsed from it. docs/importing.md lists the forms. */
export async function readDocuments<T = Dictionary>(
  input: Blob | ArrayBuffer | ArrayBufferView | string | object,
  options: ReadOptions = {},
): Promise<T[]> {
  checkReadOptions(options)
  const content = await contentOf(input)
  const format = options.format ?? formatOf(input, content)
  const text = content instanceof Uint8Array ? decode(content, options.encoding, format === 'csv') : content
  if (format === 'csv' && text !== undefined) return readCsv(text, options) as T[]

  const json = text === undefined ? undefined : new JsonText(text, AS_FILE)
  const isList = format === 'jsonl' && options.collection === undefined && !!json?.values.every(isPlain)
  if (json && !json.values.length && !isList)
    throw badFile('the input is empty. For no documents, write [].', 1)
  const values = json?.values ?? [input]
  const { list, read, isFeed } = isList ? listForm(values) : formOf(values, options.collection)

  const copier = new Copier('BAD_FILE')
  const documents = new Map<unknown, unknown>()
  list.forEach((item, position) => {
    const subject = `item ${position + 1}`
    try {
      if (!isPlain(item)) throw new Error(`it is ${describe(item)}, not an object`)
      // The caller's own objects are checked before they are walked, since they may hold a cycle. The
      // depth allowed is three times a document's, as Firestore's form needs.
      const document = read(json ? item : (copier.take(item, () => subject, -2 * MAX_DEPTH) as Dictionary))
      if (document !== undefined && !isPlain(document))
        throw new Error(`it is ${describe(document)}, not an object`)
      copier.take(document, () => subject)
      documents.set(isFeed ? item.id : position, json ? document : copy(document))
    } catch (error) {
      const line = json?.lineOf(list, position)
      if (error instanceof DepotError)
        throw new DepotError(error.code, `${line ? `Line ${line}: ` : ''}${error.message}`)
      throw badFile(`${subject} cannot be read: ${messageOf(error)}.`, line)
    }
  })
  return [...documents.values()].filter((document) => document !== undefined) as T[]
}

function checkReadOptions(options: ReadOptions): void {
  checkOptions('readDocuments', options, [
    'collection',
    'encoding',
    'fields',
    'delimiter',
    ...Object.keys(CHOICES),
  ])
  for (const [name, choices] of Object.entries(CHOICES)) {
    if (!choices.includes(options[name as keyof typeof CHOICES] ?? choices[0]))
      throw badArgument(
        `readDocuments' ${name}`,
        `one of ${choices.map((choice) => `"${choice}"`).join(', ')}`,
      )
  }
  checkFieldTypes(options.fields)
}

/** Anything that does not begin as JSON does, and has the makings of a table, is CSV. */
function formatOf(input: unknown, content: string | Uint8Array | undefined): ReadOptions['format'] {
  const label = input instanceof Blob ? `${input.type} ${(input as Partial<File>).name ?? ''}` : ''
  if (label.includes('ndjson')) return 'jsonl'
  // Without the zero bytes of UTF-16, and byte-order marks.
  const first =
    content instanceof Uint8Array
      ? String.fromCharCode(...content.subarray(0, 4000).filter(Boolean))
      : (content ?? '')
  const start = first.slice(0, 4000).replace(/^[\s\ufeff\xef\xbb\xbf\xfe\xff]+/, '')
  if (/^(\{|\[\s*([[{\]"\d-]|$)|<)/.test(start)) return 'json'
  if (/\bcsv\b|tab-separated|\.tsv$/i.test(label)) return 'csv'
  const isOther = /^(\[|\/[/*]|(null|true|false)\s*($|\n))|^[^\r\n]*[{}]/.test(start)
  return !isOther && /[\r\n]\s*\S|^[^\r\n]*[,;\t][^\r\n]*[\r\n]/.test(start) ? 'csv' : 'json'
}

async function contentOf(input: unknown): Promise<string | Uint8Array | undefined> {
  if (typeof input === 'string') {
    checkSize(input.length)
    return input
  }
  if (input instanceof Blob) {
    checkSize(input.size)
    return new Uint8Array(await input.arrayBuffer())
  }
  if (input instanceof ArrayBuffer || ArrayBuffer.isView(input)) {
    checkSize(input.byteLength)
    return ArrayBuffer.isView(input) ? bytesOf(input) : new Uint8Array(input)
  }
  if (Array.isArray(input) || isPlain(input)) return undefined
  throw badArgument('What readDocuments reads', 'a File or Blob, bytes, text, an array or a plain object')
}
