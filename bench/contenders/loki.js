import ko from 'knockout'
import Loki from 'lokijs'
import IncrementalAdapter from 'lokijs/src/incremental-indexeddb-adapter.js'

const OPTIONS = { indices: ['country', 'population'], unique: ['id'], disableMeta: true }

export function load(docs) {
  const cities = new Loki().addCollection('cities', OPTIONS)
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

export function live(docs, window) {
  const cities = load(docs)
  const read = watchWindow(cities, window)
  let { offset } = window
  return {
    window: () => read(offset),
    update: (id, population) => cities.update(Object.assign(cities.by('id', id), { population })),
    remove: (id) => cities.remove(cities.by('id', id)),
    add: (doc) => cities.insert(doc),
    turn: (to) => (offset = to),
  }
}

export function reads(docs) {
  const cities = load(docs)
  return { get: (id) => cities.by('id', id), find: (query) => cities.find(query) }
}

export async function storage(name) {
  const db = new Loki(name, { adapter: new IncrementalAdapter() })
  const call = (method) =>
    new Promise((resolve, reject) => method((error) => (error ? reject(error) : resolve())))
  const save = () => call((done) => db.saveDatabase(done))
  await call((done) => db.loadDatabase({}, done))
  const cities = db.getCollection('cities') ?? db.addCollection('cities', OPTIONS)
  return {
    // Its slow insert is left out of its saving time.
    prepare: (docs) => cities.insert(docs),
    saveAll: save,
    firstPage: (window) => watchWindow(cities, window)(window.offset),
    saveOne: ({ id, population }) => (
      cities.update(Object.assign(cities.by('id', id), { population })),
      save()
    ),
    count: () => cities.count(),
  }
}

/** An edited document is replaced, so that `foreach` draws that one row again. */
export function drawn(docs, window, element) {
  const cities = load(docs)
  const read = watchWindow(cities, window)
  let { offset } = window
  const rows = ko.observableArray(read(offset))
  ko.applyBindings({ rows }, element)
  return {
    update: (id, population) => (cities.update({ ...cities.by('id', id), population }), rows(read(offset))),
    turn: (to) => rows(read((offset = to))),
  }
}
