import { expect } from 'chai'
import ko from 'knockout'
import { install } from 'knockout-depot'
import { collection, mirror } from 'knockout-depot/collections'
import { couch, rest } from 'knockout-depot/sync'
import { frame, render } from '../../support/dom.js'
import { call, couchDatabase, network, offline, openSynced } from '../../support/network.js'
import { drain, openShop, shopAndTab } from '../../support/shop-app.js'
import { databaseName, quickenTimers, sizeOnDisk } from '../../support/storage.js'
import { deferred, ids, longIt, range, refuses, rejects, sleep, until, watch } from '../../support/tools.js'

const data = {
  customers: range(30, (i) => ({ id: 1 + i, name: `customer ${i}` })),
  orders: range(500, (i) => ({
    id: 1 + i,
    title: `order ${1 + i}`,
    amount: 10 * (1 + i),
    status: i % 2 ? 'closed' : 'open',
    customerId: 1 + (i % 30),
  })),
  lines: range(60, (i) => ({ id: 1 + i, orderId: 1 + (i % 20) })),
}
const ALL = { customers: {}, orders: {}, lines: {} }
const current = (view) => until(() => view.status() === 'current')

async function open(viewOptions = { sort: 'amount', limit: 5 }, options = {}) {
  const shop = await shopAndTab({ data }, { onDemand: ALL, ...options })
  const grid = shop.orders.view(viewOptions)
  watch(grid)
  await current(grid)
  const reads = () => shop.line.requests.splice(0).filter(({ method }) => method === 'GET').length
  return { ...shop, grid, reads }
}

describe('a view over a table that is loaded on demand', () => {
  it('asks for its page alone, and shows a page that it has seen in the same tick', async () => {
    const { grid, orders, reads } = await open()
    expect({
      reads: reads(),
      ids: ids(grid()),
      total: grid.total(),
      cached: orders.count({}, { cached: true }),
    }).to.eql({ reads: 1, ids: [1, 2, 3, 4, 5], total: 500, cached: 5 })
    watch(orders.view({ sort: 'amount', limit: 5, offset: 195 }))
    grid.page(40)
    expect({ status: grid.status(), first: grid()[0].id() }).to.eql({ status: 'loading', first: 1 })
    await current(grid)
    expect({ reads: reads(), first: grid()[0].id() }).to.eql({ reads: 1, first: 196 })
    grid.page(1)
    expect({ status: grid.status(), first: grid()[0].id() }).to.eql({ status: 'stale', first: 1 })
    grid.page(999)
    expect(grid.page()).to.equal(999)
    await until(() => grid.page() === 100 && grid.status() === 'current')
  })

  it('Law 14: shows edits at once, until a page from after their acknowledgement has come', async () => {
    const { grid, orders, line, sync } = await open({ find: { status: 'open' }, sort: 'amount', limit: 5 })
    const answer = deferred()
    line.fault = ({ method }) => (method === 'GET' ? answer.promise : undefined)
    orders.update(3, { status: 'closed' })
    orders.update(9, { amount: 5 })
    orders.insert([
      { status: 'open', amount: 60 },
      { status: 'open', amount: 99999 },
    ])
    const shown = () => ({ amounts: grid().map(({ amount }) => amount()), total: grid.total() })
    const expected = { amounts: [5, 10, 50, 60, 70], total: 251 }
    expect(shown(), 'at once').to.eql(expected)
    await sync.flush()
    expect(shown(), 'when acknowledged').to.eql(expected)
    answer.resolve()
    await sync.refresh()
    expect({ ...shown(), status: grid.status() }).to.eql({ ...expected, status: 'current' })
  })

  it('sends one request for typing, and aborts one that is superseded', async () => {
    const text = ko.observable('')
    const { grid, line, reads } = await open({ find: { $search: { text, in: ['title'] } }, limit: 5 })
    reads()
    for (const typed of ['4', '49', '499']) (text(typed), await sleep(20))
    await current(grid)
    expect({ reads: reads(), ids: ids(grid()) }).to.eql({ reads: 1, ids: [499] })
    line.fault = () => new Promise(() => {})
    text('')
    await until(() => line.requests.length)
    const [{ signal }] = line.requests
    grid.page(2)
    await until(() => signal.aborted)
  })

  it('keeps its rows when a page fails, is stale or partial offline, and tries again', async () => {
    const { grid, orders, line, sync } = await open()
    quickenTimers()
    line.fault = () => new Response('', { status: 500 })
    grid.page(2)
    await until(() => grid.status() === 'error')
    expect({ first: grid()[0].id(), code: grid.error().code }).to.eql({ first: 1, code: 'SERVER' })
    line.fault = offline
    grid.page(1)
    const other = orders.view({ sort: '-amount', limit: 2 })
    watch(other)
    await until(() => other.status() === 'partial' && grid.error())
    expect({ other: ids(other()), grid: grid.status() }).to.eql({ other: [5, 4], grid: 'stale' })
    line.fault = undefined
    await current(other)
    line.fault = () => new Response('', { status: 401 })
    await rejects(sync.refresh(), 'SIGNED_OUT')
    line.fault = undefined
    await sync.refresh()
    expect({ status: grid.status(), error: sync.error() }).to.eql({ status: 'current', error: null })
  })

  it('asks for each page once when the session is back, whichever reply comes first', async () => {
    const { grid, orders, line, sync, reads } = await open()
    const other = orders.view({ sort: '-amount', limit: 2 })
    watch(other)
    await current(other)
    line.fault = () => new Response('', { status: 401 })
    await rejects(sync.refresh(), 'SIGNED_OUT')
    reads()
    let count = 0
    line.fault = () => (count++ ? sleep(100) : undefined)
    await sync.refresh()
    expect([grid.status(), other.status(), reads()]).to.eql(['current', 'current', 2])
  })

  it('shows its stored page after a reload with no network', async () => {
    const { server, name, line, storage } = await open()
    await storage.close()
    line.fault = offline
    const grid = (await openShop(name, server, { onDemand: ALL })).orders.view({ sort: 'amount', limit: 5 })
    expect({ status: grid.status(), total: grid.total() }).to.eql({ status: 'stale', total: 500 })
  })

  it('loads each relation that it shows in one request', async () => {
    const { grid, reads } = await open()
    const page = await render(
      `<p data-bind="foreach: grid"><b data-bind="text: customer() ? customer().name() : ''"></b><i data-bind="text: lines().length"></i></p>`,
      { grid },
    )
    await until(() => page.texts('i').join() === '3,3,3,3,3' && page.texts('b')[4] === 'customer 4')
    expect(reads()).to.equal(3)
  })

  it('scrolls through the whole table', async () => {
    const { store, orders } = await open()
    install(store)
    const page = await render(
      `<div style="height: 200px; overflow: auto"><div data-bind="virtualForeach: { data: all, rowHeight: 20 }"><p style="height: 20px; margin: 0" data-bind="text: id"></p></div></div>`,
      { all: orders.view({ sort: 'amount' }) },
    )
    await until(() => page.texts('p').includes('10'))
    page.firstChild.scrollTop = 20 * 395
    await frame()
    await until(() => page.texts('p').includes('396') && page.texts('p').includes('405'))
    expect(orders.count({}, { cached: true })).to.be.at.most(300)
  })

  it('keeps the height of a list whose last rows have not come yet, and asks for no more under a large limit', async () => {
    const { orders, store, reads } = await open()
    install(store)
    reads()
    const page = await render(
      `<div style="height: 200px; overflow: auto"><div data-bind="virtualForeach: { data: all, rowHeight: 20 }"><p style="height: 20px; margin: 0" data-bind="text: id"></p></div></div>`,
      { all: orders.view({ sort: 'amount', limit: 100_000 }) },
    )
    await until(() => page.texts('p').includes('10'))
    page.firstChild.scrollTop = 1e9
    await until(() => page.texts('p').includes('500'))
    expect({ top: page.firstChild.scrollTop, reads: reads() }).to.eql({ top: 500 * 20 - 200, reads: 2 })
  })

  it('asks again for a cached document when it is next watched after a refresh, and learns of its removal', async () => {
    const { customers, sync, server } = await open()
    await Promise.all([1, 2, 3].map((id) => customers.load(id)))
    await call('PATCH', `${server.url}/customers/1`, { name: 'renamed' })

    await call('POST', `${server.url}/customers`, { name: 'short-lived' })
    const [{ id: last }] = await customers.load({ name: 'short-lived' })
    await fetch(new URL(`${server.url}/customers/${last}`, location), { method: 'DELETE' })
    await sync.refresh()
    const names = ko.pureComputed(() => [1, last].map((id) => customers.get(id)?.name))
    const seen = watch(names)
    expect(names()).to.eql(['customer 0', 'short-lived'])
    await until(() => !names()[1])
    expect(seen.at(-1)).to.eql(['renamed', undefined])
  })

  it('says to load a document before it is written or removed by its key', async () => {
    const { orders } = await open()
    for (const write of [
      () => orders.remove(400),
      () => orders.update(400, { amount: 1 }),
      () => orders.draft(400),
    ])
      refuses(write, 'PARTIAL', 'load(400)')
    expect([orders.remove(1), orders.remove(1)]).to.eql([1, 0])
  })

  it('shows a new document where the key from the server will put it', async () => {
    const query = async () => ({ documents: [{ id: 9 }, { id: 8 }], total: 9 })
    const remote = { onDemand: true, query, pull: async () => ({ documents: [] }), push: offline }
    const config = { collections: { items: collection({ fields: { id: 'number' } }) } }
    const { items } = await openSynced(databaseName(), { items: remote }, { config })
    const grid = items.view({ sort: '-id', limit: 2 })
    watch(grid)
    await current(grid)
    const { id } = items.insert({})
    expect(ids(grid())).to.eql([id, 9])
  })

  it('offline, has at least as many pages as the one that it is on', async () => {
    const { grid, line } = await open()
    line.fault = offline
    grid.page(3)
    await until(() => grid.status() === 'partial')
    expect({ page: grid.page(), pageCount: grid.pageCount() }).to.eql({ page: 3, pageCount: 3 })
  })

  it('Law 13: refuses a page that breaks its filter or its order, or that is not a page', async () => {
    const { orders, line, errors } = await open()
    line.fault = () => Response.json(data.orders.slice(0, 4))
    for (const [options, words] of [
      [{ find: { status: 'open' }, limit: 4 }, '"status"'],
      [{ sort: '-amount', limit: 4 }, '"amount"'],
      [{ limit: 2 }, '4 rows'],
    ]) {
      const view = orders.view(options)
      watch(view)
      await until(() => view.status() === 'error')
      expect(view.error().message).to.include(words)
    }
    expect(errors).to.have.length(3)
  })
})

describe('a collection that is loaded on demand', () => {
  it('loads what get, row and load ask for, and refuses what needs the whole table', async () => {
    const { orders } = await open()
    const title = ko.pureComputed(() => orders.row(400)?.title())
    watch(title)
    await until(() => title() === 'order 400')
    expect([(await orders.load(8)).title, await orders.load(9999)]).to.eql(['order 8', undefined])
    expect(ids(await orders.load({ amount: { $gt: 4970 } }, { sort: '-amount' }))).to.eql([500, 499, 498])
    const calls = [
      () => orders.find(),
      () => orders.count(),
      () => orders.distinct('status'),
      () => orders.aggregate({ values: { n: { $count: true } } }),
      () => orders.updateWhere({}, {}),
      () => orders.removeWhere({}),
      () => orders.clear(),
      () => orders.replace([]),
      () => mirror(ko.observableArray(), orders, { create: (doc) => doc }),
    ]
    for (const each of calls) refuses(each, 'PARTIAL', 'orders')
    expect(orders.view({ cached: true }).total()).to.equal(orders.find({}, { cached: true }).length)
  })

  it('keeps within its bound, but keeps what is watched, drafted, queued or in query', async () => {
    const { server, grid, orders, line, sync } = await open(undefined, {
      onDemand: { orders: { keep: 20 } },
      query: { customerId: 30 },
    })
    const draft = orders.draft(1)
    line.fault = ({ method }) => (method === 'GET' ? undefined : new Response('', { status: 429 }))
    orders.update(2, { title: 'queued' })
    for (let page = 2; page < 12; page++) (grid.page(page), await current(grid))
    const cached = ids(orders.find({}, { cached: true }))
    expect(cached).to.include.members([1, 2, 480, 51, 55]).and.not.to.include(3)
    expect(cached.length).to.be.at.most(16 + 2 + 10)
    line.fault = undefined
    draft.title('typed')
    draft.$save()
    await drain(sync)
    expect(await server.writes()).to.eql(['PATCH orders/2 200', 'PATCH orders/1 200'])
    expect(sync.onDemand()[0]).to.include({
      collection: 'orders',
      cached: orders.count({}, { cached: true }),
    })
  })

  it('stores an insert once after a lost reply, without reading the whole list', async () => {
    const { server, orders, line, sync } = await open()
    line.fault = ({ send }) => ((line.fault = undefined), send().then(offline))
    orders.insert({ title: 'once', amount: 1 })
    await drain(sync)
    expect(await server.writes()).to.eql(['POST orders 201'])
    expect(line.requests.filter(({ method, url }) => method === 'GET' && !url.search)).to.eql([])
  })

  longIt('is no larger after 2,000 page turns than after 500', async function () {
    this.timeout(180_000)
    const [name, sizes] = [databaseName(), []]
    const query = async ({ offset, limit }) => ({
      documents: range(limit, (i) => ({ id: offset + i, text: 'x'.repeat(20) })),
      total: 1e6,
    })
    const { items, storage } = await openSynced(name, {
      items: { onDemand: { keep: 1000 }, query, pull: async () => ({ documents: [] }), push: offline },
    })
    const grid = items.view({ limit: 25 })
    watch(grid)
    for (let page = 1; page <= 2000; page++) {
      const shown = deferred()
      const subscription = grid.status.subscribe((status) => status === 'current' && shown.resolve())
      grid.page(page + 1)
      await shown.promise
      subscription.dispose()
      if (page % 25 === 0) (await storage.flush(), sizes.push(await sizeOnDisk(name)))
    }
    // The log grows and is compacted in turn, so the peaks are compared.
    expect(Math.max(...sizes.slice(60))).to.be.at.most(1.1 * Math.max(...sizes.slice(0, 20)))
    expect(items.count({}, { cached: true })).to.be.at.most(1000)
  })

  it('needs to be told how to ask', () =>
    refuses(() => rest({ url: '/items', onDemand: true }), 'BAD_ARGUMENT', 'parameters'))

  it('asks CouchDB by _find, which gives no total', async () => {
    const server = await couchDatabase(
      range(7, (n) => ({ _id: `doc ${n}`, n, title: n % 2 ? 'Tea (green)' : 'Coffee' })),
    )
    await call('POST', `${server.url}/_index`, { index: { fields: ['n'] } })
    const { items } = await openSynced(databaseName(), { items: couch({ url: server.url, onDemand: true }) })
    const grid = items.view({ sort: '-n', limit: 3 })
    watch(grid)
    const seen = []
    for (const page of [1, 2, 3])
      (grid.page(page),
        await current(grid),
        seen.push([
          grid()
            .map(({ n }) => n())
            .join(),
          grid.pageCount(),
        ]))
    expect(seen).to.eql([
      ['6,5,4', 2],
      ['3,2,1', 3],
      ['0', 3],
    ])
    expect(await items.load({ title: { $search: 'tea (G' }, n: { $gt: 1 } })).to.have.length(2)
  })
})

describe('a view over an ordinary collection', () => {
  it('is loading until its first pull', async () => {
    const [line, answer] = [network(), deferred()]
    line.fault = () => answer.promise
    const { orders } = await openShop(databaseName(), { url: '/shop' }, { synced: ['orders'] })
    const view = orders.view()
    const seen = watch(view.status)
    expect(view.status()).to.equal('loading')
    answer.resolve(Response.json([]))
    await current(view)
    expect({ seen: [...seen], loaded: await orders.load({}) }).to.eql({ seen: ['current'], loaded: [] })
  })
})
