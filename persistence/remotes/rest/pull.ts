import { getAt, getOwn, type Dictionary } from '../../../src/data/objects.js'
import { readDate } from '../../../src/data/text-values.js'
import { mapInSteps } from '../../../src/pace.js'
import type { Key } from '../../../src/stream/commit.js'
import type { PageContext, PullContext, PulledPage, PullReply } from '../remote.js'
import { keyIn } from '../types.js'
import type { Endpoint } from './endpoint.js'
import type { RestOptions } from './options.js'
import { checkNotHidden, readPage, type ListPage, type Place } from './pages.js'

interface Cursor {
  /** None for the first page. */
  readonly place?: Place | undefined
  /** A removal between two pages moves a document to a page that has been read, so a list may be read twice. */
  readonly isSecondReading?: boolean
  readonly highest?: unknown
}

export function pullPage(endpoint: Endpoint, context: PageContext): Promise<PulledPage> {
  const url = endpoint.listUrl()
  const known = getOwn(context.checkpoint, 'url') === url.href ? context.checkpoint : undefined
  return (endpoint.options.since ? pullChanges : pullAll)(endpoint, context, url, known)
}

/** All the pages as one reply. */
export async function pullWhole(endpoint: Endpoint, context: PullContext): Promise<PullReply> {
  const documents = new Map<unknown, Dictionary>()
  const removed = new Set<Key>()
  const missing = new Set(context.keys?.())
  for (let cursor: unknown; ;) {
    const page = await pullPage(endpoint, { ...context, cursor, missing: () => missing })
    for (const doc of page.documents) {
      const key = keyIn(doc, context.keyField)
      documents.set(key ?? doc, doc)
      missing.delete(key)
      removed.delete(key)
    }
    for (const key of page.removed ?? []) removed.add(key)
    for (const key of page.removed ?? []) documents.delete(key)
    cursor = page.cursor
    if (!cursor) return { ...page, documents: [...documents.values()], removed: [...removed] }
  }
}

async function pullAll(
  endpoint: Endpoint,
  context: PageContext,
  url: URL,
  known: unknown,
): Promise<PulledPage> {
  const { place, isSecondReading } = (context.cursor ?? {}) as Cursor
  // The tag says that the server is as it was, not that the cache is. A first page's says nothing of the others.
  const mayUseTag = !context.cursor && !context.edited && !/page|limit|size|top/i.test(url.search)
  const etag = mayUseTag ? (getOwn(known, 'etag') as string | undefined) : undefined
  const page = await readPage(endpoint, url, place, context, etag)
  if (!page) return { documents: [], checkpoint: known, isCurrent: endpoint.options.complete !== false }
  const documents = await decode(endpoint, context, page.documents)
  if (!place && !documents.length && context.missing().size) await checkNotHidden(endpoint, page, context)
  const lacksCached = (): boolean => {
    const listed = new Set(documents.map((doc) => keyIn(doc, context.keyField)))
    for (const key of context.missing()) if (!listed.has(key)) return true
    return false
  }
  if (isSecondReading && !lacksCached()) return { documents, complete: true }
  if (page.next)
    return {
      documents,
      cursor: { place: page.next, isSecondReading },
      progress: isSecondReading ? undefined : page.progress,
    }
  const verdict = verdictOn(endpoint, page)
  if (verdict.complete && page.pages > 1 && !isSecondReading && lacksCached())
    return { documents, cursor: { isSecondReading: true } }
  const { headers } = page.reply.response
  // After a second reading, the cache may have documents that only the first one had.
  const isPaged =
    !!context.cursor || ['Link', 'X-Total-Count', 'Content-Range'].some((name) => headers.has(name))
  const tag = isPaged ? null : headers.get('ETag')
  return { documents, ...verdict, checkpoint: tag ? { url: url.href, etag: tag } : undefined }
}

async function pullChanges(
  endpoint: Endpoint,
  context: PageContext,
  url: URL,
  known: unknown,
): Promise<PulledPage> {
  const { field, parameter, deleted } = endpoint.options.since as NonNullable<RestOptions['since']>
  const from = getOwn(known, 'since')
  const cursor = (context.cursor ?? { highest: from }) as Cursor
  const { isSecondReading } = cursor
  const changed = from === undefined ? undefined : endpoint.framework.since?.({ field, parameter }, from, url)
  const asked = endpoint.listUrl({ ...endpoint.query(), ...(changed ?? { [parameter]: from }) })
  const page = (await readPage(endpoint, asked, cursor.place, context)) as ListPage
  const latest = new Map<Key, Dictionary | undefined>()
  let { highest } = cursor
  const decoded = await decode(endpoint, context, page.documents)
  decoded.forEach((doc, i) => {
    // The server's own text is sent back, since a Date would lose its microseconds.
    const valueOf = (path: string): unknown =>
      getAt(page.documents[i], path.split('.')) ?? getAt(doc, path.split('.'))
    latest.set(keyIn(doc, context.keyField), deleted && valueOf(deleted) ? undefined : doc)
    if (!isSecondReading && isPast(valueOf(field), highest)) highest = valueOf(field)
  })
  const news = {
    documents: [...latest.values()].filter((doc) => doc !== undefined),
    removed: [...latest.keys()].filter((key) => !latest.get(key)),
  }
  if (page.next)
    return {
      ...news,
      cursor: { place: page.next, isSecondReading, highest },
      progress: isSecondReading ? undefined : page.progress,
    }
  // What pages that shift have hidden would never be asked for again.
  if (page.pages > 1 && !isSecondReading) return { ...news, cursor: { isSecondReading: true, highest } }
  const { complete, seemsPartial } = verdictOn(endpoint, page)
  const isPartial = page.showsMore && endpoint.options.complete !== true
  return {
    ...news,
    complete: complete && from === undefined,
    seemsPartial,
    isCurrent: complete && !!deleted,
    checkpoint: { url: url.href, since: isPartial ? from : highest },
  }
}

function verdictOn(
  { options: { complete } }: Endpoint,
  { showsMore }: ListPage,
): Pick<PulledPage, 'complete' | 'seemsPartial'> {
  return { complete: complete ?? !showsMore, seemsPartial: complete === undefined && showsMore }
}

export function decode(
  endpoint: Endpoint,
  context: PullContext,
  documents: readonly Dictionary[],
): Promise<Dictionary[]> {
  const cached = (key: Key): unknown => context.cached(key)
  return mapInSteps(documents, context.signal, (doc) => endpoint.decode(doc, context, cached))
}

function isPast(value: unknown, highest: unknown): boolean {
  if (value === undefined || value === null) return false
  if (highest === undefined) return true
  const rank = (given: unknown): number => Number((typeof given === 'string' && readDate(given)) || given)
  const lead = rank(value) - rank(highest)
  return lead ? lead > 0 : (value as string) > (highest as string)
}
