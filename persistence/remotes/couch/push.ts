import { editsBetween, withEdits } from '../../../src/data/edits.js'
import { getOwn, isPlain, type Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { flatErrors } from '../field-errors.js'
import { textsOfFiles } from '../files.js'
import { deletedOnServer, keepsChanging, MERGE_ATTEMPTS, resolveConflict, type OnConflict } from '../merge.js'
import type { PushResult, RemoteContext, RemoteEdit } from '../remote.js'
import { bodyOf, fromCouch, toCouch, type Database } from './database.js'
import { noteWritten, reportLostEdit } from './losses.js'

/** For a whole request, these may be the fault of one document in it. */
const BAD_REQUESTS = [400, 412, 413, 417]
/** In a row, these are the server's own trouble. Any other error is about the document. */
const PASSING = /timeout|internal_server_error|service_unavailable|maintenance/
/** In a 500, these are about a document, and would come again. */
const DOCUMENT_FAULT =
  /forbidden|doc_validation|illegal_docid|bad_request|too_large|missing_stub|function_clause|case_clause|invalid_value|unknown_error|"error": ?"\w*Error"|TypeError|ReferenceError/

/** What is to be written for one edit: a document, or a tombstone for each of its leaves. */
interface Write {
  readonly edit: RemoteEdit
  readonly docs: Dictionary[]
  readonly kept?: Dictionary
}

export async function pushAll(
  database: Database,
  edits: readonly RemoteEdit[],
  context: RemoteContext,
  onConflict: OnConflict | undefined,
): Promise<PushResult[]> {
  const batch = new Batch(database, context, onConflict)
  const open = (): RemoteEdit[] => edits.filter((edit) => !batch.results.has(edit))
  for (const edit of edits) batch.checkKey(edit)
  try {
    for (let round = 0; round < MERGE_ATTEMPTS && open().length; round++) await batch.send(open(), round > 0)
  } catch (error) {
    // What the server has taken so far is acknowledged, and the rest is tried again.
    for (const edit of open())
      batch.results.set(edit, error instanceof Error ? error : new Error(String(error)))
  }
  return edits.map((edit) => (batch.results.has(edit) ? batch.results.get(edit) : keepsChanging(edit.key)))
}

/** The documents that exist. Resolves to nothing if the server will not take the question. */
export async function readDocuments(
  database: Database,
  keys: readonly string[],
  signal: AbortSignal,
): Promise<Map<string, Dictionary> | undefined> {
  if (!keys.length) return new Map()
  const query = { include_docs: 'true', conflicts: 'true' }
  const reply = await database.call('_all_docs', signal, { query, body: { keys } })
  if (!reply.isPage && BAD_REQUESTS.includes(reply.status)) return undefined
  const rows = getOwn(bodyOf(reply), 'rows')
  if (!Array.isArray(rows) || rows.length !== keys.length) throw reply.unexpected('has no row for a document')
  const docs = rows.map((row) => getOwn(row, 'doc')).filter(isPlain)
  return new Map(docs.map((doc) => [doc._id as string, doc]))
}

class Batch {
  /** An edit that met a conflict has none yet. */
  readonly results = new Map<RemoteEdit, PushResult>()

  constructor(
    private readonly database: Database,
    private readonly context: RemoteContext,
    private readonly onConflict: OnConflict | undefined,
  ) {}

  checkKey(edit: RemoteEdit): void {
    if (typeof edit.key === 'string' && /^[^_]/.test(edit.key)) return
    const message = `CouchDB cannot take the key ${JSON.stringify(edit.key)}. Use a string that does not begin with "_".`
    this.results.set(edit, new DepotError('REFUSED', message))
  }

  async send(edits: readonly RemoteEdit[], hadConflicts: boolean): Promise<void> {
    // CouchDB would take an edit of a revision that has lost to another, and never show it. So it is asked first.
    const keys = edits.filter(({ before }) => before ?? hadConflicts).map(({ key }) => key as string)
    const current = await readDocuments(this.database, keys, this.context.signal)
    const writes = edits.flatMap((edit) => {
      try {
        const assumed = edit.before && { ...toCouch(edit.before, this.context), _id: edit.key }
        return this.prepare(edit, current ? current.get(edit.key as string) : assumed) ?? []
      } catch (error) {
        this.results.set(edit, error instanceof Error ? error : new Error(String(error)))
        return []
      }
    })
    if (writes.length) await this.write(writes)
  }

  /** Settles an edit that needs no write. */
  private prepare(edit: RemoteEdit, raw: Dictionary | undefined): Write | undefined {
    const { key, before, after } = edit
    const { context } = this
    if (!raw && after) {
      if (before) throw deletedOnServer(key)
      if (
        Object.values(after._attachments ?? {}).some((file) => getOwn(file, 'stub') && !getOwn(file, 'data'))
      )
        throw new DepotError(
          'REFUSED',
          `"${key}" has attachments whose content is not here. Leave out _attachments.`,
        )
      return { edit, docs: [{ ...toCouch(after, context), _id: key, _rev: undefined }], kept: after }
    }
    if (!raw) {
      this.results.set(edit, undefined)
      return undefined
    }
    const stored = withEdits(raw, [[['_conflicts']]])
    if (!after) {
      // With its fields, a tombstone passes the filters and validators that the document did.
      const tombstone = { ...stored, _attachments: undefined, _deleted: true }
      const leaves = [raw._rev, ...((raw._conflicts as string[] | undefined) ?? [])]
      return { edit, docs: leaves.map((_rev) => ({ ...tombstone, _rev })) }
    }
    reportLostEdit(raw, before, context)
    const theirs = fromCouch(raw, context, after)
    const onConflict = before?._rev === raw._rev ? undefined : this.onConflict
    const kept = resolveConflict(
      { base: before, mine: after, theirs },
      [context.keyField, '_rev'],
      onConflict,
      context.lists,
    )
    if (kept === theirs) {
      this.results.set(edit, theirs)
      return undefined
    }
    // What was not edited goes back in the very form that it came in.
    return {
      edit,
      docs: [withEdits(stored, editsBetween(toCouch(theirs, context), toCouch(kept, context)))],
      kept,
    }
  }

  private async write(writes: readonly Write[]): Promise<void> {
    const { database, context } = this
    const body = { docs: writes.flatMap(({ docs }) => docs.map(withNewAttachments)) }
    const reply = await database.call('_bulk_docs', context.signal, { body, files: await textsOfFiles(body) })
    const isBad =
      BAD_REQUESTS.includes(reply.status) || (reply.status === 500 && DOCUMENT_FAULT.test(reply.text))
    if (isBad && !reply.isPage && writes.length === 1) {
      this.results.set(writes[0].edit, reply.failure('REFUSED'))
    } else if ((isBad || reply.status === 500) && writes.length > 1) {
      await this.write(writes.slice(0, writes.length >> 1))
      await this.write(writes.slice(writes.length >> 1))
    } else {
      const rows = bodyOf(reply)
      const byId = new Map<unknown, Dictionary>()
      // Not every server keeps the order. Of a document's rows, one with an error counts.
      for (const row of Array.isArray(rows) ? rows.filter(isPlain) : []) {
        const id = writes.length === 1 ? writes[0].edit.key : row.id
        if (!byId.get(id)?.error) byId.set(id, row)
      }
      // A validator gives this error to a member who lacks a right, and to everybody whose session has lapsed.
      const isUnauthorized = [...byId.values()].some(({ error }) => error === 'unauthorized')
      const isSignedOut = isUnauthorized && (await database.isAnonymous(context.signal))
      for (const { edit, kept } of writes) {
        const row = byId.get(edit.key)
        if (row?.error === 'conflict') continue
        if (row?.error) this.results.set(edit, rowError(edit, row, isSignedOut))
        else if (typeof row?.rev !== 'string')
          this.results.set(edit, reply.unexpected('has no result for the document'))
        else {
          this.results.set(edit, kept && { ...kept, _rev: row.rev })
          noteWritten(edit, row.rev, context)
        }
      }
    }
  }
}

/** `_bulk_docs` answers 201 even when it turns a document down. */
function rowError({ key }: RemoteEdit, row: Dictionary, isSignedOut: boolean): DepotError {
  const message = `CouchDB turned down "${key}": ${String(row.error)}, ${String(row.reason)}`
  if (isSignedOut && row.error === 'unauthorized') return new DepotError('SIGNED_OUT', message, { body: row })
  if (PASSING.test(String(row.error))) return new DepotError('SERVER', message, { body: row })
  return new DepotError('REFUSED', message, { body: row, errors: flatErrors(row.reason) })
}

/** An attachment is a Blob, or has its content in `data`. CouchDB ignores that content beside the old one's `stub`. */
function withNewAttachments(doc: Dictionary): Dictionary {
  if (!isPlain(doc._attachments)) return doc
  const attachments = Object.entries(doc._attachments).map(([name, given]) => {
    const data = given instanceof Blob ? given : getOwn(given, 'data')
    const type = (data instanceof Blob && data.type) || getOwn(given, 'content_type')
    return [
      name,
      data === undefined ? given : { content_type: type ?? 'application/octet-stream', data },
    ] as const
  })
  return { ...doc, _attachments: Object.fromEntries(attachments) }
}
