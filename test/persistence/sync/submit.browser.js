import { expect } from 'chai'
import { render, type } from '../../support/dom.js'
import { call, offline } from '../../support/network.js'
import { drain, openShop, SHOP, shopAndTab } from '../../support/shop-app.js'
import { ids } from '../../support/tools.js'

const PARTS = [...'AB'].map((sku, i) => ({ id: i + 1, sku }))
const data = { ...SHOP, orders: [{ ...SHOP.orders[0], note: '', parts: PARTS }] }
const skus = (parts) => parts.map(({ sku }) => sku).join()

describe('lines under sync', () => {
  it('have no key on the wire, and then stay the same objects under the keys of the server', async () => {
    const { server, orders, history, sync } = await shopAndTab({ data })
    const { parts } = orders.row(101)
    parts.push({ sku: 'C' })
    const [line, draft] = [parts()[2], orders.draft(101)]
    await sync.refresh('lines')
    line.sku('D')
    draft.parts()[2].$at('qty')(2)
    await sync.flush()
    draft.$save()
    await sync.flush()
    const {
      log,
      orders: [stored],
    } = await server.state()
    expect(log[0].body.parts[2]).to.have.keys('sku')
    expect(stored.parts[2]).to.eql({ id: line.$key, sku: 'D', qty: 2 })
    expect(parts()[2]).to.equal(line)
    history.undo()
    history.undo()
    expect(line.sku()).to.equal('C')
  })

  it('Law 11: keep what others have changed, pulled or not', async () => {
    const { server, orders, sync } = await shopAndTab({ data })
    await call('PATCH', `${server.url}/orders/101`, { parts: [PARTS[1], { sku: 'theirs' }] })
    orders.row(101).parts()[1].sku('mine')
    await sync.flush()
    expect(skus((await server.state()).orders[0].parts)).to.equal('mine,theirs')
  })

  it('are stored once after a lost reply', async () => {
    const { server, line, orders, sync } = await shopAndTab({ data })
    line.fault = ({ method, send }) =>
      method === 'PATCH' ? ((line.fault = undefined), send().then(offline)) : undefined
    orders.row(101).parts.push({ sku: 'C' })
    await sync.flush().catch(() => sync.refresh())
    await drain(sync)
    expect([skus((await server.state()).orders[0].parts), skus(orders.get(101).parts)]).to.eql([
      'A,B,C',
      'A,B,C',
    ])
  })

  it('keep their identity on a server that gives them no keys', async () => {
    const { line, orders, sync } = await shopAndTab({ data })
    let parts = [{ sku: 'A' }, { sku: 'B' }]
    line.fault = ({ url, body }) => {
      parts = body?.parts ?? parts
      return url.pathname.includes('/orders')
        ? Response.json(url.pathname.endsWith('101') ? { id: 101, parts } : [{ id: 101, parts }])
        : undefined
    }
    await sync.refresh()
    const b = orders.row(101).parts()[1]
    b.sku('b')
    await sync.flush()
    await sync.refresh()
    expect(parts).to.eql([{ sku: 'A' }, { sku: 'b' }])
    expect(orders.row(101).parts()[1]).to.equal(b)
  })
})

describe('$submit', () => {
  it("gives the typing back after a refusal, with the server's words, until it is fixed", async () => {
    const { orders, sync } = await shopAndTab({ data })
    const draft = orders.draft(101)
    draft.note('typed')
    draft.parts.unshift({ sku: 'forbidden' })
    expect(await draft.$submit()).to.equal('failed')
    expect({ note: draft.note(), errors: draft.$errors(), message: draft.parts()[0].sku.message() }).to.eql({
      note: 'typed',
      errors: { 'parts.0.sku': 'That is forbidden.' },
      message: 'That is forbidden.',
    })
    expect(await draft.$submit()).to.equal('invalid')
    draft.parts()[0].sku('C')
    expect(await draft.$submit()).to.equal('synced')
    expect({ failures: sync.failures(), skus: skus(orders.get(101).parts) }).to.eql({
      failures: [],
      skus: 'C,A,B',
    })
  })

  it('gives an open draft its typing back after a late refusal, and does not send a line that is then taken out', async () => {
    const { server, line, orders, sync } = await shopAndTab({ data })
    line.fault = () => new Response('', { status: 429 })
    const draft = orders.draft({ note: 'forbidden' }, { with: ['lines'] })
    draft.lines.push({ qty: 7 }, { qty: 8 })
    expect(await draft.$submit()).to.equal('pending')
    line.fault = undefined
    await drain(sync)
    expect(draft.$errors()).to.eql({ note: 'That is forbidden.' })
    draft.note('fine')
    draft.lines.shift()
    await draft.$submit()
    await sync.flush()
    expect({
      sent: (await server.state()).lines.slice(2).map(({ qty }) => qty),
      failures: sync.failures(),
    }).to.eql({ sent: [8], failures: [] })
  })

  it('does not let a pull change the text in a focused input', async () => {
    const { server, orders, sync } = await shopAndTab({ data })
    const input = (await render('<input data-bind="value: note">', orders.draft(101))).one('input')
    input.focus()
    type(input, 'mine')
    await call('PATCH', `${server.url}/orders/101`, { note: 'theirs' })
    await sync.refresh()
    expect(input.value).to.equal('mine')
  })

  it("shows on a row's field too", async () => {
    const { orders, sync } = await shopAndTab({ data })
    const { note } = orders.row(101)
    note('forbidden')
    await sync.flush()
    expect(note.message()).to.equal('That is forbidden.')
    note('fine')
    expect(note.error()).to.equal(null)
  })

  it('keeps the related lines of a new order through a refusal of the order, and then of a line', async () => {
    const { server, orders, sync } = await shopAndTab({ data })
    const draft = orders.draft({ note: 'forbidden' }, { with: ['lines'] })
    draft.lines.push({ qty: 1 }, { qty: 2, text: 'forbidden' })
    const before = draft.lines()
    expect([await draft.$submit(), draft.$errors()]).to.eql(['failed', { note: 'That is forbidden.' }])
    draft.note('fine')
    expect([await draft.$submit(), draft.$errors()]).to.eql([
      'failed',
      { 'lines.1.text': 'That is forbidden.' },
    ])
    expect(draft.lines()).to.have.ordered.members(before)
    before[1].text('fine')
    expect(await draft.$submit()).to.equal('synced')
    const { lines } = await server.state()
    expect({
      lines: lines.slice(2).map(({ orderId, qty }) => [orderId, qty]),
      failures: sync.failures(),
    }).to.eql({
      lines: [
        [1001, 1],
        [1001, 2],
      ],
      failures: [],
    })
  })

  it('is pending offline, and a refusal after a reload gives a draft, whose save sends what had failed with it', async () => {
    const { server, line, name, orders, lines, storage } = await shopAndTab({ data })
    line.fault = () => new Response('', { status: 429 })
    const first = orders.draft({ note: 'forbidden' })
    expect(await first.$submit()).to.equal('pending')
    lines.insert({ orderId: first.$key })
    await storage.close()
    line.fault = undefined
    const { sync } = await openShop(name, server)
    await drain(sync)
    const draft = sync.failures()[0].draft()
    expect({ note: draft.note(), message: draft.note.message() }).to.eql({
      note: 'forbidden',
      message: 'That is forbidden.',
    })
    draft.note('fine')
    draft.$save()
    await sync.flush()
    expect({ lines: ids((await server.state()).lines), failures: sync.failures() }).to.eql({
      lines: [201, 202, 1002],
      failures: [],
    })
  })
})
