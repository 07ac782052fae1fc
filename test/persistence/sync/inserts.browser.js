import { expect } from 'chai'
import ko from 'knockout'
import { mirror } from 'knockout-depot/collections'
import { call, network, offline, openSynced } from '../../support/network.js'
import { drain, openShop, SHOP, shopAndTab, startShop } from '../../support/shop-app.js'
import { databaseName, quickenTimers } from '../../support/storage.js'
import { ids, range, sleep } from '../../support/tools.js'

/** The first POST is answered by `reply`, and all else by the server. */
function atFirstPost(line, reply) {
  line.fault = (request) => {
    if (request.method !== 'POST') return undefined
    line.fault = undefined
    return reply(request)
  }
}
const loseReply = ({ send }) => send().then(offline)

describe('an insert whose outcome is unknown', () => {
  it('Law 13: is found on the server, and what depends on it follows', async () => {
    const { server, line, customers, orders, lines, sync } = await shopAndTab()
    atFirstPost(line, loseReply)
    const customer = customers.insert({ name: 'Mill', code: 'M' })
    lines.insert({ orderId: orders.insert({ customerId: customer.id }).id })
    await drain(sync)
    expect(await server.writes()).to.eql(['POST customers 201', 'POST orders 201', 'POST lines 201'])
    expect(sync.failures()).to.eql([])
    expect(orders.get(lines.get(1003).orderId).customerId).to.equal(1001)
  })

  it('is sent again if the server has nothing like it', async () => {
    const { server, line, customers, sync } = await shopAndTab()
    quickenTimers()
    atFirstPost(line, () =>
      call('POST', `${server.url}/customers`, { name: 'Mill', code: 'other' }).then(offline),
    )
    const { id } = customers.insert({ name: 'Mill', code: 'M' })
    await drain(sync)
    expect(customers.get(id)).to.eql({ id: 1002, name: 'Mill', code: 'M' })
  })

  it('is not taken for an equal document that was there before', async () => {
    const { server, line, lines, sync } = await shopAndTab()
    atFirstPost(line, () => new Response('', { status: 503 }))
    lines.insert({ orderId: 101, qty: 1 })
    await drain(sync)
    expect(ids((await server.state()).lines)).to.eql([201, 202, 1001])
  })

  it("is found outside the pull's query", async () => {
    const { server, line, orders, sync } = await shopAndTab({ pageSize: 1 }, { query: { status: 'open' } })
    atFirstPost(line, loseReply)
    orders.insert({ status: 'closed', note: 'mine' })
    await drain(sync)
    expect(await server.writes()).to.eql(['POST orders 201'])
  })

  for (const [how, reply] of [
    ['a lost reply', offline],
    ['a 201 with no key', () => new Response(null, { status: 201 })],
  ]) {
    it(`Law 13: is listed with its edits if two new documents equal it, after ${how}`, async () => {
      const { server, line, orders, sync } = await shopAndTab()
      atFirstPost(line, async ({ body, send }) => {
        await call('POST', `${server.url}/orders`, body)
        await send()
        orders.update(id, { note: 'for mine' })
        return reply()
      })
      const { id } = orders.insert({ title: 'Same' })
      await drain(sync)
      expect(await server.writes()).to.eql(['POST orders 201', 'POST orders 201'])
      expect(sync.failures().map(({ after }) => after.note)).to.eql([undefined, 'for mine'])
      expect(sync.failures()[0].message).to.include('idempotent')
      await sync.refresh()
      expect(orders.count({ title: 'Same' })).to.equal(2)
    })
  }

  it('is just sent again under idempotent', async () => {
    const { server, line, orders, sync } = await shopAndTab(
      { idempotent: true },
      { remote: { idempotent: true } },
    )
    line.requests.length = 0
    atFirstPost(line, loseReply)
    orders.insert({ title: 'Once' })
    await drain(sync)
    expect(line.requests.map(({ method }) => method)).to.eql(['POST', 'POST'])
    expect(await server.writes()).to.eql(['POST orders 201'])
  })

  it("is looked for through the pull of a remote of one's own", async () => {
    const stored = []
    const { items, sync } = await openSynced(databaseName(), {
      items: {
        pull: async ({ checkpoint = 0 }) => ({
          documents: stored.slice(checkpoint, checkpoint + 1),
          checkpoint: Math.min(checkpoint + 1, stored.length),
          more: true,
        }),
        push: async ({ after }) => (stored.push({ ...after, id: stored.length + 1 }), offline()),
      },
    })
    items.insert([{ text: 'a' }, { text: 'b' }])
    await drain(sync)
    expect(stored.map(({ text }) => text)).to.eql(['a', 'b'])
    expect(items.find()).to.eql(stored)
  })

  it('is found though the server trims, and writes numbers, dates and booleans its own way', async () => {
    const { server, line, orders, sync } = await shopAndTab()
    const theirs = { title: 'Tea', price: '1.50', due: '2026-01-01T02:00:00+02:00', paid: 1, note: null }
    atFirstPost(line, () =>
      call('POST', `${server.url}/orders`, { ...theirs, tags: [{ a: 1, b: 2 }] }).then(offline),
    )
    orders.insert({
      title: ' Tea ',
      price: 1.5,
      due: new Date('2026-01-01'),
      paid: true,
      note: '',
      tags: [{ a: 1 }],
    })
    await drain(sync)
    expect(await server.writes()).to.eql(['POST orders 201'])
  })
})

describe('an insert that a migration has changed since its reply was lost', () => {
  it('is looked for as it was sent', async () => {
    const { server, line, name, orders, storage, sync } = await shopAndTab()
    line.fault = (request) => (request.method === 'POST' ? loseReply(request) : offline())
    orders.insert({ title: 'Old' })
    await sync.flush().catch(() => {})
    await storage.close()
    line.fault = undefined
    const migrate = (snapshot) => (
      snapshot.collections.orders.forEach((order) => (order.title += '!')),
      snapshot
    )
    await drain((await openShop(name, server, { version: 2, migrations: { 2: migrate } })).sync)
    expect(await server.writes()).to.eql(['POST orders 201'])
  })
})

describe('an update whose first try is still on its way', () => {
  it('cannot land on top of the next edit', async () => {
    const { server, line, orders, sync } = await shopAndTab()
    let late
    line.fault = ({ send }) => ((line.fault = undefined), (late = sleep(500).then(send)), offline())
    orders.update(101, { title: 'first' })
    orders.update(101, { title: 'second' })
    await drain(sync)
    await late
    expect((await server.state()).orders[0].title).to.equal('second')
  })
})

describe('the rows that an old app has loaded into a mirrored array', () => {
  it('Law 13: are not inserted if the server has them, and are listed if it has others under their keys', async () => {
    const [server, line] = [await startShop({ data: SHOP }), network()]
    line.fault = offline
    const { lines, sync } = await openShop(databaseName(), server)
    const list = ko.observableArray([{ ...SHOP.lines[0] }, { id: 202, qty: 9 }, { id: -1, qty: 3 }])
    mirror(list, lines, { create: (line) => line })
    line.fault = undefined
    await drain(sync)
    await sync.refresh()
    expect(await server.writes()).to.eql(['POST lines 201'])
    expect(sync.failures().map(({ after }) => after)).to.eql([{ id: 202, qty: 9 }])
    expect(list().map(({ qty }) => qty)).to.have.members([1, 2, 3])
  })
})

describe('inserts whose outcome is known', () => {
  it('cost one request each', async () => {
    const { line, orders, sync } = await shopAndTab()
    line.requests.length = 0
    orders.insert(range(5, () => ({ title: 'Same' })))
    await sync.flush()
    expect(line.requests.map(({ method }) => method)).to.eql(range(5, () => 'POST'))
  })

  it('send no temporary key when they refer to each other', async () => {
    const remote = { references: { twinId: 'orders' } }
    const { server, store, orders, sync } = await shopAndTab({}, { remote })
    store.transaction(() =>
      orders.insert([
        { id: 'a', twinId: 'b' },
        { id: 'b', twinId: 'a' },
      ]),
    )
    await sync.flush()
    const state = await server.state()
    expect(state.log.map(({ body }) => body)).to.eql([{}, { twinId: 1001 }, { twinId: 1002 }])
    expect(orders.find()).to.eql(state.orders)
  })
})
