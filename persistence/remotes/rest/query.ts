import { getAt, getOwn, type Dictionary } from '../../../src/data/objects.js'
import type { DepotError } from '../../../src/errors.js'
import type { PageReply, PageRequest, PullContext } from '../remote.js'
import type { Reply } from '../reply.js'
import type { Endpoint } from './endpoint.js'
import { checkNotHidden, readPage, type ListPage } from './pages.js'
import { decode } from './pull.js'

/** One page of a table that is loaded on demand. */
export async function queryPage(
  endpoint: Endpoint,
  request: PageRequest,
  context: PullContext,
): Promise<PageReply> {
  const { onDemand } = endpoint.options
  const own = typeof onDemand === 'object' ? onDemand.total : undefined
  const url = endpoint.pageUrl(request, context)
  let page: ListPage
  try {
    page = (await readPage(endpoint, url, undefined, context)) as ListPage
  } catch (error) {
    // That is how some servers answer for a page past the end. The first page tells where the end is.
    if (!request.offset || ![404, 416].includes((error as DepotError).status ?? 0)) throw error
    const { total } = await queryPage(endpoint, { ...request, offset: 0, page: 1 }, context)
    return { documents: [], total, more: false }
  }
  const { reply, next } = page
  const body = reply.status === 204 ? undefined : reply.json()
  if (request.offset && page.documents.length && isFirstPage(body, reply))
    throw reply.unexpected(`is the first page, and not page ${request.page}`)
  if (!page.documents.length && context.keys?.().length) await checkNotHidden(endpoint, page, context)
  const total = own ? (own(body as never, reply.response) ?? undefined) : page.total
  const namesNext =
    ['next', 'next_page_url'].some((name) => getOwn(body, name) === null) ||
    getAt(body, ['links', 'next']) === null
  return {
    documents: await decode(endpoint, context, page.documents),
    total: total === undefined ? total : Number(total),
    more: total === undefined && (next ?? namesNext) ? !!next : undefined,
  }
}

/** As Django, Laravel, Spring and PostgREST say it. */
function isFirstPage(body: unknown, { response }: Reply): boolean {
  const about = {
    ...(body as Dictionary),
    ...(getOwn(body, 'meta') as Dictionary),
    ...(getOwn(body, 'page') as Dictionary),
  }
  return (
    about.previous === null ||
    about.current_page === 1 ||
    about.number === 0 ||
    /^(items )?0-/.test(response.headers.get('Content-Range') ?? '')
  )
}
