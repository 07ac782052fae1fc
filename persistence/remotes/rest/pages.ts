// Reads a list page by page, in the ways that servers usually offer them.
import { parseJson } from '../../../src/data/json-text.js'
import { getAt, getOwn, isPlain, type Dictionary } from '../../../src/data/objects.js'
import { DepotError, unlessThrown } from '../../../src/errors.js'
import type { RemoteContext } from '../remote.js'
import type { Reply } from '../reply.js'
import type { Endpoint } from './endpoint.js'
import { linkTo } from './link-header.js'
import { hasOddNumbers } from './originals.js'

/** How far a list has been read. */
export interface Place {
  readonly url: string
  /** How many documents the pages before have had. */
  readonly count: number
  /** The URLs of those pages. It grows in place. */
  readonly visited: Set<string>
}

export interface ListPage {
  /** As the server sent them. */
  readonly documents: Dictionary[]
  readonly next: Place | undefined
  /** How many pages have been read, this one included. */
  readonly pages: number
  /** On the last page: whether the server seems to have more than it let us read. */
  readonly showsMore: boolean
  readonly progress: number
  /** How many documents the list has, if it says. */
  readonly total?: number | undefined
  readonly reply: Reply
}

const WRAPPERS = ['results', 'data', 'value', 'd.results', 'd']
const NEXT = [
  'next',
  'next_page_url',
  'links.next',
  '_links.next',
  'paging.next',
  'meta.next',
  'pagination.next',
]
const NEXT_LINKS = ['@odata.nextLink', '@nextLink', 'odata.nextLink', 'nextLink']
const TOTAL = /^(x|odata|meta)?(count|total(count|elements|items|entries|results|records|size)?)$/
const PAGE_COUNT = /^x?(lastpage|totalpages|pagecount|numpages|pages)$/
const MORE = /^x?(has)?(more|next(?!js)|continuation)/

/** These say where a page begins, so a link that lacks one has left it out on purpose. */
const POSITION = /^\$?(skip|top|offset|page|cursor)$/i

/** Reads the page at `place`, or else `first`. Resolves to nothing if the server answers `etag` with "not modified". */
export async function readPage(
  endpoint: Endpoint,
  first: URL,
  place: Place | undefined,
  context: RemoteContext,
  etag?: string,
): Promise<ListPage | undefined> {
  const { framework, options } = endpoint
  // Left alone, a browser adds `no-cache` to such a request, and many servers then ignore the tag.
  const headers: Dictionary<string> = etag ? { 'If-None-Match': etag, 'Cache-Control': 'max-age=0' } : {}
  const url = place ? new URL(place.url) : first
  const reply = await endpoint.get(url, context, headers)
  if (reply.status === 304 && etag) return undefined
  if (!reply.isOk) throw reply.failure('SERVER')
  endpoint.hasOddNumbers ||= options.update === 'PUT' && hasOddNumbers(reply.text)
  const visited = (place?.visited ?? new Set<string>()).add(url.href)
  const pages = visited.size
  if (reply.status === 204)
    return { documents: [], next: undefined, pages, showsMore: false, progress: 1, reply }
  const body = reply.json()
  const documents = (options.list ? options.list(body as never) : unwrap(body)) as Dictionary[]
  if (!Array.isArray(documents))
    throw reply.unexpected('is not an array of documents. If it wraps one, give rest a "list" function')
  const count = (place?.count ?? 0) + documents.length
  const { total: told, pageCount, hasMore } = signsIn(reply, body)
  const total = told ?? 0
  const named = options.next
    ? options.next(body as never, reply.response)
    : (nextIn(reply, body) ?? framework.next?.(body))
  if (!named)
    return {
      documents,
      next: undefined,
      pages,
      showsMore: (hasMore || total > count || pageCount > pages) && !framework.isWhole?.(reply, url),
      progress: 1,
      total: told,
      reply,
    }
  const base = reply.response.redirected && reply.response.url ? new URL(reply.response.url) : url
  const next = withQueryOf(first, follow(reply, url, new URL(named, base)))
  if (visited.has(next.href)) throw reply.unexpected('names a next page that has been read already')
  const progress = total > count ? count / total : pages / Math.max(pageCount, pages + 1)
  return {
    documents,
    next: { url: next.href, count, visited },
    pages,
    showsMore: true,
    progress,
    total: told,
    reply,
  }
}

/** Throws for an empty table, if the server would show the same to a user whose session has lapsed. */
export async function checkNotHidden(
  endpoint: Endpoint,
  { reply }: ListPage,
  context: RemoteContext,
): Promise<void> {
  if (endpoint.framework.hasUser?.(reply.sent) !== false || endpoint.options.complete) return
  const { documents } = (await readPage(
    endpoint,
    endpoint.listUrl({ limit: 1 }),
    undefined,
    context,
  )) as ListPage
  if (documents.length) return
  const advice = 'If it needs no log-in, give rest complete: true.'
  throw new DepotError(
    'SIGNED_OUT',
    `The server shows no rows at all, as it does to a user who is not logged in. ${advice}`,
  )
}

/** The documents of all the pages, or nothing if there are more pages than `most`. */
export async function readList(
  endpoint: Endpoint,
  first: URL,
  context: RemoteContext,
  most = Infinity,
): Promise<Dictionary[] | undefined> {
  const documents: Dictionary[] = []
  let place: Place | undefined
  do {
    const page = (await readPage(endpoint, first, place, context)) as ListPage
    for (const doc of page.documents) documents.push(doc)
    place = page.next
    if (place && page.pages >= most) return undefined
  } while (place)
  return documents
}

/** Some servers leave the list's parameters out of their links, and would then answer with another list. */
function withQueryOf(first: URL, next: URL): URL {
  const lacking = first.search
    .slice(1)
    .split('&')
    .filter((pair) => {
      const [name] = new URLSearchParams(pair).keys()
      // PHP gives `tags[]` back as `tags[0]`.
      const isThere = (other: string): boolean =>
        other === name || (name.endsWith('[]') && other.startsWith(name.slice(0, -1)))
      return name && !POSITION.test(name) && ![...next.searchParams.keys()].some(isThere)
    })
  const url = new URL(next)
  url.search = [next.search.slice(1), ...lacking].filter(Boolean).join('&')
  return url
}

function unwrap(body: unknown): unknown {
  const list = [body, ...WRAPPERS.map((path) => getAt(body, path.split('.')))].find(Array.isArray)
  // An ASMX service that has written its JSON by hand has it as text.
  const text = getOwn(body, 'd')
  return list ?? (typeof text === 'string' ? unlessThrown(() => parseJson(text)) : undefined)
}

function nextIn({ response }: Reply, body: unknown): string | undefined {
  const isText = (value: unknown): value is string => typeof value === 'string' && value !== ''
  const links = NEXT.map((path) => getAt(body, path.split('.'))).map((link) => getOwn(link, 'href') ?? link)
  return (
    linkTo(response.headers.get('Link') ?? '', 'next') ??
    [...NEXT_LINKS.map((name) => getOwn(body, name)), getAt(body, ['d', '__next'])].find(isText) ??
    // Any other text there is a cursor. A HAL link may end in a template.
    links
      .filter(isText)
      .find((link) => /^(https?:|\/)|\?/.test(link))
      ?.replace(/\{[?&].*\}$/, '')
  )
}

/** The request would carry the user's headers, so it stays on the remote's origin. */
function follow(reply: Reply, from: URL, next: URL): URL {
  if (next.origin === from.origin) return next
  // Behind a proxy, a server names its own list by an address that only the proxy knows.
  if (next.pathname === from.pathname && next.search) return new URL(next.search, from)
  throw reply.unexpected(`names a next page on another origin, ${next.origin}`)
}

/** What a page says of the size of its list. */
function signsIn(
  { response }: Reply,
  body: unknown,
): { total: number | undefined; pageCount: number; hasMore: boolean } {
  const range = /(\d+-\d+|\*)\/(\d+|\*)$/.exec(response.headers.get('Content-Range') ?? '')
  const signs = {
    total: range && range[2] !== '*' ? Number(range[2]) : undefined,
    pageCount: 0,
    hasMore: range ? range[2] === '*' : response.status === 206,
  }
  const parts = isPlain(body) ? [body, ...Object.values(body).filter(isPlain)] : []
  for (const [given, value] of [...parts.flatMap((part) => Object.entries(part)), ...response.headers]) {
    const name = given.toLowerCase().replace(/[^a-z]/g, '')
    // A total with a fraction is a sum of money, and counts nothing.
    const count = /^\d+$/.test(String(value)) ? Number(value) : 0
    if (TOTAL.test(name))
      signs.total = /^\d+$/.test(String(value)) ? Math.max(signs.total ?? 0, count) : signs.total
    else if (PAGE_COUNT.test(name)) signs.pageCount = Math.max(signs.pageCount, count)
    else signs.hasMore ||= MORE.test(name) && !!value && value !== 'false'
  }
  return signs
}
