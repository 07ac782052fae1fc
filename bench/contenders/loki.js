import ko from 'knockout'
import Loki from 'lokijs'
import IncrementalAdapter from 'lokijs/src/incremental-indexeddb-adapter.js'
import { windowOf } from '../workload.js'

/** Its indexes make a `find` faster, and all else slower. */
const optionsFor = (indexed) => ({
  disableMeta: true,
  ...(indexed && { indices: ['country', 'population'], unique: ['id'] }),
})

export function load(docs, _indices, indexed) {
  const cities = new Loki().addCollection('cities', optionsFor(indexed))
  cities.insert(docs)
  return cities
}

/** Reads the view's sorted positions directly: its `data()` would copy every row first. */
function watchWindow(cities, { country, limit }) {
  const view = cities.addDynamicView('window')
  if (country) view.applyFind({ country })
  // Its simple sort goes through the whole index again, and is several times slower than this.
  view.applySort((a, b) => b.population - a.population)
  return (offset) => {
    view.performSortPhase({ suppressRebuildEvent: true })
    return view.resultset.filteredrows.slice(offset, offset + limit).map((position) => cities.data[position])
  }
}

export function live(docs, window, { indexed } = {}) {
  const cities = load(docs, undefined, indexed)
  const read = watchWindow(cities, window)
  const byId = new Map(docs.map((doc) => [doc.id, doc]))
  let { offset } = window
  return {
    window: () => read(offset),
    update: (id, population) => cities.update(Object.assign(byId.get(id), { population })),
    remove: (id) => cities.remove(byId.get(id)),
    add: (doc) => byId.set(doc.id, cities.insert(doc)),
    turn: (to) => (offset = to),
  }
}

export function reads(docs) {
  const cities = load(docs, undefined, true)
  return { get: (id) => cities.by('id', id), find: (query) => cities.find(query) }
}

/** At its fastest it has no index and no view, and a plain filter and sort give the first page. */
export async function storage(name, { indexed } = {}) {
  const db = new Loki(name, { adapter: new IncrementalAdapter() })
  const call = (method) =>
    new Promise((resolve, reject) => method((error) => (error ? reject(error) : resolve())))
  const save = () => call((done) => db.saveDatabase(done))
  await call((done) => db.loadDatabase({}, done))
  const cities = db.getCollection('cities') ?? db.addCollection('cities', optionsFor(indexed))
  const shown = new Map()
  return {
    insert: (docs) => cities.insert(docs),
    flush: save,
    firstPage: (window) =>
      indexed ? watchWindow(cities, window)(window.offset) : windowOf(cities.data, window),
    beforeEdits: () => cities.data.forEach((doc) => shown.set(doc.id, doc)),
    saveOne: ({ id, population }) => (cities.update(Object.assign(shown.get(id), { population })), save()),
    count: () => cities.count(),
  }
}

/** An edited document is replaced, so that `foreach` draws that one row again. */
export function drawn(docs, window, element) {
  const cities = load(docs)
  const read = watchWindow(cities, window)
  let { offset } = window
  const byId = new Map(docs.map((doc) => [doc.id, doc]))
  const rows = ko.observableArray(read(offset))
  ko.applyBindings({ rows }, element)
  return {
    update(id, population) {
      byId.set(id, { ...byId.get(id), population })
      cities.update(byId.get(id))
      rows(read(offset))
    },
    turn: (to) => rows(read((offset = to))),
  }
}
