import { Dexie } from 'dexie'
import { windowOf } from '../workload.js'

/** A record for each document. With `indexed`, it reads the first page from disk and loads nothing else. */
export async function storage(name, { indexed } = {}) {
  const db = new Dexie(name)
  db.version(1).stores({ cities: indexed ? 'id, [country+population]' : 'id' })
  await db.open()
  const fromIndex = ({ country, offset, limit }) =>
    db.cities
      .where('[country+population]')
      .between([country, 0], [country, Infinity])
      .reverse()
      .offset(offset)
      .limit(limit)
      .toArray()
  let saving
  return {
    insert: (docs) => (saving = db.cities.bulkPut(docs)),
    flush: () => saving,
    firstPage: async (window) => (indexed ? fromIndex(window) : windowOf(await db.cities.toArray(), window)),
    saveOne: (doc) => db.cities.put(doc),
    count: () => db.cities.count(),
  }
}
