import { bytesOf } from '../../src/data/equal.js'
import { checkFieldTypes } from '../../src/data/field-types.js'
import { isPlain, type Dictionary } from '../../src/data/objects.js'
import { badArgument, badFile, checkOptions } from '../../src/errors.js'
import { paceOf, type PaceOptions } from '../../src/pace.js'
import { readCsv, type CsvOptions } from './csv/read-csv.js'
import { checkSize, decode, pdfError } from './decode.js'
import { readJson } from './json/read-json.js'

export interface ReadOptions extends CsvOptions, PaceOptions {
  /** The list to read, where there are several. */
  collection?: string
  /** Is otherwise told from the file's name, type and content. */
  format?: 'csv' | 'json' | 'jsonl'
  /** Of a file that is in neither Unicode nor Windows-1252, such as `windows-1251`. */
  encoding?: string
}

const MARKUP = /^[\s\ufeff]*(<(?:[!?]\w+|(?:html|head|body|meta|style|table|div|workbook)\b)[^>]{0,40}>?)/i
/** Text that was copied from a chat or a wiki has a fence around it. */
const FENCE = /^```\w*(?=\r?\n)/
/** How much of its start tells a file's format. */
const SAMPLE_LENGTH = 4000
/** A name in brackets or a date, and then a delimiter. It begins as JSON does, but is none. */
const FIRST_CELL = /^(\[\p{L}[\p{L}\d _]*\]|\{\p{L}[\p{L}\d _]*\}|\d+[-./]\d+[-./]\d+)[,;\t|]/u
const CHOICES = { format: ['csv', 'json', 'jsonl'], decimal: ['.', ','], dateOrder: ['dmy', 'mdy'] }

/** Reads plain documents from a file, its bytes, its text, or what was parsed from it. docs/importing.md lists the forms. */
export async function readDocuments<T = Dictionary>(
  input: Blob | ArrayBuffer | ArrayBufferView | string | object,
  options: ReadOptions = {},
): Promise<T[]> {
  checkReadOptions(options)
  const content = await contentOf(input)
  const pace = paceOf(options)
  const format = options.format ?? (options.header === undefined ? formatOf(input, content) : 'csv')
  const text = content === undefined ? undefined : textOf(content, format, options)
  await pace(0)
  const documents = await (format === 'csv' && text !== undefined
    ? readCsv(text, options, pace)
    : readJson(input, text, { ...options, format }, pace))
  await pace(1)
  return documents as T[]
}

/** Refuses what is neither a table nor JSON, by its name. */
function textOf(content: string | Uint8Array, format: ReadOptions['format'], options: ReadOptions): string {
  const mayBeSheet = format === 'csv' || content[0] === '<'.charCodeAt(0)
  const text = typeof content === 'string' ? content : decode(content, options.encoding, mayBeSheet)
  const start = text.slice(0, 1000)
  if (/^\s*%PDF-/.test(start)) throw pdfError()
  const markup = MARKUP.exec(start)?.[1]
  if (markup && !options.format) {
    const advice = 'If it is a sheet, open it in a spreadsheet and save it as CSV.'
    throw badFile(`the file is HTML or XML, which begins with ${markup}. ${advice}`, 1)
  }
  return FENCE.test(start) ? text.replace(FENCE, '').replace(/```\s*$/, '') : text
}

function checkReadOptions(options: ReadOptions): void {
  checkOptions('readDocuments', options, [
    'collection',
    'encoding',
    'fields',
    'delimiter',
    'header',
    'onProgress',
    'signal',
    ...Object.keys(CHOICES),
  ])
  for (const [name, choices] of Object.entries(CHOICES)) {
    if (!choices.includes(options[name as keyof typeof CHOICES] ?? choices[0]))
      throw badArgument(
        `readDocuments' ${name}`,
        `one of ${choices.map((choice) => `"${choice}"`).join(', ')}`,
      )
  }
  const { header = false, delimiter = ',' } = options
  const isNames =
    Array.isArray(header) &&
    header.every((name) => typeof name === 'string') &&
    new Set(header).size === header.length
  if (!(header === false || isNames || (Number.isInteger(header) && (header as number) > 0)))
    throw badArgument("readDocuments' header", 'a line number, a list of different names, or false')
  if (typeof delimiter !== 'string' || !/^[^"\r\n]+$/.test(delimiter))
    throw badArgument("readDocuments' delimiter", 'text such as ";"')
  checkFieldTypes(options.fields)
}

/** Anything that does not begin as JSON does, and has the makings of a table, is CSV. */
function formatOf(input: unknown, content: string | Uint8Array | undefined): ReadOptions['format'] {
  const label = input instanceof Blob ? `${input.type} ${(input as Partial<File>).name ?? ''}` : ''
  if (label.includes('ndjson')) return 'jsonl'
  // Without the zero bytes of UTF-16, and byte-order marks.
  const first =
    content instanceof Uint8Array
      ? String.fromCharCode(...content.subarray(0, SAMPLE_LENGTH).filter(Boolean))
      : (content ?? '')
  const start = first
    .slice(0, SAMPLE_LENGTH)
    .replace(FENCE, '')
    .replace(/^[\s\ufeff\xef\xbb\xbf\xfe\xff]+/, '')
  if (FIRST_CELL.test(start)) return 'csv'
  if (/^(\{|\[\s*([[{\]"\d-]|$))/.test(start)) return 'json'
  if (/\bcsv\b|tab-separated|\.tsv$/i.test(label)) return 'csv'
  const isOther = /^(\[|\/[/*]|(null|true|false)\s*($|\n))|^[^\r\n]*[{}]/.test(start)
  const hasRows = /[\r\n]\s*\S|^[^\r\n]*[,;\t][^\r\n]*[\r\n]/.test(start)
  // The header of a wide table fills the sample alone.
  const goesOn = (content?.length ?? 0) > SAMPLE_LENGTH
  return !isOther && (hasRows || goesOn) ? 'csv' : 'json'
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
  throw badArgument('The input of readDocuments', 'a File or Blob, bytes, text, an array or a plain object')
}
