import { equal } from '../../src/data/equal.js'
import { getOwn, isPlain, type Dictionary } from '../../src/data/objects.js'
import { checkOptions, DepotError } from '../../src/errors.js'
import type { Key } from '../../src/stream/commit.js'
import { Http, HTTP_OPTIONS, type HttpOptions, type Reply } from './http.js'
import { toJson, withDates } from './json.js'
import type { PullContext, PullReply, Remote, RemoteContext, RemoteEdit } from './remote.js'

export interface RestOptions extends HttpOptions {
  /** Leaves the key out of a new document, for a server that assigns its own. */
  serverKeys?: boolean
  /** Set to false if the list is only part of the collection, so that absence from it deletes nothing. */
  complete?: boolean
  /** Finds the documents in a list reply that wraps them. */
  list?: (body: never) => unknown
}

/** A remote for a JSON API in the usual form. docs/offline.md lists its requests. */
export function rest(options: RestOptions): Remote {
  checkOptions('rest', options, [...HTTP_OPTIONS, 'serverKeys', 'complete', 'list'])
  const http = new Http(options)
  return {
    references: options.references,
    interval: options.interval,
    pull: (context) => pull(http, options, context),
    push: (edit, context) => push(http, options, edit, context),
  }
}

async function pull(http: Http, options: RestOptions, context: PullContext): Promise<PullReply> {
  const { keyField, signal, checkpoint } = context
  const first = http.url()
  const etag = getOwn(checkpoint, 'url') === first.href ? (getOwn(checkpoint, 'etag') as string) : undefined
  // Left alone, a browser adds `no-cache` to such a request, and many servers then ignore the tag.
  const condition: Dictionary<string> = etag ? { 'If-None-Match': etag, 'Cache-Control': 'max-age=0' } : {}
  const documents: Dictionary[] = []
  const visited = new Set<string>()
  for (let url = first; ;) {
    const reply = await http.send('GET', url, signal, undefined, url === first ? condition : {})
    if (reply.status === 304 && etag && url === first) return { documents: [], checkpoint }
    if (!reply.response.ok) throw reply.failure('SERVER')
    const page = options.list ? options.list(reply.json() as never) : reply.json()
    if (!Array.isArray(page))
      throw reply.unexpected('is not an array of documents. If it wraps one, give rest a "list" function')
    for (const doc of page as Dictionary[])
      documents.push(withDates(doc, context.cached(getOwn(doc, keyField) as Key)))

    const { headers } = reply.response
    const next = nextPage(reply, url, visited.add(url.href))
    if (next) url = next
    else {
      const isPartial = reply.status === 206 || Number(headers.get('X-Total-Count')) > documents.length
      // The first page's tag says nothing of the others.
      const tag = url === first ? headers.get('ETag') : null
      return {
        documents,
        complete: options.complete !== false && !isPartial,
        checkpoint: tag ? { url: first.href, etag: tag } : undefined,
      }
    }
  }
}

function nextPage(reply: Reply, url: URL, visited: ReadonlySet<string>): URL | undefined {
  const links = reply.response.headers.get('Link')?.matchAll(/<([^>]*)>([^<]*)/g) ?? []
  const link = [...links].find(([, , parameters]) =>
    /;\s*rel\s*=\s*(next\b|"([^"]* )?next[ "])/i.test(parameters),
  )
  if (!link) return undefined
  const next = new URL(link[1], url)
  // The request would carry the user's headers to that host.
  if (next.origin !== url.origin)
    throw reply.unexpected(`names a next page on another origin, ${next.origin}`)
  if (visited.has(next.href)) throw reply.unexpected('names a next page that has been read already')
  return next
}

async function push(
  http: Http,
  options: RestOptions,
  edit: RemoteEdit,
  context: RemoteContext,
): Promise<Dictionary | undefined> {
  const { keyField, signal } = context
  const { before, after } = edit
  const writing = before ? 'PATCH' : 'POST'
  const method = after ? writing : 'DELETE'
  const omitsKey = method === 'POST' && options.serverKeys
  const body =
    after &&
    (toJson(changedFields(before ?? (omitsKey ? { [keyField]: edit.key } : {}), after)) as Dictionary)
  const url = method === 'POST' ? http.url() : http.url(String(edit.key))
  const reply = await http.send(method, url, signal, body, { 'Idempotency-Key': edit.id })
  const { status, response } = reply

  if (reply.isPage && (response.ok || response.redirected || status === 403)) reply.json()
  if (method === 'DELETE' && (response.ok || status === 404 || status === 410)) return undefined
  if (!response.ok) {
    // A server that ignores idempotency keys fails an insert whose first reply was lost.
    const mayBeRepeat = method === 'POST' && !omitsKey && (status === 409 || status === 500)
    if (mayBeRepeat && (await hasAlready(http, edit.key, body as Dictionary, signal))) return undefined
    throw reply.failure(isRefusal(reply) ? 'REFUSED' : 'SERVER')
  }
  const answer = /^\s*[{[]/.test(reply.text) ? reply.json() : undefined
  if (!isPlain(answer) || !Object.hasOwn(answer, keyField)) {
    // A browser follows most redirects of a POST with a GET, whose success says nothing of the insert.
    if (method === 'POST' && response.redirected)
      throw reply.unexpected('was a redirect. Give rest the final url')
    // Sent again, it might be stored again. The next pull brings the server's copy.
    if (omitsKey)
      throw new DepotError(
        'REFUSED',
        `The server took the new document, but its reply has no "${keyField}".`,
        { status },
      )
    return undefined
  }
  // A reply may hold only some of the fields. A removed field was sent as `null`, and may come back so.
  const isRemoved = (name: string): boolean =>
    answer[name] === null && getOwn(body, name) === null && !Object.hasOwn(after as object, name)
  return withDates(
    { ...after, ...Object.fromEntries(Object.entries(answer).filter(([name]) => !isRemoved(name))) },
    after,
  )
}

/** Top-level fields go whole, which means the same to a server that merges deeply and to one that does not. */
function changedFields(before: Dictionary, after: Dictionary): Dictionary {
  const names = [...new Set([...Object.keys(before), ...Object.keys(after)])]
  const changed = names.filter((name) => !equal(getOwn(before, name), getOwn(after, name)))
  return Object.fromEntries(changed.map((name) => [name, getOwn(after, name) ?? null]))
}

function isRefusal({ status, response }: Reply): boolean {
  return (
    status >= 400 &&
    status < 500 &&
    ![401, 407, 408, 425, 429].includes(status) &&
    !response.headers.has('Retry-After')
  )
}

async function hasAlready(http: Http, key: Key, sent: Dictionary, signal: AbortSignal): Promise<boolean> {
  try {
    const reply = await http.send('GET', http.url(String(key)), signal)
    if (reply.status >= 500) throw reply.failure('SERVER')
    const stored = reply.response.ok && reply.json()
    return isPlain(stored) && Object.keys(sent).every((name) => equal(sent[name], getOwn(stored, name)))
  } catch (error) {
    if (error instanceof DepotError && error.code === 'REFUSED') return false
    throw error
  }
}
