import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import { rest } from 'knockout-depot/sync'
import { network, offline, openSynced } from '../../support/network.js'
import { openShop, startShop } from '../../support/shop-app.js'
import { databaseName } from '../../support/storage.js'
import { ids, range, rejects, until, watch } from '../../support/tools.js'

/** A tab whose one remote is answered by `reply`. */
async function answeredBy(reply, options, fields) {
  const line = Object.assign(network(), { fault: reply })
  const remotes = { items: rest({ url: '/items', ...options }) }
  const config = { collections: { items: collection({ fields }) } }
  return { line, ...(await openSynced(databaseName(), remotes, { config })) }
}

describe('a pull that is cut short', () => {
  async function cutShort(fault) {
    const data = { orders: range(20, (id) => ({ id, status: id % 2 ? 'closed' : 'open' })) }
    const [server, line, name] = [await startShop({ data, pageSize: 2 }), network(), databaseName()]
    line.fault = ({ url }) => (url.searchParams.get('page') === '3' ? fault() : undefined)
    const open = () => openShop(name, server, { synced: ['orders'], query: { status: 'open' } })
    const tab = await open()
    await until(() => tab.sync.error())
    const searches = () => line.requests.map(({ url }) => url.search)
    line.requests.length = 0
    line.fault = undefined
    return { tab, open, searches }
  }
  const REST = ['?page=3&status=open', '?page=4&status=open', '?page=5&status=open']

  it('shows what has come, and goes on from that page with its query', async () => {
    const { tab, searches } = await cutShort(
      () => new Response('', { status: 429, headers: { 'Retry-After': '0' } }),
    )
    expect({ shown: ids(tab.orders.find()), progress: tab.sync.progress() }).to.eql({
      shown: [0, 2, 4, 6],
      progress: 0.4,
    })
    const progress = watch(tab.sync.progress)
    await tab.sync.refresh()
    expect(searches()).to.eql(REST)
    expect(progress).to.eql([0.6, 0.8, 1])
  })

  it('goes on after a reload', async () => {
    const { tab, open, searches } = await cutShort(offline)
    await tab.storage.close()
    const { orders, sync } = await open()
    await until(() => sync.lastSynced())
    expect(searches()).to.eql(REST)
    expect(orders.count()).to.equal(10)
  })
})

describe('a list that lacks a cached document', () => {
  it('removes it at the next pull, if it went between two readings', async () => {
    const page = (results, next) =>
      Response.json({ results: results.map((id) => ({ id })), next }, { headers: { ETag: `"${results}"` } })
    const replies = [page([1, 2, 3]), page([1], '?page=2'), page([2]), page([1])]
    const { items, sync } = await answeredBy(
      ({ headers }) =>
        replies.shift() ??
        (headers.get('If-None-Match') === '"1"' ? new Response(null, { status: 304 }) : page([1])),
    )
    await sync.refresh()
    await sync.refresh()
    expect(ids(items.find())).to.eql([1])
  })
  async function afterDeletion(beside, options) {
    let data = [{ id: 1 }, { id: 2 }]
    const { items, errors, sync } = await answeredBy(() => Response.json({ data, ...beside }), options)
    data = data.slice(1)
    await sync.refresh()
    return { kept: ids(items.find()), told: errors.map(({ code }) => code) }
  }

  it('removes it if the total beside it is a sum', async () => {
    expect(await afterDeletion({ summary: { total: 250.5 } })).to.eql({ kept: [2], told: [] })
  })

  it('Law 13: says once that it seems partial, and complete settles it', async () => {
    const beside = { summary: { total: 250 } }
    expect(await afterDeletion(beside)).to.eql({ kept: [1, 2], told: ['PARTIAL'] })
    expect(await afterDeletion(beside, { complete: true })).to.eql({ kept: [2], told: [] })
    expect(await afterDeletion(beside, { complete: false })).to.eql({ kept: [1, 2], told: [] })
  })
})

describe('a request', () => {
  it('names a header that cannot be sent, and keeps the edit', async () => {
    const { items, sync } = await answeredBy(() => Response.json([]), { headers: { 'X-User': 'Łukasz' } })
    items.insert({ id: 1 })
    await rejects(sync.flush(), 'BAD_ARGUMENT', 'X-User', 'encodeURIComponent')
    expect(sync.pending()).to.equal(1)
  })

  it('is sent with half an emoji in its query', async () => {
    const { line } = await answeredBy(() => Response.json([]), { query: { q: 'a😀'.slice(0, 2) } })
    expect(line.requests[0].url.searchParams.get('q')).to.equal('a\ufffd')
  })

  it('Law 11: has what was not edited as it came, byte for byte', async () => {
    const kept =
      '"at":"2026-03-01T10:00:00.1234567+02:00","price":1.50,"sum":"12.00","parts":[{"on":"2026-03-01"}]'
    const bodies = []
    const fetch = async (url, { method, body }) => {
      if (method === 'PUT') return (bodies.push(body), new Response(null, { status: 204 }))
      const doc = `{"id":1,"title":"old",${kept}}`
      return new Response(url.endsWith('/1') ? doc : `[${doc}]`)
    }
    const fields = { at: 'date', sum: 'number', 'parts.on': 'date' }
    const { items, sync } = await answeredBy(undefined, { update: 'PUT', fetch }, fields)
    items.update(1, { title: 'new' })
    await sync.flush()
    expect(bodies).to.eql([`{"id":1,"title":"new",${kept}}`])
  })
})
