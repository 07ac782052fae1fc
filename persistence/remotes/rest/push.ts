import { editsBetween, replay, withEdits } from '../../../src/data/edits.js'
import { equal } from '../../../src/data/equal.js'
import { withoutNewKeys } from '../../../src/data/lists.js'
import { getOwn, omit, type Dictionary } from '../../../src/data/objects.js'
import { unlessThrown } from '../../../src/errors.js'
import { matchItems, newItemKeys } from '../match-items.js'
import { deletedOnServer, keepsChanging, MERGE_ATTEMPTS, resolveConflict } from '../merge.js'
import { Gone, KeyUnknown, type RemoteContext, type RemoteEdit } from '../remote.js'
import type { Reply } from '../reply.js'
import { keyIn } from '../types.js'
import { changedFields, keyInLocation, mergePatch } from './bodies.js'
import { asDay, type Endpoint, type ReadDocument } from './endpoint.js'
import type { RestOptions } from './options.js'
import { isRefusal, type WriteRequests } from './write-requests.js'

import { conversionsIn, hasConverted, withOriginals } from './originals.js'
import { checkNotHidden, readList, readPage, type ListPage } from './pages.js'

const CONFLICTS = [409, 412, 428]

/** The sending of one edit. After a conflict, `before` is the server's document and `after` the merged one. */
export class Push {
  private readonly endpoint: Endpoint
  private readonly options: RestOptions
  private readonly method: string
  private before: Dictionary | undefined
  private after: Dictionary | undefined
  /** The server's document, if it has just been read. */
  private current: ReadDocument | null | undefined
  /** Counts the times that the request has been changed. Each is a new one to a server that remembers keys. */
  private revision = 0

  constructor(
    private readonly writes: WriteRequests,
    private readonly edit: RemoteEdit,
    private readonly context: RemoteContext,
  ) {
    this.endpoint = writes.endpoint
    this.options = writes.endpoint.options
    this.before = edit.before
    this.after = edit.after
    const updating = this.options.update === 'PUT' ? 'PUT' : 'PATCH'
    const writing = edit.before ? updating : 'POST'
    this.method = edit.after ? writing : 'DELETE'
  }

  async run(): Promise<Dictionary | undefined> {
    const { endpoint, options, method, edit, context } = this
    for (let round = 0; round < MERGE_ATTEMPTS; round++) {
      if (this.overwrites()) this.current = await endpoint.read(edit.key, edit.before ?? {}, context)
      const given = this.unencoded()
      const fields = given && endpoint.encode(given, context)
      const { sent, body } = this.withLists(fields)
      const reply = await this.send(given && body && (await this.bodyFor(given, body)))
      const status = endpoint.framework.meaning?.(reply, method) ?? reply.status
      if (status < 300) return this.withItemKeys(this.stored(reply, fields))
      const wasMisaddressed =
        method !== 'POST' && [400, 404].includes(status) && (await endpoint.findsOtherUrl(edit.key, context))
      if (
        !wasMisaddressed &&
        method !== 'POST' &&
        (status === 410 || (status === 404 && !(await this.isListed())))
      ) {
        if (method === 'DELETE') return undefined
        const { message, body } = reply.failure('REFUSED')
        throw new Gone(message, { status: reply.status, body })
      }
      // Entity Framework lets a version that is out of date end in a 500.
      const mayBeConflict = CONFLICTS.includes(status) || (status === 500 && method === 'PUT')
      if (options.version && this.before && mayBeConflict && (await this.merge(options.version))) {
        if (this.after === this.before) return this.after
      } else if (!wasMisaddressed && !(fields && status === 400 && this.learnDays(reply, fields))) {
        if (fields && (await this.isRepeat(status, fields))) return undefined
        throw isRefusal(reply, status)
          ? endpoint.refusal(reply, context, edit.after, sent)
          : reply.failure('SERVER')
      }
      this.revision++
    }
    throw keepsChanging(edit.key)
  }

  /**
   * A PUT has every field, and a list goes whole. Such a write starts from the server's document, so that it keeps what
   * others have changed, and has a row version that is current.
   */
  private overwrites(): boolean {
    const { before, after, options, context } = this
    if (!before || !after || options.version) return false
    if (this.method === 'PUT') return true
    const names = Object.keys(context.lists ?? {}).map((path) => path.split('.')[0])
    return (
      !this.endpoint.framework.changedItems &&
      names.some((name) => !equal(getOwn(before, name), getOwn(after, name)))
    )
  }

  private withLists(fields: Dictionary | undefined): { sent?: Dictionary; body?: Dictionary } {
    const { endpoint, context, before = {} } = this
    const { lists } = context
    if (!fields || !lists || !endpoint.framework.changedItems)
      return { sent: fields, body: withoutNewKeys(fields, lists) }
    const old = endpoint.encode(
      omit(before, (name) => !Object.hasOwn(lists, name)),
      context,
    )
    return endpoint.framework.changedItems(fields, old, lists)
  }

  /** Where a reply does not tell the keys of the new items, a read does. The write has been taken, even if that fails. */
  private async withItemKeys(stored: Dictionary | undefined): Promise<Dictionary | undefined> {
    const { edit, context } = this
    if (!newItemKeys({ before: edit.before, after: stored ?? edit.after }, context.lists).length)
      return stored
    const key = stored ? keyIn(stored, context.keyField) : edit.key
    const found = await this.endpoint.read(key, edit.after ?? {}, context).catch(() => undefined)
    return found ? { ...(stored ?? edit.after), ...found.doc } : stored
  }

  /** What is to be sent, in the collection's types. */
  private unencoded(): Dictionary | undefined {
    const { before, after, options, context } = this
    if (!after) return undefined
    const without = (doc: Dictionary, name: string | false | undefined): Dictionary =>
      name ? withEdits(doc, [[[name]]]) : doc
    if (!before) return without(after, options.serverKeys && context.keyField)
    // Under a version, what others have changed is met as a conflict.
    const isMergedByServer = context.lists && this.endpoint.framework.changedItems
    const cached = (!options.version && context.latest?.(this.edit)) || after
    const pulled = isMergedByServer
      ? { ...cached, ...omit(after, (name) => !getOwn(context.lists, name)) }
      : cached
    const theirs = this.current && matchItems(before, this.current.doc, context.lists).doc
    const latest = theirs ? replay({ ...pulled, ...theirs }, before, after, context.lists) : pulled
    if (options.update === 'PUT') return latest
    return without(
      options.update === 'merge-patch'
        ? mergePatch(before, after, latest)
        : changedFields(before, after, latest),
      options.version,
    )
  }

  /** The body for some fields, with what was not edited as the server has it. */
  private async bodyFor(given: Dictionary, fields: Dictionary): Promise<unknown> {
    const { endpoint, options, context, edit, before } = this
    const body = options.toServer ? options.toServer(fields as never) : fields
    const unedited = before && withEdits({ ...before, ...given }, editsBetween(this.after ?? {}, before))
    const unkeyed = withEdits(given, [[[context.keyField]]])
    const isWorthReading =
      unedited && hasConverted(unkeyed, unedited, context.fields ?? {}, endpoint.hasOddNumbers)
    const found = this.current ?? (isWorthReading && (await endpoint.read(edit.key, before, context)))
    if (!found || !before) return body
    const { doc, position, reply } = found
    const [raw, original] = [reply.json(), reply.jsonWithDigits()].map(
      (json) => endpoint.candidatesIn(json, reply, before)[position],
    )
    const conversions = conversionsIn(
      options.fromServer?.(raw as never) ?? raw,
      unlessThrown(() => endpoint.encode(doc, context)),
    )
    return withOriginals(body, original, conversions)
  }

  private send(body: unknown): Promise<Reply> {
    const { endpoint, options, method, edit, context } = this
    const headers: Dictionary<string> = {
      'Idempotency-Key': this.revision ? `${edit.id}-${this.revision}` : edit.id,
    }
    const version = this.versionOf(this.before)
    if (version) headers['If-Match'] = version
    if (method === 'PATCH' && options.update === 'merge-patch')
      headers['Content-Type'] = 'application/merge-patch+json'
    const url = method === 'POST' ? endpoint.http.url() : endpoint.documentUrl(edit.key, context)

    return this.writes.send({ method, url, body, headers }, edit, context)
  }

  private versionOf(doc: Dictionary | undefined): string | undefined {
    const value = getOwn(doc, this.options.version ?? '') as string | number | Date | null | undefined
    if (value === undefined || value === null) return undefined
    const text = value instanceof Date ? value.toISOString() : String(value)
    return /^(W\/)?".*"$/.test(text) ? text : `"${text}"`
  }

  /** The document as the server has it after a write that it took. */
  private stored(reply: Reply, sent: Dictionary | undefined): Dictionary | undefined {
    const { after, method, options, context } = this
    const { keyField } = context
    // A 202 speaks of the job that will do the work.
    if (reply.status === 202 && method === 'POST' && options.serverKeys) throw new KeyUnknown(keyField, 202)
    if (!after || reply.status === 202) return undefined
    const answer = { ...this.documentIn(reply) }
    if (method === 'POST' && !Object.hasOwn(answer, keyField)) {
      // A browser follows most redirects of a POST with a GET, whose success says nothing of the insert.
      if (reply.response.redirected) throw reply.unexpected('was a redirect. Give rest the final url')
      const key = this.keyInHeaders(reply.response)
      if (key !== undefined) answer[keyField] = key
      else if (options.serverKeys) throw new KeyUnknown(keyField, reply.status)
    }
    if (!Object.keys(answer).length) return this.revision ? after : undefined
    // A reply may hold only some of the fields. A removed field was sent as `null`, and may come back so.
    const isRemoved = (name: string): boolean =>
      answer[name] === null && getOwn(sent, name) === null && !Object.hasOwn(after, name)
    const known = (!this.revision && context.latest?.(this.edit)) || after
    return { ...known, ...Object.fromEntries(Object.entries(answer).filter(([name]) => !isRemoved(name))) }
  }

  /** What a reply tells of the document: its fields if they come with a key, and its version. */
  private documentIn(reply: Reply): Dictionary | undefined {
    const { options, context, endpoint, edit } = this
    const doc = endpoint.findIn(reply, edit.after ?? edit.before ?? {}, context)?.doc
    const etag = reply.response.headers.get('ETag')
    return options.version && etag && !this.versionOf(doc) ? { ...doc, [options.version]: etag } : doc
  }

  private keyInHeaders({ headers }: Response): unknown {
    const { endpoint, context, edit } = this
    const location = headers.get('Location') ?? headers.get('OData-EntityId')
    const list = endpoint.http.url()
    const isText = context.fields?.[context.keyField] === 'string'
    const key = location
      ? unlessThrown(() => keyInLocation(new URL(location, list), list, context.keyField, isText))
      : undefined
    return String(key) === String(edit.key) ? edit.key : key
  }

  /** Starts again from the server's document. Returns false if that has not changed, and so is not the cause. */
  private async merge(version: string): Promise<boolean> {
    const { edit, context } = this
    const reply = await this.endpoint.get(this.endpoint.documentUrl(edit.key, context), context)
    if (reply.status === 404 || reply.status === 410) {
      if (edit.after) throw deletedOnServer(edit.key)
      this.before = undefined
      return true
    }
    if (!reply.isOk) throw reply.failure('SERVER')
    const found = this.documentIn(reply)
    const theirs = found && matchItems(edit.before, found, context.lists).doc
    if (!theirs || !Object.hasOwn(theirs, context.keyField)) throw reply.unexpected('is not the document')
    if (this.versionOf(theirs) === this.versionOf(this.before)) return false
    this.before = theirs
    const versions = edit.after && { base: edit.before, mine: edit.after, theirs }
    this.after =
      versions &&
      resolveConflict(versions, [context.keyField, version], this.options.onConflict, context.lists)
    return true
  }

  /** A 404 may mean that there is no such route. Then the document is still in the list. */
  private async isListed(): Promise<boolean> {
    const { endpoint, context, edit } = this
    // A table that stays on the server is asked for this one key, and no further than one page.
    const request = { find: { [context.keyField]: edit.key }, sort: [], offset: 0, limit: 1, page: 1 }
    const url = this.options.onDemand
      ? (unlessThrown(() => endpoint.pageUrl(request, context)) ?? endpoint.sampleUrl(context))
      : endpoint.listUrl()
    const first = (await readPage(endpoint, url, undefined, context)) as ListPage
    if (!first.documents.length) await checkNotHidden(endpoint, first, context)
    const documents =
      first.next && !this.options.onDemand
        ? await readList(endpoint, endpoint.listUrl(), context)
        : first.documents
    const deleted = this.options.since?.deleted ?? ''
    return !!documents?.some(
      (doc) =>
        !getOwn(doc, deleted) &&
        keyIn(
          endpoint.decode(doc, context, () => undefined),
          context.keyField,
        ) === edit.key,
    )
  }

  /** Whether a refusal is about the form of dates at midnight, which are then sent as days. */
  private learnDays({ text }: Reply, fields: Dictionary): boolean {
    if (!/format|convert|parse|valid date/i.test(text)) return false
    const plain = (name: string): string => name.toLowerCase().replaceAll('_', '')
    const words = new Set(text.match(/\w+/g)?.map(plain))
    const names = Object.keys(fields).filter(
      (name) => asDay(fields[name]) !== fields[name] && words.has(plain(name)),
    )
    for (const name of names) this.endpoint.days.add(name)
    return names.length > 0
  }

  /** A server that ignores idempotency keys fails an insert whose first try has only just arrived. */
  private async isRepeat(status: number, sent: Dictionary): Promise<boolean> {
    const { endpoint, context, edit } = this
    if (this.method !== 'POST' || this.options.serverKeys || (status !== 409 && status !== 500)) return false
    const stored = await endpoint.read(edit.key, edit.after ?? {}, context)
    return (
      !!stored && Object.keys(sent).every((name) => equal(getOwn(edit.after, name), getOwn(stored.doc, name)))
    )
  }
}
