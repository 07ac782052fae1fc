import { getAt, isPlain, mapAt, type Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { ko } from '../../../src/knockout.js'
import type { Key } from '../../../src/stream/commit.js'
import { Http } from '../http.js'
import { toJson } from '../json.js'
import type { RemoteContext } from '../remote.js'
import { keyIn, withTypes } from '../types.js'
import { FRAMEWORK, type RestOptions } from './options.js'

const MIDNIGHT = /(?<=^\d{4}-\d\d-\d\d)T00:00:00\.000Z$/

/** One collection on a REST server: where its documents live, and the form that they have there. */
export class Endpoint {
  readonly http: Http
  /** The date fields that the server keeps as a day alone. */
  readonly days = new Set<string>()
  /** Whether the last write found the session lapsed. */
  wasSignedOut = false

  constructor(readonly options: RestOptions) {
    const { headers, csrf } = options[FRAMEWORK] ?? {}
    this.http = new Http(options, (method) => ({ ...(method !== 'GET' && csrf?.()) }), headers)
  }

  listUrl(more: Dictionary = {}): URL {
    const { query } = this.options
    const url = this.http.url()
    for (const [name, given] of Object.entries({
      ...(typeof query === 'function' ? query() : query),
      ...more,
    })) {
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
  return encodeURIComponent(value instanceof Date ? value.toISOString() : String(value))
}
