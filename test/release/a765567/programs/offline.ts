import { createStore, DepotError } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { persist } from 'knockout-depot/persistence'
import { rest, sync, type Remote } from 'knockout-depot/sync'

const remotes = {
  orders: rest({ url: '/api/orders', serverKeys: true, headers: () => ({ Authorization: 'Bearer abc' }) }),
  lines: rest({ url: '/api/lines', serverKeys: true, references: { orderId: 'orders' } }),
}
const store = createStore(
  { collections: { orders: collection(), lines: collection() } },
  { plugins: { storage: persist({ name: 'shop' }), sync: sync(remotes, { interval: 60_000 }) } },
)
await store.ready

const order = store.collections.orders.insert({ table: 4 })
store.collections.lines.insert({ orderId: order.id, dish: 'Dal' })
await store.plugins.sync.flush()
store.collections.lines.find() // → [{ id: 1, orderId: 1, dish: 'Dal' }]

const server = new Map([[1, { id: 1 }]])

export const memoryRemote: Remote = {
  pull: async () => ({ documents: [...server.values()], complete: true }),
  async push({ key, after }) {
    if (typeof key !== 'number') throw new DepotError('REFUSED', 'Keys are numbers here.')
    if (after) server.set(key, { ...after, id: key })
    else server.delete(key)
  },
}
