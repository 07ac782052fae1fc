// The app for test/servers/shop.js: customers, their orders, and the orders' lines.
import { history } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { rest, sync } from 'knockout-depot/sync'
import { call, network } from './network.js'
import { databaseName, startTab } from './storage.js'
import { until } from './tools.js'

export const TABLES = ['customers', 'orders', 'lines']

export const SHOP = {
  customers: [{ id: 1, name: 'Harbour', code: 'H' }],
  orders: [
    { id: 101, customerId: 1, status: 'open' },
    { id: 102, customerId: 1, status: 'closed' },
  ],
  lines: [
    { id: 201, orderId: 101, qty: 1 },
    { id: 202, orderId: 101, qty: 2 },
  ],
}

/** A shop with the data above, a tab that has pulled it, and the line between them. */
export async function shopAndTab(settings, options) {
  const [server, line, name] = [await startShop({ data: SHOP, ...settings }), network(), databaseName()]
  const tab = await openShop(name, server, options)
  await tab.sync.refresh()
  return { server, line, name, tab, ...tab }
}

/** Flushes until the outbox is empty, whatever fails on the way. */
export const drain = ({ flush }) =>
  until(() =>
    flush().then(
      () => true,
      () => false,
    ),
  )

export async function startShop(settings) {
  const url = `/servers/shop/${Math.random().toString(36).slice(2)}`
  await call('PUT', url, settings)
  const state = () => call('GET', `${url}/state`)
  return {
    url,
    state,
    set: (values) => call('PATCH', `${url}/state`, values),
    /** What has been asked of it, as `PATCH orders/101 200`. */
    writes: async () =>
      (await state()).log.map(
        ({ method, table, key, status }) => `${method} ${table}${key ? `/${key}` : ''} ${status}`,
      ),
  }
}

/** `remote` has options for every remote, and `query` is the orders'. `onPreview` gets the orders that are shown early. The rest goes to `persist`. */
export async function openShop(
  name,
  { url },
  { remote, query, byServer, synced = TABLES, onDemand = {}, onPreview, ...options } = {},
) {
  const relations = {
    customer: { to: 'customers', by: 'customerId', onDelete: 'restrict' },
    lines: { from: 'lines', by: 'orderId', onDelete: 'cascade', byServer },
  }
  const collections = {
    customers: collection({ unique: ['code'] }),
    orders: collection({ relations, lists: { parts: 'id' } }),
    lines: collection(),
  }
  const remotes = synced.map((table) => [
    table,
    rest({
      url: `${url}/${table}`,
      serverKeys: true,
      errors: (body) => body,
      ...(onDemand[table] && {
        onDemand: { parameters: (request) => ({ request: JSON.stringify(request) }), ...onDemand[table] },
      }),
      ...remote,
      ...(table === 'orders' && query && { query }),
    }),
  ])
  const tab = startTab(name, {
    config: { collections, views: { newest: collections.orders.view({ sort: '-id', limit: 3 }) } },
    plugins: { history: history(), sync: sync(Object.fromEntries(remotes)) },
    preview: onPreview && ['newest'],
    ...options,
  })
  const { newest } = tab.store.views
  if (onPreview) newest.docs.subscribe((docs) => newest.status() === 'stale' && onPreview(docs))
  await tab.store.ready
  return tab
}
