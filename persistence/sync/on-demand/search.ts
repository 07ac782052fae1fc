import type { DepotError } from '../../../src/errors.js'
import type { Doc } from '../../../src/stream/commit.js'
import type { Found } from '../../remotes/remote.js'
import type { OutboxEntry } from '../../replica/outbox-entry.js'
import { documentsOf, type Parts } from '../cache/parts.js'
import { readPages } from './lookups.js'
import { BLOCK, RemoteTable } from './table.js'

const MOST_PAGES = 10

/** The highest key that a server has given, as far as the cache shows. A new document's is higher. */
export function highestKey(parts: Parts, collection: string): number | undefined {
  const documents = documentsOf(parts, collection)
  const keys = documents.all().map((doc) => doc[documents.key])
  const given = keys.filter(
    (key): key is number =>
      typeof key === 'number' && key > 0 && !parts.storage.outbox.entriesFor(collection, key).at(0)?.value,
  )
  return given.length ? given.reduce((a, b) => Math.max(a, b)) : undefined
}

/** The documents among which an insert would be, in a table that is never read whole: the newest that are like it. */
export async function searchTable(
  parts: Parts,
  entries: readonly OutboxEntry[],
  signal: AbortSignal,
): Promise<Found> {
  const [{ collection, value = {}, sentValue = value, keyAbove }] = entries
  const table = new RemoteTable(parts, collection, () => [])
  const { key: keyField } = documentsOf(parts, collection)
  const isNew = (doc: Doc): boolean => keyAbove === undefined || (doc[keyField] as number) > keyAbove
  const isSimple = (field: unknown): boolean =>
    Number.isSafeInteger(field) || (typeof field === 'string' && /^\S(.{0,48}\S)?$/.test(field))
  const simple = Object.entries(sentValue).filter(
    ([name, field]) => entries.length === 1 && name !== keyField && isSimple(field),
  )
  const sort = keyAbove === undefined ? [] : [`-${keyField}`]
  // A server may know none of these conditions, or even the sort.
  for (const [find, order] of [
    [Object.fromEntries(simple), sort],
    [{}, [`-${keyField}`]],
  ] as const) {
    try {
      const question = { find, sort: order, nulls: undefined, isUnstored: () => false }
      const { documents, isAll } = await readPages(
        table,
        question,
        BLOCK,
        signal,
        MOST_PAGES,
        (page) => !page.every(isNew),
      )
      return { documents: documents.filter(isNew), isAll }
    } catch (error) {
      const { code, status } = error as DepotError
      if (code !== 'BAD_QUERY' && status !== 400) throw error
    }
  }
  return { documents: [], isAll: false }
}
