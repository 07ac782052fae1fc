import { expect } from 'chai'
import ko from 'knockout'
import { call, offline } from '../../support/network.js'
import { drain, openShop, shopAndTab } from '../../support/shop-app.js'
import { silenceTabs } from '../../support/storage.js'
import { ids, refuses, sleep, until } from '../../support/tools.js'

/** A shop whose open orders are pulled. `leave()` makes order 101 leave the cache. */
async function withQuery() {
  const status = ko.observable('open')
  const shop = await shopAndTab({}, { query: () => ({ status: status() }) })
  const leave = () => (status('closed'), until(() => !shop.orders.get(101)))
  return { ...shop, leave }
}

describe('a document that has left the cache', () => {
  it('Law 13: is updated by its draft, and not inserted', async () => {
    const { server, orders, sync, leave } = await withQuery()
    const draft = orders.draft(101)
    draft.$at('note')('typed')
    await leave()
    draft.$save()
    await sync.flush()
    expect(await server.writes()).to.eql(['PATCH orders/101 200'])
    expect((await server.state()).log[0].body).to.eql({ note: 'typed' })
  })

  it('is updated by its draft after it has expired', async () => {
    const { server, orders, sync } = await shopAndTab({}, { expire: { orders: 150 } })
    const draft = orders.draft(101)
    await until(() => !orders.get(101))
    draft.$at('note')('typed')
    draft.$save()
    await sync.flush()
    expect(await server.writes()).to.eql(['PATCH orders/101 200'])
  })

  it('is updated by an undo and by a retry', async () => {
    const { server, line, orders, history, sync, leave } = await withQuery()
    orders.update(101, { note: 'first' })
    await sync.flush()
    await leave()
    expect(history.undo()).to.equal(true)
    line.fault = ({ method }) => (method === 'PATCH' ? Response.json({}, { status: 422 }) : undefined)
    await sync.flush()
    line.fault = undefined
    await sync.refresh()
    expect(orders.get(101), 'the order before the retry').to.equal(undefined)
    sync.failures()[0].retry()
    await sync.flush()
    expect(await server.writes()).to.eql(['PATCH orders/101 200', 'PATCH orders/101 200'])
    expect((await server.state()).orders[0].note).to.equal(null)
  })

  it("is updated by another tab's edit", async () => {
    const { server, name, tab } = await shopAndTab({}, { expire: { orders: 400 } })
    const other = await openShop(name, server)
    await other.sync.refresh()
    silenceTabs()
    await until(() => !tab.orders.get(101))
    await tab.storage.flush()
    other.orders.update(101, { note: 'late' })
    await other.sync.flush()
    expect(await server.writes()).to.eql(['PATCH orders/101 200'])
    expect(other.storage.conflicts()).to.eql([])
  })

  it('is made again by its draft if the server has removed it', async () => {
    const { server, orders, sync } = await shopAndTab()
    const draft = orders.draft(102)
    await call('DELETE', `${server.url}/orders/102`).catch(() => {})
    await sync.refresh()
    draft.$at('note')('typed')
    draft.$save()
    await sync.flush()
    expect((await server.writes()).at(-1)).to.equal('POST orders 201')
  })

  it('may be referred to, which a removed one may not', async () => {
    const { orders, lines, leave } = await withQuery()
    await leave()
    const [ofAbsent, ofRemoved] = [lines.draft({ orderId: 101 }), lines.draft({ orderId: 102 })]
    await until(() => orders.get(102))
    orders.remove(102)
    expect(ofAbsent.$save()).to.include({ orderId: 101 })
    expect(ofRemoved.$save()).to.equal(undefined)
    expect(ofRemoved.$errors()).to.have.keys('orderId')
  })
})

describe('the cache', () => {
  it('keeps the part of each open tab, and drops that of one which has closed', async () => {
    const { server, name, tab } = await shopAndTab({}, { query: { status: 'open' } })
    const other = await openShop(name, server, { query: { status: 'closed' } })
    for (const { sync } of [other, tab, other, tab]) await sync.refresh()
    expect(ids(tab.orders.find())).to.eql([101, 102])
    await other.storage.close()
    await sleep(20)
    await tab.sync.refresh()
    expect(ids(tab.orders.find())).to.eql([101])
  })

  it('does not expire what pulls find unchanged', async () => {
    const { store, sync } = await shopAndTab({}, { expire: { orders: 1000 } })
    const origins = []
    store.on('commit', ({ origin }) => origins.push(origin))
    for (const start = Date.now(); Date.now() - start < 1400; await sleep(50)) await sync.refresh('orders')
    expect(origins).not.to.include('expire')
  })

  it('does not expire the order of an unsent line', async () => {
    const { line, orders, lines, sync } = await shopAndTab({}, { expire: { orders: 300 } })
    line.fault = offline
    lines.insert({ orderId: 102 })
    await until(() => !orders.get(101))
    expect(ids(orders.find())).to.eql([102])
    line.fault = undefined
    await drain(sync)
    refuses(() => orders.update(101, { note: 'unseen' }), 'NOT_FOUND')
  })
})
