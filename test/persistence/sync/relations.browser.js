import { expect } from 'chai'
import { call, offline } from '../../support/network.js'
import { drain, openShop, SHOP, shopAndTab } from '../../support/shop-app.js'
import { ids, refuses, stub } from '../../support/tools.js'

/** As the browser has it when there is no network. Returns the function that ends it. */
function goOffline(line) {
  Object.defineProperty(navigator, 'onLine', { value: false, configurable: true })
  stub(line, 'fault', () => offline)
  return () => {
    delete navigator.onLine
    line.fault = undefined
  }
}

describe('undo under sync', () => {
  afterEach(() => delete navigator.onLine)

  it('takes an edit that was never sent out of the outbox', async () => {
    const { server, line, orders, lines, history, sync } = await shopAndTab()
    const goOnline = goOffline(line)
    orders.remove(101)
    await sync.flush().catch(() => {})
    history.undo()
    expect(sync.pending()).to.equal(0)
    goOnline()
    await sync.flush()
    expect(await server.writes()).to.eql([])
    expect(lines.find()).to.eql(SHOP.lines)
  })

  it('looks first if a try of that edit may have arrived', async () => {
    for (const hasArrived of [false, true]) {
      const { server, line, orders, history, sync } = await shopAndTab()
      line.fault = async ({ send }) => (hasArrived && (await send()), new Response('', { status: 503 }))
      orders.update(101, { status: 'paid' })
      await sync.flush().catch(() => {})
      history.undo()
      line.fault = undefined
      await drain(sync)
      const { orders: stored, log } = await server.state()
      expect(stored).to.eql(SHOP.orders)
      expect(log.length > 0, 'whether anything was sent').to.equal(hasArrived)
    }
  })

  it("does not keep what somebody else removed meanwhile, though the list's ETag is current", async () => {
    const { server, line, lines, history, sync } = await shopAndTab()
    line.fault = ({ method }) => (method === 'GET' ? undefined : new Response('', { status: 429 }))
    lines.remove(201)
    await sync.flush().catch(() => {})
    await call('DELETE', `${server.url}/lines/201`).catch(() => {})
    await sync.refresh()

    await sync.flush().catch(() => {})
    history.undo()
    await sync.refresh()
    expect(ids(lines.find())).to.eql([202])
  })

  it('follows a key that the server has replaced in a reference', async () => {
    const { server, orders, lines, history, sync } = await shopAndTab()
    lines.update(201, { orderId: orders.insert({ status: 'new' }).id })
    await sync.flush()
    expect(history.undo()).to.equal(true)
    await sync.flush()
    expect((await server.state()).lines[0].orderId).to.equal(101)
    history.redo()
    expect(lines.get(201).orderId).to.equal(1001)
  })

  it('obeys restrict', async () => {
    const { server, customers, history, sync } = await shopAndTab()
    customers.insert({ name: 'Mill' })
    await sync.flush()
    await call('POST', `${server.url}/orders`, { customerId: 1001 })
    await sync.refresh()
    refuses(history.undo, 'REFERENCED')
    expect(ids(customers.find())).to.eql([1, 1001])
  })
})

describe('a failure', () => {
  it('Law 13: of a line is not retried while its new order is refused', async () => {
    const { server, orders, lines, sync } = await shopAndTab()
    lines.insert({ orderId: orders.insert({ note: 'forbidden' }).id })
    await sync.flush()
    refuses(sync.failures()[1].retry, 'NOT_FOUND', 'orders')
    await sync.flush()
    expect(await server.writes()).to.eql(['POST orders 400'])
    expect(sync.failures()).to.have.length(2)
  })

  it('ends once the server has taken later edits of all its fields', async () => {
    const { orders, sync } = await shopAndTab()
    const states = []
    for (const edit of [{ a: 'forbidden', b: 1 }, { a: 'allowed' }, { b: 2 }]) {
      orders.update(101, edit)
      await sync.flush()
      states.push(orders.row(101).$sync())
    }
    expect(states).to.eql(['failed', 'failed', 'synced'])
  })

  it('is retried without the fields that have been edited since', async () => {
    const { orders, sync } = await shopAndTab()
    orders.update(101, { a: 'forbidden', b: 1 })
    orders.update(101, { a: 'allowed' })
    await sync.flush()
    sync.failures()[0].retry()
    await sync.flush()
    expect(orders.get(101)).to.include({ a: 'allowed', b: 1 })
  })
})

describe('a cascade whose parent the server refuses to remove', () => {
  it('Law 12: lists the children that have gone, and retry makes them again', async () => {
    const { server, orders, sync } = await shopAndTab()
    await call('POST', `${server.url}/lines`, { orderId: 101, qty: 3 })
    orders.remove(101)
    await sync.flush()
    const children = sync.failures().filter(({ collection }) => collection === 'lines')
    expect(ids(orders.find())).to.eql([101, 102])
    for (const { retry } of children) retry()
    await sync.flush()
    expect((await server.state()).lines.map(({ qty }) => qty)).to.have.members([1, 2, 3])
  })

  it('brings the children back under byServer, which sends one request', async () => {
    const { server, orders, lines, sync } = await shopAndTab({ cascades: true }, { byServer: true })
    await server.set({ locked: [101] })
    orders.remove(101)
    expect(sync.pending()).to.equal(1)
    await sync.flush()
    expect(lines.find()).to.eql(SHOP.lines)
    await server.set({ locked: [] })
    sync.failures()[0].retry()
    await sync.flush()
    expect(await server.writes()).to.eql(['DELETE orders/101 409', 'DELETE orders/101 204'])
    expect({ lines: lines.count(), failures: sync.failures() }).to.eql({ lines: 0, failures: [] })
  })

  it('lists the children of a collection that is not synced', async () => {
    const { server, orders, lines, sync } = await shopAndTab({}, { synced: ['customers', 'orders'] })
    lines.insert({ id: 1, orderId: 101 })
    orders.remove(101)
    await sync.flush()
    expect(await server.writes()).to.eql(['DELETE orders/101 409'])
    sync
      .failures()
      .find(({ collection }) => collection === 'lines')
      .retry()
    expect(lines.find()).to.eql([{ id: 1, orderId: 101 }])
  })
})

describe('a migration', () => {
  it('keeps queued edits apart and in order, and reaches failures', async () => {
    const { server, line, name, orders, lines, storage, sync } = await shopAndTab()
    lines.update(202, { qty: 'forbidden' })
    await sync.flush()
    line.fault = offline
    lines.update(201, { qty: 5 })
    lines.update(201, { orderId: 102 })
    orders.remove(101)
    lines.update(201, { qty: 6 })
    await storage.close()
    const rename = ({ qty, ...rest }) => ({ ...rest, amount: qty })
    const migrate = ({ state, collections }) => ({
      state,
      collections: { ...collections, lines: collections.lines.map(rename) },
    })
    const next = await openShop(name, server, { version: 2, migrations: { 2: migrate } })
    expect(next.sync.failures()[0].after).to.eql({ id: 202, orderId: 101, amount: 'forbidden' })
    line.fault = undefined
    await drain(next.sync)
    const sent = (await server.state()).log
      .slice(1)
      .map(({ method, key, body, status }) => [method, key, body, status])
    expect(sent).to.eql([
      ['PATCH', '201', { amount: 5 }, 200],
      ['PATCH', '201', { orderId: 102 }, 200],
      ['DELETE', '202', {}, 204],
      ['DELETE', '101', {}, 204],
      ['PATCH', '201', { amount: 6 }, 200],
    ])
  })
})

describe('an edit on which the server keeps failing', () => {
  it('stays queued after five tries, and holds up only what depends on it', async () => {
    const { server, orders, lines, sync } = await shopAndTab({}, { remote: { idempotent: true } })
    lines.insert({ orderId: orders.insert({ note: 'crash' }).id })
    orders.update(102, { note: 'fine' })
    for (let i = 0; i < 7; i++) await sync.flush().catch(() => {})
    const writes = await server.writes()
    expect(writes.indexOf('PATCH orders/102 200'), writes.join()).to.equal(5)
    expect(sync.queue().map(({ collection }) => collection)).to.eql(['orders', 'lines'])
    expect(sync.queue().map(({ tries }) => tries)).to.eql([writes.length - 1, 0])
  })

  it('holds up the others while reads fail too', async () => {
    const { line, orders, sync } = await shopAndTab()
    line.fault = () => new Response('', { status: 500 })
    orders.update(101, { note: 'first' })
    orders.update(102, { note: 'second' })
    for (let i = 0; i < 7; i++) await sync.flush().catch(() => {})
    expect(sync.queue()[1].tries).to.equal(0)
  })
})
