import { equal } from '../../../src/data/equal.js'
import { getAt, getOwn, type Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { ko } from '../../../src/knockout.js'
import type { Found, PullContext } from '../remote.js'
import type { Endpoint } from './endpoint.js'
import { readList } from './pages.js'
import { decode } from './pull.js'

/** A table that an app has left on the server is not read to its end for one insert. */
const MOST_PAGES_OUTSIDE = 100

/** The documents among which some inserts would be. `query` may hide them, unless it asks for values that they have. */
export async function search(
  endpoint: Endpoint,
  inserts: readonly Dictionary[],
  context: PullContext,
): Promise<Found> {
  const { since } = endpoint.options
  const query = Object.entries(endpoint.query()).filter(([, value]) => (ko.unwrap(value) ?? null) !== null)
  const shared = query.filter(([name, value]) =>
    inserts.every((doc) => equal(getOwn(doc, name), ko.unwrap(value))),
  )
  const read = async (parameters: typeof query, most?: number): Promise<Dictionary[] | undefined> => {
    const documents = await readList(
      endpoint,
      endpoint.listUrl(Object.fromEntries(parameters)),
      context,
      most,
    )
    const isLive = (doc: Dictionary): boolean => !since?.deleted || !getAt(doc, since.deleted.split('.'))
    return documents && (await decode(endpoint, context, documents.filter(isLive))).filter(isLive)
  }
  const inPart = async (isAll: boolean): Promise<Found> => ({
    documents: (await read(query)) as Dictionary[],
    isAll,
  })
  if (shared.length === query.length) return inPart(true)
  try {
    const documents = await read(shared, MOST_PAGES_OUTSIDE)
    if (documents) return { documents, isAll: true }
  } catch (error) {
    // The server demands a parameter, so there is nothing to see without it.
    if (error instanceof DepotError && [400, 404, 422].includes(error.status ?? 0)) return inPart(true)
    throw error
  }
  return inPart(false)
}
