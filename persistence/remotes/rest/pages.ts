// Reads a list through all its pages, in the ways that servers usually offer them.
import { getAt, getOwn, isPlain, type Dictionary } from '../../../src/data/objects.js'
import type { Reply } from '../reply.js'
import type { Endpoint } from './endpoint.js'
import { linkTo } from './link-header.js'

export interface Listing {
  /** As the server sent them. */
  readonly documents: Dictionary[]
  readonly pages: number
  /** Whether the server has more than it let us read. */
  readonly isPartial: boolean
  readonly last: Reply
}

const WRAPPERS = ['results', 'data', 'value', 'd.results']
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

/** Resolves to nothing if the server answers `etag` with "not modified". */
export async function readList(
  { http, options }: Endpoint,
  first: URL,
  signal: AbortSignal,
  etag?: string,
): Promise<Listing | undefined> {
  // Left alone, a browser adds `no-cache` to such a request, and many servers then ignore the tag.
  let headers: Dictionary<string> = etag ? { 'If-None-Match': etag, 'Cache-Control': 'max-age=0' } : {}
  const documents: Dictionary[] = []
  const visited = new Set<string>()
  for (let url = first; ;) {
    const reply = await http.send({ method: 'GET', url, signal, headers })
    if (reply.status === 304 && etag && url === first) return undefined
    if (!reply.response.ok) throw reply.failure('SERVER')
    headers = {}
    visited.add(url.href)
    const pages = visited.size
    if (reply.status === 204) return { documents, pages, isPartial: false, last: reply }

    const body = reply.json()
    const page = options.list ? options.list(body as never) : unwrap(body)
    if (!Array.isArray(page))
      throw reply.unexpected('is not an array of documents. If it wraps one, give rest a "list" function')
    for (const doc of page as Dictionary[]) documents.push(doc)

    const named = options.next ? options.next(body as never, reply.response) : nextIn(reply, body)
    if (!named)
      return { documents, pages, isPartial: showsMore(reply, body, documents.length, pages), last: reply }
    url = follow(reply, url, new URL(named, url))
    if (visited.has(url.href)) throw reply.unexpected('names a next page that has been read already')
  }
}

function unwrap(body: unknown): unknown {
  return [body, ...WRAPPERS.map((path) => getAt(body, path.split('.')))].find(Array.isArray)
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

/** Whether the last page shows any sign that the server has more. */
function showsMore({ response }: Reply, body: unknown, count: number, pages: number): boolean {
  const range = /(\d+-\d+|\*)\/(\d+|\*)$/.exec(response.headers.get('Content-Range') ?? '')
  if (range ? !(Number(range[2]) <= count) : response.status === 206) return true

  const parts = isPlain(body) ? [body, ...Object.values(body).filter(isPlain)] : []
  const facts = [...parts.flatMap((part) => Object.entries(part)), ...response.headers]
  return facts.some(([given, value]) => {
    const name = given.toLowerCase().replace(/[^a-z]/g, '')
    if (TOTAL.test(name)) return Number(value) > count
    if (PAGE_COUNT.test(name)) return Number(value) > pages
    return MORE.test(name) && !!value && value !== 'false'
  })
}
