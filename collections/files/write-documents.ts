import { withEdits, type Edit } from '../../src/data/edits.js'
import { getAt, isPlain, type Dictionary } from '../../src/data/objects.js'
import { badArgument, checkOptions } from '../../src/errors.js'
import { ko } from '../../src/knockout.js'
import { Copier } from '../queries/values/copier.js'
import { writeCsv, type CsvStyle } from './csv/write-csv.js'
import { toExtendedJson } from './values/extended-json.js'

const TYPES = { csv: 'text/csv;charset=utf-8', json: 'application/json', jsonl: 'application/x-ndjson' }

export interface WriteOptions extends CsvStyle {
  format: keyof typeof TYPES
  /** The paths to write, in their order. By default, all. */
  columns?: readonly string[]
}

/** A file of documents or rows, which `readDocuments` reads back. */
export function writeDocuments(docs: readonly object[], options: WriteOptions): Blob {
  checkOptions('writeDocuments', options, ['format', 'columns', 'delimiter', 'decimal'])
  if (![',', ';', '\t', '|'].includes(options.delimiter ?? ','))
    throw badArgument("writeDocuments' delimiter", 'a comma, a semicolon, a tab or a bar')
  if (!['.', ','].includes(options.decimal ?? '.'))
    throw badArgument("writeDocuments' decimal", 'a point or a comma')
  const { format, columns } = options
  if (!Object.hasOwn(TYPES, format)) throw badArgument("writeDocuments' format", 'csv, json or jsonl')
  if (columns && !(Array.isArray(columns) && columns.every((name) => typeof name === 'string')))
    throw badArgument("writeDocuments' columns", 'a list of paths')
  const plain = new Copier().take(ko.unwrap(docs), () => 'The list of documents', -1)
  if (!Array.isArray(plain) || !plain.every(isPlain))
    throw badArgument('The first argument of writeDocuments', 'an array of documents')
  const type = TYPES[format]
  if (format === 'csv') return new Blob(writeCsv(plain, columns, options), { type })

  const paths = columns?.map((name: string) => name.split('.'))
  const pick = (doc: Dictionary): Dictionary =>
    paths
      ? withEdits(
          {},
          paths.map((path): Edit => [path, getAt(doc, path)]),
        )
      : doc
  const lines = plain.map((doc, i) => toExtendedJson(pick(doc), `Document ${i + 1}`))
  return new Blob(
    [format === 'json' ? `[${lines.join(',\n')}]\n` : lines.map((line) => `${line}\n`).join('')],
    { type },
  )
}
