import { getOwn, isPlain, type Dictionary } from '../../../src/data/objects.js'
import { badFile } from '../../../src/errors.js'
import { fromExtendedJson, fromFirestore, isFirestoreDocument } from '../values/typed-values.js'
import { withoutLokiFields } from './loki-fields.js'

/** Where an input's documents are, and how to read each. */
export interface Form {
  readonly list: unknown[]
  /** `undefined` skips an item that is no document. A fault is thrown as a plain Error. */
  readonly read: (item: Dictionary) => unknown
  /** Whether a later item replaces an earlier one of the same `id`, as in a feed of changes. */
  readonly isFeed?: boolean
}

const BOOKKEEPING =
  /^@|count|total|page|next|prev|limit|offset|cursor|more|bookmark|warning|stats|^(meta|_?links|ok|success)$/i

/** Tells the form of the top-level values of an input. */
export function formOf(values: unknown[], collection: string | undefined): Form {
  const [only] = values
  if (values.length !== 1) return listForm(values)
  if (Array.isArray(only)) return listForm(only)
  return (isPlain(only) && envelopeForm(only, collection)) || listForm(values)
}

export function listForm(list: unknown[]): Form {
  const [first] = list
  if (
    isFirestoreDocument(first) ||
    isFirestoreDocument(getOwn(first, 'document')) ||
    isFirestoreMarker(first)
  ) {
    return { list, read: readFirestore }
  }
  return isChange(first) ? { list, read: readCouchRow, isFeed: true } : { list, read: fromExtendedJson }
}

/** A row of CouchDB's `_changes`, and not a document that happens to have its names. */
function isChange(item: unknown): boolean {
  if (!isPlain(item) || !('seq' in item && 'id' in item && Array.isArray(item.changes))) return false
  const { changes, doc, deleted } = item
  const isRevision = (change: unknown): boolean => isPlain(change) && Object.keys(change).join() === 'rev'
  return (
    changes.every(isRevision) && (changes.length > 0 || getOwn(doc, '_id') === item.id || deleted === true)
  )
}

function envelopeForm(envelope: Dictionary, collection: string | undefined): Form | undefined {
  const { rows, results, collections, error, reason } = envelope
  const names = Object.keys(envelope)
  if (Array.isArray(results) && 'last_seq' in envelope)
    return { list: results, read: readCouchRow, isFeed: true }
  const isRow = (row: unknown): boolean =>
    isPlain(row) && 'key' in row && ('error' in row || isPlain(row.value))
  if (
    Array.isArray(rows) &&
    rows.every(isRow) &&
    ('total_rows' in envelope || rows.every((row) => getOwn(row, 'doc')))
  ) {
    return { list: rows, read: readCouchRow }
  }
  if (Array.isArray(collections) && ('databaseVersion' in envelope || 'engineVersion' in envelope)) {
    const lists = new Map(collections.map((each) => [String(getOwn(each, 'name')), getOwn(each, 'data')]))
    return { list: choose(lists, collection), read: withoutLokiFields }
  }
  if (error && names.every((name) => name === 'error' || name === 'reason')) {
    throw badFile(`The input is a server's error reply, not documents: ${JSON.stringify(reason ?? error)}`, 1)
  }
  if (!names.length) return listForm([])

  const lists = new Map(Object.entries(envelope).filter(([, value]) => Array.isArray(value)))
  if (collection !== undefined && lists.has(collection)) return listForm(choose(lists, collection))
  const holdsObjects = [...lists.values()].some((list) => (list as unknown[]).some(isPlain))
  const hasKey = 'id' in envelope || '_id' in envelope
  // Beside other fields than a list's bookkeeping, an empty array is a field of one document.
  const isWrapper = names.every((name) => lists.has(name) || BOOKKEEPING.test(name))
  const isEmptyList =
    !hasKey && isWrapper && lists.size > 0 && [...lists.values()].every((list) => !(list as unknown[]).length)
  if ('_id' in envelope || !(holdsObjects || isEmptyList)) return undefined
  if (!hasKey) return listForm(choose(lists, collection))
  throw badFile(
    `this may be one document, or a wrapper around several. Put it in [ ], or pass { collection: '${[...lists.keys()][0]}' }.`,
    1,
  )
}

function choose(lists: Map<string, unknown>, collection: string | undefined): unknown[] {
  const only = lists.size === 1 ? [...lists.values()][0] : undefined
  const list = collection === undefined ? only : lists.get(collection)
  if (Array.isArray(list)) return list
  const fault =
    collection === undefined
      ? 'the input does not hold just one list of documents'
      : `the input has no "${collection}"`
  throw badFile(`${fault}. Pass { collection } with one of: ${[...lists.keys()].join(', ') || '(none)'}.`, 1)
}

/** A row of `_all_docs` or of `_changes`. */
function readCouchRow(row: Dictionary): unknown {
  const isGone = row.error ?? row.deleted ?? getOwn(row.value, 'deleted') ?? getOwn(row.doc, '_deleted')
  if (isGone || 'last_seq' in row || String(row.id).startsWith('_design/')) return undefined
  if (!isPlain(row.doc)) throw new Error('the row has no document. Ask CouchDB with include_docs=true')
  return row.doc
}

/** What `runQuery` sends in place of a document when it has none to give. */
function isFirestoreMarker(item: unknown): boolean {
  return (
    isPlain(item) &&
    'readTime' in item &&
    Object.keys(item).every((key) => /^(readTime|skippedResults|done|transaction)$/.test(key))
  )
}

function readFirestore(item: Dictionary): unknown {
  const document = item.document ?? item
  if (isFirestoreDocument(document)) return fromFirestore(document)
  if (isFirestoreMarker(item)) return undefined
  throw new Error('it is not a Firestore document, as the first one is')
}
