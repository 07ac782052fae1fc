import { replay } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { getOwn, isPlain, type Dictionary } from '../../src/data/objects.js'
import { checkOptions, DepotError } from '../../src/errors.js'
import { Http, HTTP_OPTIONS, type HttpOptions, type Reply } from './http.js'
import { toJson, withDates } from './json.js'
import type { PullContext, PullReply, Remote, RemoteContext, RemoteEdit } from './remote.js'

export interface CouchOptions extends HttpOptions {
  /** Returns the document to keep when the server's has changed too. By default they are merged by field. */
  onConflict?: (versions: {
    base: Dictionary | undefined
    mine: Dictionary
    theirs: Dictionary
  }) => Dictionary
}

const PAGE = 1000
/** After this many conflicts in a row, an edit waits and is tried again later. */
const MERGE_ATTEMPTS = 5
/** The only fields beginning with `_` that a document may bring. CouchDB reserves the rest. */
const ALLOWED_RESERVED = ['_id', '_rev', '_attachments']

/** A remote for one CouchDB database. */
export function couch(options: CouchOptions): Remote {
  checkOptions('couch', options, [...HTTP_OPTIONS, 'onConflict'])
  const http = new Http(options)
  return {
    references: options.references,
    interval: options.interval,
    pull: (context) => pull(http, context),
    push: (edit, context) => push(http, options, edit, context),
  }
}

async function pull(http: Http, context: PullContext): Promise<PullReply> {
  const database = http.url().href
  // A sequence is opaque: it is sent back as it came.
  const since = getOwn(context.checkpoint, 'url') === database ? getOwn(context.checkpoint, 'since') : 0
  const url = http.url('_changes')
  url.searchParams.set('since', typeof since === 'string' ? since : JSON.stringify(since))
  url.searchParams.set('include_docs', 'true')
  url.searchParams.set('limit', String(PAGE))
  const reply = await http.send('GET', url, context.signal)
  const body = bodyOf(reply)
  if (!isPlain(body) || !Array.isArray(body.results) || body.last_seq === undefined)
    throw reply.unexpected('is not a list of changes')

  const documents = new Map<string, Dictionary | undefined>()
  for (const row of body.results as unknown[]) {
    if (!isPlain(row) || typeof row.id !== 'string') throw reply.unexpected('has a change without an id')
    if (row.id.startsWith('_design/')) continue
    if (row.deleted || getOwn(row.doc, '_deleted')) documents.set(row.id, undefined)
    else if (isPlain(row.doc))
      documents.set(row.id, withDates(fromCouch(row.doc, context.keyField), context.cached(row.id)))
    else throw reply.unexpected(`has no document for "${row.id}"`)
  }
  return {
    documents: [...documents.values()].filter((doc) => doc !== undefined),
    removed: [...documents.keys()].filter((id) => !documents.get(id)),
    checkpoint: { url: database, since: body.last_seq },
    more: body.results.length >= PAGE,
  }
}

async function push(
  http: Http,
  options: CouchOptions,
  edit: RemoteEdit,
  context: RemoteContext,
): Promise<Dictionary | undefined> {
  const { key, before, after } = edit
  const { keyField, signal } = context
  if (typeof key !== 'string' || !/^[^_]/.test(key)) {
    throw new DepotError(
      'REFUSED',
      `CouchDB cannot take the key ${JSON.stringify(key)}. Use a string that does not begin with "_".`,
    )
  }
  let doc = after
  let rev = before?._rev
  for (let attempt = 0; attempt < MERGE_ATTEMPTS; attempt++) {
    const sent = { ...(doc ? toCouch(doc, keyField) : { _deleted: true }), _id: key, _rev: rev }
    const reply = await http.send('POST', http.url('_bulk_docs'), signal, { docs: [sent] })
    if (!reply.isPage && [400, 413, 417].includes(reply.status)) throw reply.failure('REFUSED')
    const row = getOwn(bodyOf(reply), '0')
    if (!isPlain(row) || (!row.error && typeof row.rev !== 'string'))
      throw reply.unexpected('has no result for the document')
    if (!row.error) return doc && { ...doc, _rev: row.rev }
    if (row.error !== 'conflict') throw rowError(key, row)

    const stored = await fetchCurrent(http, key, signal)
    const theirs = stored && withDates(fromCouch(stored, keyField), after)
    if (!theirs && !after) return undefined
    if (!theirs && before)
      throw new DepotError('REFUSED', `"${key}" has been deleted on the server, so it cannot be edited.`)
    rev = theirs?._rev
    if (!theirs || !after) continue
    const merged = { ...replay(theirs, before, after), _rev: rev }
    // The edit is there already when it was the reply that got lost.
    if (equal(merged, theirs)) return theirs
    doc = options.onConflict
      ? { ...options.onConflict({ base: before, mine: after, theirs }), [keyField]: key }
      : merged
  }
  throw new DepotError('SERVER', `"${key}" keeps changing on the server. The edit will be tried again.`, {
    status: 409,
  })
}

function bodyOf(reply: Reply): unknown {
  if (!reply.response.ok) throw reply.failure('SERVER')
  return reply.json()
}

/** `_bulk_docs` answers 201 even when it turns a document down. */
function rowError(key: string, { error, reason }: Dictionary): DepotError {
  const isFinal = [
    'forbidden',
    'doc_validation',
    'illegal_docid',
    'bad_request',
    'document_too_large',
  ].includes(error as string)
  return new DepotError(
    isFinal ? 'REFUSED' : 'SERVER',
    `CouchDB turned down "${key}": ${String(error)}, ${String(reason)}`,
  )
}

async function fetchCurrent(http: Http, key: string, signal: AbortSignal): Promise<Dictionary | undefined> {
  const url = http.url('_all_docs')
  url.searchParams.set('include_docs', 'true')
  const reply = await http.send('POST', url, signal, { keys: [key] })
  const row = getOwn(getOwn(bodyOf(reply), 'rows'), '0')
  if (!isPlain(row)) throw reply.unexpected('has no row for the document')
  return isPlain(row.doc) ? row.doc : undefined
}

function fromCouch({ _id, ...fields }: Dictionary, keyField: string): Dictionary {
  return { ...fields, [keyField]: _id }
}

function toCouch(doc: Dictionary, keyField: string): Dictionary {
  const fields = Object.entries(doc).filter(([name]) => name !== keyField)
  const reserved = fields.find(([name]) => name[0] === '_' && !ALLOWED_RESERVED.includes(name))
  if (reserved) throw new DepotError('REFUSED', `CouchDB reserves the field "${reserved[0]}". Rename it.`)
  return toJson(Object.fromEntries(fields)) as Dictionary
}
