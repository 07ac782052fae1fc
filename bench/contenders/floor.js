// Code written for this one query: the least that the work can cost.
import { Dexie } from 'dexie'
import { byPopulation, windowOf } from '../workload.js'

export function live(docs, { country, offset, limit }) {
  const byId = new Map(docs.map((doc) => [doc.id, doc]))
  const sorted = docs.filter((doc) => !country || doc.country === country).sort(byPopulation)
  const placeOf = (doc) => {
    let [low, high] = [0, sorted.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if (byPopulation(sorted[middle], doc) < 0) low = middle + 1
      else high = middle
    }
    return low
  }
  const remove = (id) => sorted.splice(placeOf(byId.get(id)), 1)[0]
  const add = (doc) => (byId.set(doc.id, doc), sorted.splice(placeOf(doc), 0, doc))
  return {
    window: () => sorted.slice(offset, offset + limit),
    update: (id, population) => add(Object.assign(remove(id), { population })),
    remove,
    add,
    turn: (to) => (offset = to),
  }
}

/** Chunks of 1,000 documents, and a record for each later write. */
export async function storage(name) {
  const db = new Dexie(name)
  db.version(1).stores({ chunks: '++', writes: 'id' })
  let loaded = (await db.chunks.toArray()).flat()
  const writes = new Map((await db.writes.toArray()).map((doc) => [doc.id, doc]))
  if (writes.size) loaded = loaded.map((doc) => writes.get(doc.id) ?? doc)
  let saving
  return {
    insert(docs) {
      const chunkAt = (_, i) => docs.slice(i * 1000, i * 1000 + 1000)
      saving = db.chunks.bulkAdd(Array.from({ length: Math.ceil(docs.length / 1000) }, chunkAt))
    },
    flush: () => saving,
    firstPage: (window) => windowOf(loaded, window),
    saveOne: (doc) => db.writes.put(doc),
    count: () => loaded.length,
  }
}
