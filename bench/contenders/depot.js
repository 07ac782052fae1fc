import ko from 'knockout'
import { createStore } from 'knockout-depot'
import { collection, mirror, readDocuments, writeDocuments } from 'knockout-depot/collections'
import { encrypt } from 'knockout-depot/encryption'
import { persist } from 'knockout-depot/persistence'
import { rest, sync } from 'knockout-depot/sync'
import { WINDOW } from '../workload.js'

const INDICES = ['country', 'population']

function makeStore(indices, plugins) {
  return createStore({ collections: { cities: collection({ indices }) } }, { plugins })
}

/** Both the rows and their documents are watched, so a write has reached all that a page would show. */
function watchWindow(cities, { country, offset, limit }) {
  const view = cities.view({ find: { country }, sort: '-population', offset, limit })
  for (const part of [view, view.docs]) part.subscribe(() => {})
  return view
}

export function load(docs, indices = INDICES) {
  const { cities } = makeStore(indices).collections
  cities.insert(docs)
  // An index is built when a query first needs it. The peers build theirs now, so ours are made to.
  for (const path of indices) cities.count({ [path]: docs[0][path] })
  return cities
}

export function live(docs, window, { otherViews = 0 } = {}) {
  const cities = load(docs, otherViews ? [...INDICES, 'adminCode'] : INDICES)
  const view = watchWindow(cities, window)
  const regions = new Map(
    docs
      .filter(({ country }) => otherViews && country !== window.country)
      .map((doc) => [doc.country + doc.adminCode, doc]),
  )
  for (const { country, adminCode } of [...regions.values()].slice(0, otherViews)) {
    cities.view({ find: { country, adminCode }, sort: '-population', limit: 25 }).subscribe(() => {})
  }
  return {
    window: () => view.docs(),
    update: (id, population) => cities.update(id, { population }),
    remove: (id) => cities.remove(id),
    add: (doc) => cities.insert(doc),
    turn: (offset) => view.offset(offset),
  }
}

export function reads(docs) {
  const cities = load(docs)
  return { get: (id) => cities.get(id), find: (query) => cities.find(query) }
}

export function search(docs) {
  const text = ko.observable('')
  const view = load(docs).view({ find: { name: { $search: text } }, sort: '-population', limit: 25 })
  view.subscribe(() => {})
  return { ignoresAccents: true, type: (typed) => (text(typed), { total: view.total(), first: view.docs() }) }
}

export function state() {
  const store = createStore({ state: { n: 0 }, actions: { set: ({ state }, n) => void state.n(n) } })
  return { write: (n) => store.state.n(n), call: (n) => store.actions.set(n), read: () => store.state.n() }
}

export async function storage(name, { isEncrypted, hasPreview } = {}) {
  const encryption = isEncrypted ? encrypt({ key: new Uint8Array(32) }) : undefined
  const definition = collection({ indices: INDICES })
  const { country, offset, limit } = WINDOW
  const grid = definition.view({ find: { country }, sort: '-population', offset, limit })
  const store = createStore(
    { collections: { cities: definition }, views: { grid } },
    { plugins: { storage: persist({ name, encryption, preview: hasPreview ? ['grid'] : [] }) } },
  )
  const [{ cities }, { flush }] = [store.collections, store.plugins.storage]
  const early = {}
  // The rows count as shown when the browser gets to draw them.
  const note = (docs) =>
    !cities.count() && requestAnimationFrame(() => Object.assign(early, { docs, at: performance.now() }))
  if (hasPreview) store.views.grid.docs.subscribe(note)
  await store.ready
  return {
    early: hasPreview && early,
    insert: (docs) => cities.insert(docs),
    firstPage: (window) => watchWindow(cities, window).docs(),
    saveOne: (doc) => (cities.update(doc.id, { population: doc.population }), flush()),
    count: () => cities.count(),
    edit: (doc) => cities.update(doc.id, { population: doc.population }),
    ...store.plugins.storage,
  }
}

export function shop(customerDocs, orderDocs) {
  const relations = { customer: { to: 'customers', by: 'customerId' } }
  const { customers, orders } = createStore({
    collections: { customers: collection(), orders: collection({ relations }) },
  }).collections
  customers.insert(customerDocs)
  orders.insert(orderDocs)
  return {
    open({ region, offset, limit }) {
      const view = orders.view({
        find: { 'customer.region': region },
        sort: ['customer.name', 'amount'],
        offset,
        limit,
      })
      for (const part of [view, view.docs]) part.subscribe(() => {})
      return {
        window: () => view.docs(),
        setAmount: (id, amount) => orders.update(id, { amount }),
        setName: (id, name) => customers.update(id, { name }),
      }
    },
  }
}

export const typos = (cities) => (text) =>
  cities.find({ $search: { text, in: ['name'], typos: true } }, { sort: '-$score', limit: 10 })

export function drawn(docs, { country, offset, limit }, element) {
  const cities = load(docs)
  const rows = cities.view({ find: { country }, sort: '-population', offset, limit })
  ko.applyBindings({ rows }, element)
  return { update: (id, population) => cities.update(id, { population }), turn: (to) => rows.offset(to) }
}

export function list(kind) {
  const create = ({ id, title }) => ({ id, title: ko.observable(title) })
  const store = createStore({ state: { items: [] }, collections: { items: collection() } })
  if (kind === 'statePushes')
    return { array: store.state.items, create, stored: () => store.snapshot().state.items.length }
  const array = ko.observableArray()
  mirror(array, store.collections.items, { create })
  return { array, create, stored: () => store.collections.items.count() }
}

export function growing() {
  const { cities } = makeStore([]).collections
  const view = cities.view({ sort: '-population' })
  view.subscribe(() => {})
  return { add: (doc) => cities.insert(doc), all: view.docs }
}

export const files = {
  readCsv: readDocuments,
  readJsonLines: readDocuments,
  writeCsv: (docs) => writeDocuments(docs, { format: 'csv' }),
}

async function openSynced(name, remote) {
  const store = makeStore([], { storage: persist({ name }), sync: sync({ cities: remote }) })
  await store.ready
  return store
}

export async function grid(name) {
  const parameters = ({ find, offset, limit }) => ({ offset, limit, search: find.name?.$search })
  const store = await openSynced(name, rest({ url: '/table', onDemand: { parameters } }))
  const text = ko.observable()
  const rows = store.collections.cities.view({ find: { name: { $search: text } }, sort: 'id', limit: 25 })
  return {
    show: (element) => ko.applyBindings({ rows }, element),
    turn: rows.page,
    search: (typed) => (rows.page(1), text(typed)),
  }
}

export async function puller(name) {
  const store = await openSynced(name, rest({ url: '/list', complete: true }))
  return { pull: () => store.plugins.sync.refresh(), count: () => store.collections.cities.count() }
}
