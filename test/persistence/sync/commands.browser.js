import { expect } from 'chai'
import { couch, rest } from 'knockout-depot/sync'
import { call, offline, openSynced } from '../../support/network.js'
import { drain, openShop, shopAndTab } from '../../support/shop-app.js'
import { databaseName, quickenTimers } from '../../support/storage.js'
import { makeItems, refuses, until } from '../../support/tools.js'

const CLOSE = { body: { note: 'done' }, change: { status: 'closed' } }

describe('a command', () => {
  it('only makes its change without sync', () => {
    const { items } = makeItems([{ id: 1, status: 'open' }])
    expect(items.command(1, 'close', CLOSE)).to.eql({ id: 1, status: 'closed' })
    refuses(() => items.command(2, 'close'), 'NOT_FOUND')
    refuses(() => items.command(1, '..'), 'BAD_ARGUMENT')
    refuses(() => items.command(1, 'close', { data: {} }), 'UNKNOWN_NAME')
  })

  it('shows at once, and goes in its place among the edits, also after a reload', async () => {
    const { server, line, name, store, orders, storage } = await shopAndTab({}, { remote: { merge: true } })
    line.fault = () => new Response('', { status: 429 })
    store.transaction(() => {
      const { id } = orders.insert({ status: 'open' })
      orders.update(id, { a: 1 })
      orders.command(id, 'close', { ...CLOSE, body: { sameAs: id } })
      orders.update(id, { a: 2 })
      orders.command(id, 'stamp')
      expect(orders.get(id).status).to.equal('closed')
    })
    await storage.close()
    line.fault = undefined
    const next = await openShop(name, server)
    expect(next.sync.queue().map(({ command }) => command?.name)).to.eql([
      undefined,
      'close',
      undefined,
      'stamp',
    ])
    await drain(next.sync)
    const { log } = await server.state()
    expect(log.map(({ command, method, body }) => [command ?? method, body])).to.eql([
      ['POST', { status: 'open', a: 1 }],
      ['close', { sameAs: 1001 }],
      ['PATCH', { a: 2 }],
      ['stamp', {}],
    ])
    expect(next.orders.get(1001)).to.eql({ id: 1001, status: 'closed', a: 2, stamps: 1 })
  })

  it('fails with an earlier edit that is refused, and goes once that has been corrected', async () => {
    const { server, orders, sync } = await shopAndTab()
    orders.update(101, { a: 'forbidden' })
    orders.command(101, 'close', CLOSE)
    await sync.flush()
    expect(orders.get(101).status).to.equal('open')
    expect(sync.failures().map(({ command }) => command?.name)).to.eql([undefined, 'close'])
    const draft = sync.failures()[0].draft()
    draft.a('allowed')
    await draft.$submit()
    await sync.flush()
    expect((await server.state()).orders[0]).to.include({ a: 'allowed', status: 'closed' })
    expect(sync.failures()).to.eql([])
  })

  it('goes if a later edit has replaced the one that is refused', async () => {
    const { server, orders, sync } = await shopAndTab()
    for (const a of ['forbidden', 'allowed']) orders.update(101, { a })
    orders.command(101, 'close', CLOSE)
    await sync.flush()
    expect((await server.state()).orders[0]).to.include({ a: 'allowed', status: 'closed' })
  })

  it('is undone when it is refused, and its retry is a command again', async () => {
    const { server, orders, sync } = await shopAndTab()
    await server.set({ locked: [101] })
    orders.command(101, 'close', CLOSE)
    await sync.flush()
    expect(orders.get(101).status).to.equal('open')
    expect(sync.failures()[0].command).to.eql({ name: 'close', body: CLOSE.body })
    await server.set({ locked: [] })
    sync.failures()[0].retry()
    await sync.flush()
    expect((await server.state()).log.map(({ command, status }) => `${command} ${status}`)).to.eql([
      'close 409',
      'close 200',
    ])
  })

  for (const hasArrived of [true, false])
    it(`Law 13: is carried out once after a lost ${hasArrived ? 'reply' : 'request'}`, async () => {
      const { server, line, orders, sync } = await shopAndTab()
      quickenTimers()
      line.fault = async ({ send }) => ((line.fault = undefined), hasArrived && (await send()), offline())
      orders.command(101, 'close', CLOSE)
      await drain(sync)
      expect(await server.writes()).to.eql(['POST orders/101 200'])
      expect(sync.failures()).to.eql([])
    })

  it('with no change is listed, if its reply was lost and its document has changed', async () => {
    const { server, line, orders, sync } = await shopAndTab({ data: { orders: [{ id: 101, stamps: 0 }] } })
    line.fault = async ({ send }) => ((line.fault = undefined), await send(), offline())
    orders.command(101, 'stamp')
    await drain(sync)
    expect((await server.state()).orders[0].stamps).to.equal(1)
    expect(sync.failures()[0].message).to.include('may have been carried out')
  })

  it('is followed by a read if its reply is empty, which may show that the document has gone', async () => {
    const { server, line, orders, sync } = await shopAndTab(
      {},
      { remote: { commandUrl: (key, name) => `/jobs/${name}?order=${key}` } },
    )
    line.fault = async ({ url }) => {
      if (url.pathname !== '/jobs/cancel') return undefined
      await call('DELETE', `${server.url}/orders/${url.searchParams.get('order')}`).catch(() => {})
      return new Response(null, { status: 204 })
    }
    orders.command(102, 'cancel')
    await sync.flush()
    expect(orders.get(102)).to.equal(undefined)
  })

  it('can be undone until it is sent', async () => {
    const { server, orders, history, sync } = await shopAndTab()
    orders.command(101, 'close', CLOSE)
    expect(history.undo()).to.equal(true)
    expect({ status: orders.get(101).status, pending: sync.pending() }).to.eql({ status: 'open', pending: 0 })
    orders.command(101, 'close', CLOSE)
    await sync.flush()
    expect(history.undo()).to.equal(false)
    await sync.flush()
    expect(await server.writes()).to.eql(['POST orders/101 200'])
  })

  it("goes to a remote of one's own, and is refused at once by one that takes none", async () => {
    let stored = { id: 1, status: 'open' }
    const remote = {
      pull: async () => ({ documents: [stored] }),
      push: offline,
      command: async ({ command }) => void (stored = { ...stored, status: command.name }),
    }
    const { items, others } = await openSynced(databaseName(), {
      items: remote,
      others: couch({ url: '/none', fetch: offline }),
    })
    await until(() => items.get(1))
    items.command(1, 'shipped')
    await until(() => items.get(1).status === 'shipped')
    refuses(() => others.command(1, 'ship'), 'BAD_ARGUMENT', 'command')
  })
})

describe('a save with a file, which needs two requests', () => {
  it('does not send the file when the other request is refused, and keeps it for the correction', async () => {
    const sent = []
    let stored = { id: 1, tags: [] }
    const fetch = async (_url, { method, body }) => {
      if (method === 'GET') return Response.json([stored])
      const fields = body instanceof FormData ? { photo: body.get('photo').name } : JSON.parse(body)
      sent.push(fields)
      return fields.tags?.includes('bad')
        ? Response.json({ message: '' }, { status: 422 })
        : Response.json((stored = { ...stored, ...fields }))
    }
    const { items, sync } = await openSynced(databaseName(), {
      items: rest({ url: '/items', files: 'multipart', fetch }),
    })
    const draft = items.draft(1)
    draft.tags(['bad'])
    draft.$at('photo')(new File(['x'], 'a.png'))
    expect(await draft.$submit()).to.equal('failed')
    expect({ sent, errors: draft.$errors() }).to.eql({
      sent: [{ tags: ['bad'] }],
      errors: { '': 'The server has refused it (HTTP 422).' },
    })
    draft.tags(['good'])
    expect(await draft.$submit()).to.equal('synced')
    expect({ stored, failures: sync.failures() }).to.eql({
      stored: { id: 1, tags: ['good'], photo: 'a.png' },
      failures: [],
    })
  })
})
