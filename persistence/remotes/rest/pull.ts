import { getAt, getOwn, type Dictionary } from '../../../src/data/objects.js'
import { readDate } from '../../../src/data/text-values.js'
import type { Key } from '../../../src/stream/commit.js'
import type { PullContext, PullReply } from '../remote.js'
import { keyIn } from '../types.js'
import type { Endpoint } from './endpoint.js'
import { readList, type Listing } from './pages.js'

export function pull(endpoint: Endpoint, context: PullContext): Promise<PullReply> {
  const url = endpoint.listUrl()
  const known = getOwn(context.checkpoint, 'url') === url.href ? context.checkpoint : undefined
  return (endpoint.options.since ? pullChanges : pullAll)(endpoint, context, url, known)
}

async function pullAll(
  endpoint: Endpoint,
  context: PullContext,
  url: URL,
  known: unknown,
): Promise<PullReply> {
  // The tag says that the server is as it was, not that the cache is. A first page's says nothing of the others.
  const mayUseTag = !context.edited && !/page|limit|size|top/i.test(url.search)
  const etag = mayUseTag ? (getOwn(known, 'etag') as string | undefined) : undefined
  const listing = await readList(endpoint, url, context.signal, etag)
  if (!listing) return { documents: [], checkpoint: known }

  const { headers } = listing.last.response
  const isPaged =
    listing.pages > 1 || ['Link', 'X-Total-Count', 'Content-Range'].some((name) => headers.has(name))
  const tag = isPaged ? null : headers.get('ETag')
  let documents = decode(endpoint, context, listing)
  let complete = endpoint.options.complete !== false && !listing.isPartial
  if (complete && listing.pages > 1 && lacksCached(context, documents)) {
    // A removal between two pages moves a document to a page that has been read. So absence is checked again.
    const again = (await readList(endpoint, url, context.signal)) as Listing
    documents = documents.concat(decode(endpoint, context, again))
    complete = !again.isPartial
  }
  return { documents, complete, checkpoint: tag ? { url: url.href, etag: tag } : undefined }
}

async function pullChanges(
  endpoint: Endpoint,
  context: PullContext,
  url: URL,
  known: unknown,
): Promise<PullReply> {
  const { since, complete } = endpoint.options
  const { field, parameter, deleted } = since as NonNullable<typeof since>
  const from = getOwn(known, 'since')
  const asked = endpoint.listUrl({ [parameter]: from })
  const first = (await readList(endpoint, asked, context.signal)) as Listing
  // What pages that shift have hidden would never be asked for again, so they are read twice.
  const listings =
    first.pages > 1 ? [first, (await readList(endpoint, asked, context.signal)) as Listing] : [first]
  const isPartial = listings.some((listing) => listing.isPartial)

  const latest = new Map<Key, Dictionary | undefined>()
  let highest = from
  for (const listing of listings) {
    decode(endpoint, context, listing).forEach((doc, i) => {
      // The server's own text is sent back, since a Date would lose its microseconds.
      const valueOf = (path: string): unknown =>
        getAt(listing.documents[i], path.split('.')) ?? getAt(doc, path.split('.'))
      latest.set(keyIn(doc, context.keyField), deleted && valueOf(deleted) ? undefined : doc)
      if (listing === first && !isPartial && isPast(valueOf(field), highest)) highest = valueOf(field)
    })
  }
  return {
    documents: [...latest.values()].filter((doc) => doc !== undefined),
    removed: [...latest.keys()].filter((key) => !latest.get(key)),
    complete: from === undefined && complete !== false && !isPartial,
    checkpoint: { url: url.href, since: highest },
  }
}

function decode(endpoint: Endpoint, context: PullContext, { documents }: Listing): Dictionary[] {
  const cached = (key: Key): unknown => context.cached(key)
  return documents.map((doc) => endpoint.decode(doc, context, cached))
}

function lacksCached({ keys, keyField }: PullContext, documents: readonly Dictionary[]): boolean {
  const listed = new Set(documents.map((doc) => keyIn(doc, keyField)))
  return !!keys?.().some((key) => !listed.has(key))
}

function isPast(value: unknown, highest: unknown): boolean {
  if (value === undefined || value === null) return false
  if (highest === undefined) return true
  const rank = (given: unknown): number => Number((typeof given === 'string' && readDate(given)) || given)
  const lead = rank(value) - rank(highest)
  return lead ? lead > 0 : (value as string) > (highest as string)
}
