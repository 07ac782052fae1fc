import { getAt, getOwn, isPlain, mapAt, type Dictionary } from '../../../src/data/objects.js'
import { DepotError, unlessThrown } from '../../../src/errors.js'
import { ko } from '../../../src/knockout.js'
import { isKey, type Key } from '../../../src/stream/commit.js'
import { Http } from '../http.js'
import { toJson } from '../json.js'
import type { RemoteContext } from '../remote.js'
import type { Reply } from '../reply.js'
import { keyIn, withTypes } from '../types.js'
import { candidatesIn } from './bodies.js'
import { FRAMEWORK, type RestOptions } from './options.js'

const MIDNIGHT = /(?<=^\d{4}-\d\d-\d\d)T00:00:00\.000Z$/

/** One collection on a REST server: where its documents live, and the form that they have there. */
export class Endpoint {
  readonly http: Http
  /** The date fields that the server keeps as a day alone. */
  readonly days = new Set<string>()
  /** Whether the server has written a number such as 1.50. */
  hasOddNumbers = false
  /** Whether the last write found the session lapsed. */
  wasSignedOut = false

  constructor(readonly options: RestOptions) {
    const { headers, csrf } = options[FRAMEWORK] ?? {}
    this.http = new Http(options, (method) => ({ ...(method !== 'GET' && csrf?.()) }), headers)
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

  documentUrl(key: Key, { keyField }: RemoteContext): URL {
    const list = this.http.url()
    // This also refuses the keys that no URL can hold.
    const usual = this.http.url(String(key))
    if (list.pathname.endsWith('/')) usual.pathname += '/'
    const { documentUrl } = this.options
    const url = documentUrl ? new URL(documentUrl(key, { url: list.href, keyField }), list) : usual
    if (url.origin === list.origin) return url
    throw new DepotError(
      'BAD_ARGUMENT',
      `documentUrl must stay on ${list.origin}, but leads to ${url.origin}.`,
    )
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
  async read(
    key: Key,
    ours: Dictionary,
    context: RemoteContext,
  ): Promise<{ doc: Dictionary; position: number; reply: Reply } | null | undefined> {
    const url = unlessThrown(() => this.documentUrl(key, context))
    if (!url) return undefined
    const reply = await this.http.send({ method: 'GET', url, signal: context.signal })
    const { status } = reply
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
    let body = toJson(fields, context.fields) as Dictionary
    for (const path of this.days) body = mapAt(body, path.split('.'), asDay)
    return body
  }
}

export function asDay(value: unknown): unknown {
  return typeof value === 'string' ? value.replace(MIDNIGHT, '') : value
}

function escape(value: unknown): string {
  const text = value instanceof Date ? value.toISOString() : String(value)
  // Half an emoji, as from cutting a text short, has no form in a URL. Forms send this mark in its place too.
  return encodeURIComponent(text.replace(/\p{Surrogate}/gu, '\ufffd'))
}
