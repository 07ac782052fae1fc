// The app that wrote database.js, on the released script build. It runs in a page: see ../record.js.
/* global ko */
export async function record(name) {
  const { createStore, collection, persist, sync, DepotError } = ko.depot
  const day = (n) => new Date(Date.UTC(2026, 2, n))
  const server = { isOnline: true, lastKey: 100 }
  const remote = (documents, more) => ({
    ...more,
    pull: async ({ checkpoint }) => ({ documents: checkpoint ? [] : documents, checkpoint: { at: day(1) } }),
    async push({ before, after }) {
      if (!server.isOnline) throw new TypeError('Failed to fetch')
      if (after?.note === 'forbidden') throw new DepotError('REFUSED', 'Not allowed', { status: 422 })
      return before ? undefined : { ...after, id: ++server.lastKey }
    },
  })
  const open = async (plugins) => {
    const store = createStore(
      {
        state: { ui: { theme: 'light', filter: 'all', recent: [], extra: null }, prices: ko.observable({}) },
        collections: {
          values: collection({ unique: ['email'] }),
          many: collection({ key: 'code' }),
          cache: collection(),
          orders: collection(),
          lines: collection(),
        },
      },
      { plugins: { storage: persist({ name, version: 3, state: true, expire: { cache: 1e13 } }), ...plugins } },
    )
    await store.ready
    return { store, state: store.state, ...store.collections, ...store.plugins }
  }
  const everyType = (id) => ({
    id,
    texts: ['', 'naïve 日本 😀', '\ud800', 'a\0b'],
    numbers: [0, -0, 1.5, 2 ** 53, NaN, Infinity, -Infinity, 5e-324],
    big: -(10n ** 30n),
    flags: [true, false, null],
    at: day(31),
    nested: { z: { y: [[], {}, [{ x: new Date(-1) }]] }, a: 1, 7: 'seven' },
    typed: [new Uint8Array([0, 255]), new Int16Array([-2]), new Float64Array([0.1]), new BigInt64Array([-1n])],
    blob: new Blob([`bytes of ${id}`], { type: 'text/plain' }),
    file: new File([new Uint8Array([0, 128, 255])], 'photo.png', { type: 'image/png', lastModified: +day(2) }),
    ...JSON.parse('{"__proto__":{"own":true},"constructor":1,"$depot":"text"}'),
  })

  const a = await open({
    sync: sync({
      orders: remote([{ id: 1, table: 1, note: '' }, { id: 2, table: 2 }]),
      lines: remote([], { references: { orderId: 'orders' } }),
    }),
  })
  await a.sync.refresh()
  a.values.insert([everyType('in the snapshot'), { id: 1, n: 0 }, { id: '1', n: 0, gone: 1 }])
  a.cache.insert({ id: 'old' })
  a.state.ui.theme('dark')
  a.state.ui.extra({ seen: new Set([1]), by: new Map([['a', day(3)]]), list: [undefined] })
  a.orders.insert({ id: 'first', table: 3 })
  a.orders.update(2, { note: 'forbidden' })
  await a.sync.flush()
  server.isOnline = false
  a.orders.update(1, { note: 'queued before the snapshot' })
  // Enough for a snapshot of two chunks, so that what follows is in the log.
  a.many.insert(Array.from({ length: 1100 }, (_, n) => ({ code: `c${n}`, n })))
  await a.storage.flush()

  const b = await open()
  a.values.remove(1)
  a.values.insert({ id: 'winner', email: 'ann@example.invalid' })
  b.values.update(1, { n: 1 })
  b.values.insert({ id: 'loser', email: 'ann@example.invalid' })
  await Promise.all([a.storage.flush(), b.storage.close()])
  await a.storage.flush()

  a.values.insert(everyType('in the log'))
  a.values.update('1', { n: 2, gone: undefined, 'place.city': 'Oslo' })
  a.many.remove('c7')
  a.cache.insert({ id: 'new' })
  a.state.ui.filter(undefined)
  a.state.ui.recent.push({ id: 1, at: day(4) })
  a.state.prices({ tea: 2 })
  a.orders.update(1, { note: 'queued after it', table: 9 })
  a.orders.insert({ id: 'second', table: 4, receipt: new Blob(['receipt']) })
  a.lines.insert({ id: 'line', orderId: 'second', dish: 'Dal' })
  a.orders.remove(2)
  await a.storage.flush()

  const plain = (list) => list.map((item) => ({ ...item, dismiss: undefined }))
  const seen = {
    snapshot: a.store.snapshot(),
    conflicts: plain(a.storage.conflicts()),
    failures: plain(a.sync.failures()),
  }
  await a.storage.close()
  return seen
}
