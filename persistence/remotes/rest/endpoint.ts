import { getAt, getOwn, isPlain, mapAt, type Dictionary } from '../../../src/data/objects.js'
import { DepotError, unlessThrown } from '../../../src/errors.js'
import { ko } from '../../../src/knockout.js'
import { isKey, type Key } from '../../../src/stream/commit.js'
import { byPositionsIn, flatErrors, inTermsOf } from '../field-errors.js'
import { Http } from '../http.js'
import { textOf, toJson } from '../json.js'
import { NOTES, type Notes, type PageRequest, type RemoteContext } from '../remote.js'
import type { Reply } from '../reply.js'
import { keyIn, withTypes } from '../types.js'
import { candidatesIn } from './bodies.js'
import { FRAMEWORK, type Framework } from './framework.js'
import type { RestOptions } from './options.js'

const MIDNIGHT = /(?<=^\d{4}-\d\d-\d\d)T00:00:00\.000Z$/

export interface ReadDocument {
  readonly doc: Dictionary
  /** Its position among the candidates of its reply. */
  readonly position: number
  readonly reply: Reply
}

/** One collection on a REST server: where its documents live, and the form that they have there. */
export class Endpoint {
  readonly http: Http
  /** The date fields that the server keeps as a day alone. */
  readonly days = new Set<string>()
  /** Whether the server has written a number such as 1.50. */
  hasOddNumbers = false
  readonly framework: Framework
  /** For a remote that is used without `sync`. */
  private readonly ownNotes = new Map<string, unknown>()

  constructor(readonly options: RestOptions) {
    this.framework = options[FRAMEWORK] ?? {}
    this.http = new Http(options, this.framework)
  }

  notes(context: RemoteContext): Notes {
    return context[NOTES] ?? this.ownNotes
  }

  async get(url: URL, context: RemoteContext, headers?: Dictionary<string>): Promise<Reply> {
    const reply = await this.http.send({ method: 'GET', url, signal: context.signal, headers })
    this.checkUser(reply, context)
    return reply
  }

  /** Throws if the cache is a user's, and a reply is to somebody who was not logged in. */
  checkUser({ sent }: Reply, context: RemoteContext): void {
    const hasUser = this.framework.hasUser?.(sent)
    if (hasUser) this.notes(context).set('hasUser', true)
    else if (hasUser === false && this.notes(context).get('hasUser'))
      throw new DepotError(
        'SIGNED_OUT',
        "The request has no user's token, so the server would hide that user's rows.",
      )
  }

  /** `doc` is what the server's messages are about, and `sent` has its lists as they were sent. */
  refusal(reply: Reply, context: RemoteContext, doc: Dictionary = {}, sent = doc): DepotError {
    const given = flatErrors(unlessThrown(() => this.options.errors?.(reply.body as never)))
    const named = given && inTermsOf({ ...doc, ...sent }, Object.keys(context.fields ?? {}), given)
    return reply.failure('REFUSED', named && byPositionsIn(doc, sent, context.lists, named))
  }

  /** A read that shows whether the server is there, and knows the user. */
  sampleUrl(context: RemoteContext): URL {
    return this.options.onDemand
      ? this.pageUrl({ find: {}, sort: [], offset: 0, limit: 1, page: 1 }, context)
      : this.listUrl()
  }

  pageUrl(request: PageRequest, { keyField, fields = {} }: RemoteContext): URL {
    const { onDemand } = this.options
    const own = typeof onDemand === 'object' ? onDemand.parameters : undefined
    return this.listUrl(
      own ? { ...own(request) } : this.framework.parameters?.(request, keyField, fields, this.http.url()),
    )
  }

  /** The parameters of the pull, as they are now. */
  query(): Dictionary {
    const { query } = this.options
    return { ...(typeof query === 'function' ? query() : query) }
  }

  listUrl(parameters = this.query()): URL {
    const url = this.http.url()
    for (const [name, given] of Object.entries(parameters)) {
      const values = [ko.unwrap(given)].flat().filter((value) => value !== undefined && value !== null)
      if (values.length && url.searchParams.has(name)) url.searchParams.delete(name)
      // Not by `searchParams`: OData servers take neither "+" for a space nor an escaped "$".
      const pairs = values.map((value) => `${escape(name).replace(/^%24/, '$$')}=${escape(value)}`)
      url.search = [url.search.slice(1), ...pairs].filter(Boolean).join('&')
    }
    return url
  }

  documentUrl(key: Key, context: RemoteContext): URL {
    const { keyField } = context
    const list = this.http.url()
    // This also refuses the keys that no URL can hold.
    const usual = this.http.url(String(key))
    if (list.pathname.endsWith('/')) usual.pathname += '/'
    const { documentUrl } = this.options
    const other = this.notes(context).get('usesOtherUrl') ? this.framework.otherUrl?.(key, list) : undefined
    return this.onOrigin('documentUrl', other ?? documentUrl?.(key, { url: list.href, keyField }) ?? usual)
  }

  commandUrl(key: Key, name: string, context: RemoteContext): URL {
    const { commandUrl } = this.options
    if (commandUrl) return this.onOrigin('commandUrl', commandUrl(key, name))
    const url = this.documentUrl(key, context)
    url.pathname = url.pathname.replace(/\/?$/, (slash) => `/${encodeURIComponent(name)}${slash}`)
    return url
  }

  /** Tries the other form of a document's URL. Resolves to whether that is the right one, and then keeps to it. */
  async findsOtherUrl(key: Key, context: RemoteContext): Promise<boolean> {
    const notes = this.notes(context)
    const other = notes.get('usesOtherUrl') ? undefined : this.framework.otherUrl?.(key, this.http.url())
    if (!other || !(await this.get(new URL(other), context)).isOk) return false
    notes.set('usesOtherUrl', true)
    return true
  }

  /** The request would carry the user's headers. */
  private onOrigin(option: string, given: string | URL): URL {
    const list = this.http.url()
    const url = new URL(given, list)
    if (url.origin === list.origin) return url
    throw new DepotError('BAD_ARGUMENT', `${option} must stay on ${list.origin}, but leads to ${url.origin}.`)
  }

  /** The places in a reply where a document may be. `ours` is what we know of that document. */
  candidatesIn(body: unknown, { response }: Reply, ours: Dictionary): Dictionary[] {
    const { item } = this.options
    return item && body ? [item(body as never, response)].filter(isPlain) : candidatesIn(body, ours)
  }

  /** The document in a reply, if it comes with a key, and its position among the candidates. */
  findIn(
    reply: Reply,
    ours: Dictionary,
    context: RemoteContext,
  ): { doc: Dictionary; position: number } | undefined {
    const body = /^\s*[{[]/.test(reply.text) ? reply.json() : undefined
    for (const [position, candidate] of this.candidatesIn(body, reply, ours).entries()) {
      // `fromServer` is written for documents, and may throw for a wrapper.
      const doc = unlessThrown(() => this.decode(candidate, context, () => ours))
      if (doc && isKey(getOwn(doc, context.keyField))) return { doc, position }
    }
    return undefined
  }

  /** The server's document, `null` if it has none, or `undefined` if it does not say. */
  async read(key: Key, ours: Dictionary, context: RemoteContext): Promise<ReadDocument | null | undefined> {
    const url = unlessThrown(() => this.documentUrl(key, context))
    if (!url) return undefined
    const reply = await this.get(url, context)
    const { status } = reply
    if ([400, 404].includes(status) && (await this.findsOtherUrl(key, context)))
      return this.read(key, ours, context)
    if (status === 404 || status === 410 || (status === 200 && /^\s*\[\s*]\s*$/.test(reply.text))) return null
    if (status === 429 || (status >= 500 && status !== 501)) throw reply.failure('SERVER')
    const found = status === 200 ? this.findIn(reply, ours, context) : undefined
    return found && String(keyIn(found.doc, context.keyField)) === String(key)
      ? { ...found, reply }
      : undefined
  }

  /** A server's document as the collection has it. `like` gives the one whose Dates it is to keep. */
  decode(raw: Dictionary, context: RemoteContext, like: (key: Key) => unknown): Dictionary {
    const { fromServer } = this.options
    if (!isPlain(raw)) return raw
    const doc = (fromServer ? fromServer(raw as never) : raw) as Dictionary
    for (const [path, type] of Object.entries(context.fields ?? {})) {
      const text = type === 'date' && getAt(doc, path.split('.'))
      if (typeof text === 'string' && /^\d{4}-\d\d-\d\d$/.test(text)) this.days.add(path)
    }
    return withTypes(doc, context, like(keyIn(doc, context.keyField)))
  }

  /** Fields as JSON, before `toServer`. */
  encode(fields: Dictionary, context: RemoteContext): Dictionary {
    let body = toJson(fields, context.fields, !!this.options.files) as Dictionary
    for (const path of this.days) body = mapAt(body, path.split('.'), asDay)
    return body
  }
}

export function asDay(value: unknown): unknown {
  return typeof value === 'string' ? value.replace(MIDNIGHT, '') : value
}

function escape(value: unknown): string {
  const text = textOf(value)
  // Half an emoji, as from cutting a text short, has no form in a URL. Forms send this mark in its place too.
  return encodeURIComponent(text.replace(/\p{Surrogate}/gu, '\ufffd'))
}
