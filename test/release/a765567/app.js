// The app that wrote both databases here, with the names that this release added. `depot` is a build of the library.

export const PASSWORD = 'correct horse'
const away = () => Promise.reject(new TypeError('Failed to fetch'))

export async function open(depot, ko, name, { password, fetch = away }) {
  const { createStore, collection, encrypt, mirror, persist, rest, sync } = depot
  const lines = { from: 'lines', by: 'orderId', onDelete: 'cascade' }
  const collections = {
    orders: collection({ fields: { due: 'date' }, local: ['isOpen'], relations: { lines } }),
    lines: collection(),
    tags: collection(),
  }
  const remote = (path) => rest({ url: `/api/${path}`, serverKeys: true, fetch })
  const store = createStore(
    { state: { selected: null, editing: null }, collections },
    {
      plugins: {
        storage: persist({ name, state: true, encryption: password && encrypt({ password }) }),
        sync: sync({ orders: remote('orders'), lines: remote('lines') }, { user: () => 'clerk' }),
      },
    },
  )
  store.on('error', () => {})
  const create = ({ name }) => ({ name: ko.observable(name) })
  const tags = ko.observableArray([create({ name: 'default' })])
  mirror(tags, store.collections.tags, { create })
  await store.ready
  return { store, ...store.state, ...store.collections, ...store.plugins, tags, create }
}

export async function record(name, password) {
  const server = { isOnline: true, lastKey: 102 }
  const lists = {
    orders: [
      { id: 101, note: 'first', due: '2026-03-31T10:00:00Z' },
      { id: 102, note: 'second' },
    ],
    lines: [
      { id: 1, orderId: 101, dish: 'Dal' },
      { id: 2, orderId: 102, dish: 'Naan' },
    ],
  }
  async function fetch(url, { method, body }) {
    if (!server.isOnline) return away()
    if (method === 'GET') return Response.json(lists[url.split('/').pop()])
    if (body.includes('forbidden')) return Response.json({ note: ['Not allowed'] }, { status: 422 })
    if (body.includes('keyless')) return new Response(null, { status: 201 })
    return Response.json({ ...JSON.parse(body), id: ++server.lastKey }, { status: 201 })
  }
  const { ko } = globalThis
  const app = await open(ko.depot, ko, name, { password, fetch })
  const { orders, lines, sync } = app
  await sync.refresh()
  orders.insert({ id: 'moved', note: 'third' })
  orders.update(102, { note: 'forbidden' })
  await sync.flush()
  lists.orders.push(orders.get(103))
  app.store.transaction(() => {
    orders.insert({ id: 'waiting', note: 'keyless' })
    lines.insert({ id: 'its line', orderId: 'waiting', dish: 'Rice' })
  })
  await sync.flush().catch(() => {})

  server.isOnline = false
  orders.update(101, { note: 'edited', isOpen: true })
  orders.remove(102)
  app.selected(orders.row(101))
  app.editing(orders.draft(101))
  app.editing().due('not a date')
  app.editing().note('typed')
  app.tags([app.create({ name: 'b' }), app.create({ name: 'a' })])
  await sync.flush().catch(() => {})
  await app.storage.flush()

  const fieldsOf = (list, names) =>
    list.map((item) => Object.fromEntries(names.map((field) => [field, item[field]])))
  const edit = ['id', 'collection', 'key', 'before', 'after']
  const seen = {
    collections: app.store.snapshot().collections,
    queue: fieldsOf(sync.queue(), edit),
    failures: fieldsOf(sync.failures(), [...edit, 'message', 'status', 'body']),
  }
  await app.storage.close()
  return seen
}
