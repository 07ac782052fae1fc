import { expect } from 'chai'
import ko from 'knockout'
import { DepotError, history } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { inspector } from 'knockout-depot/inspector'
import { rest, sync as syncPlugin } from 'knockout-depot/sync'
import { z } from 'zod'
import { outboxWork } from '../../../dist/esm/persistence/replica/outbox.js'
import { drawn, enter, render, type } from '../../support/dom.js'
import { call, network, offline, openSynced, restItems, restServer } from '../../support/network.js'
import { databaseName, openTab } from '../../support/storage.js'
import { ids, range, rejects, sleep, until } from '../../support/tools.js'

async function open(docs, { remote, definition, user } = {}) {
  const [server, line, name] = [await restServer({ items: docs }), network(), databaseName()]
  const remotes = {
    ...restItems(server, remote),
    lines: rest({ url: `${server.url}/lines`, references: { itemId: 'items' } }),
  }
  const config = { collections: { items: collection(definition), lines: collection() } }
  const reopen = () =>
    openSynced(name, remotes, {
      config,
      plugins: { history: history(), sync: syncPlugin(remotes, { user }) },
    })
  const writes = () => line.requests.filter(({ method }) => method !== 'GET' && method !== 'HEAD')
  const onWrite = (reply) =>
    (line.fault = (request) => (request.method === 'GET' ? undefined : reply(request)))
  return { server, line, writes, onWrite, reopen, ...(await reopen()) }
}

describe('a lapsed session', () => {
  const redirected = (status) => () =>
    Object.defineProperties(Response.json({}, { status }), {
      redirected: { value: true },
      url: { value: `${location.origin}/login` },
    })
  const replies = {
    'a 401': () => new Response('', { status: 401 }),
    'a 419': () => new Response('', { status: 419 }),
    'a 403 for reads too': () => Response.json({ detail: 'No' }, { status: 403 }),
    ...Object.fromEntries(
      [200, 400, 404, 405].map((status) => [`a redirect to a ${status}`, redirected(status)]),
    ),
  }
  for (const [kind, reply] of Object.entries(replies)) {
    it(`Law 12: holds the outbox after ${kind}`, async () => {
      const { server, line, items, sync } = await open([{ id: 1 }, { id: 2 }])
      line.fault = reply
      items.remove(2)
      items.update(1, { n: 1 })
      items.insert({ id: 3 })
      await rejects(sync.flush(), 'SIGNED_OUT')
      await rejects(sync.refresh(), 'SIGNED_OUT')
      expect([sync.error().code, sync.pending(), sync.failures(), items.count()]).to.eql([
        'SIGNED_OUT',
        3,
        [],
        2,
      ])
      line.fault = undefined
      await sync.flush()
      await until(() => sync.status() === 'idle')
      expect(await server.list()).to.eql([{ id: 1, n: 1 }, { id: 3 }])
    })
  }

  it('is tried fewer times than would lock an account, however busy the user is', async () => {
    const { line, items, sync } = await open([{ id: 1 }])
    line.requests.length = 0
    line.fault = replies['a 401']
    for (let n = 0; n < 15; n++) {
      items.update(1, { n })
      dispatchEvent(new Event('online'))
      await until(() => sync.error())
      await sleep(10)
    }
    expect(line.requests.length).to.equal(4)
  })

  it('sends and pulls nothing for another user, until the first is back or the data is cleared', async () => {
    const user = ko.observable('ann')
    const { server, line, items, sync, storage, reopen } = await open([{ id: 1 }], { user })
    line.fault = replies['a 401']
    items.update(1, { n: 1 })
    await rejects(sync.flush(), 'SIGNED_OUT')
    await storage.close()
    user('bob')
    line.fault = undefined
    line.requests.length = 0
    const next = await reopen()
    await rejects(next.sync.flush(), 'WRONG_USER')
    await rejects(next.sync.refresh(), 'WRONG_USER')
    expect(line.requests).to.eql([])
    user('ann')
    await until(async () => (await server.list())[0].n === 1)
    user('bob')
    await next.storage.clear()
    await next.sync.refresh()
    expect(next.items.count()).to.equal(1)
  })
})

describe('the queue', () => {
  it('shows its edits, and lets one that always fails be discarded', async () => {
    const { server, onWrite, items, lines, sync } = await open([{ id: 1 }])
    onWrite(({ body }) => (body.isBad ? new Response('', { status: 500 }) : undefined))
    items.insert({ id: 2, isBad: true })
    lines.insert({ id: 1, itemId: 2 })
    items.update(1, { n: 1 })
    await rejects(sync.flush(), 'SERVER')
    expect(
      sync.queue().map(({ collection, key, before, error }) => [collection, key, before, error?.status]),
    ).to.eql([
      ['items', 2, undefined, 500],
      ['lines', 1, undefined, undefined],
      ['items', 1, { id: 1 }, undefined],
    ])
    sync.queue()[0].discard()
    await until(() => !sync.pending())
    expect([
      await server.list(),
      ids(items.find()),
      sync.failures().map(({ collection }) => collection),
    ]).to.eql([[{ id: 1, n: 1 }], [1], ['lines']])
  })

  it('shows in the inspector', async () => {
    const { items, sync } = await openSynced(
      databaseName(),
      { items: { pull: offline, push: offline } },
      { plugins: { inspector: inspector() } },
    )
    items.insert({ id: 'waiting' })
    await rejects(sync.flush(), 'OFFLINE')
    const panel = [...document.querySelectorAll('[data-depot-inspector]')].at(-1).shadowRoot
    for (const label of ['Inspector', 'Status'])
      [...panel.querySelectorAll('button')].find(({ textContent }) => textContent === label).click()
    await until(() => /queue 1.*key: "waiting".*A remote failed/.test(panel.textContent))
  })

  it('marks rows in every tab and after a reload, and retries a failure', async () => {
    const { server, line, onWrite, items, sync, storage, reopen } = await open([{ id: 1, a: 0 }])
    const other = await reopen()
    const [mine, theirs] = [items.row(1), other.items.row(1)]
    const marks = [mine.$sync()]
    onWrite(offline)
    items.update(1, { a: 1 })
    marks.push(mine.$sync())
    await until(() => theirs.$sync() === 'pending')
    onWrite(() => Response.json({ a: ['No'] }, { status: 422 }))
    await sync.flush()
    await until(() => theirs.$sync() === 'failed')
    await storage.close()
    const again = await reopen()
    marks.push(again.items.row(1).$sync())
    line.fault = undefined
    again.items.update(1, { b: 1 })
    const [failure] = again.sync.failures()
    failure.retry()
    failure.retry()
    await again.sync.flush()
    expect([[...marks, again.items.row(1).$sync()], failure.body, await server.list()]).to.eql([
      ['synced', 'pending', 'failed', 'synced'],
      { a: ['No'] },
      [{ id: 1, a: 1, b: 1 }],
    ])
  })

  it('folds the unsent edits of a document under merge, but never one that may have arrived', async () => {
    const { line, writes, items, sync } = await open([{ id: 1 }], { remote: { merge: true } })
    line.fault = async ({ send }) => (await send(), offline())
    items.update(1, { a: 1 })
    items.update(1, { b: 1 })
    await rejects(sync.flush(), 'OFFLINE')
    items.update(1, { a: 2 })
    items.update(1, { c: 1 })
    items.remove(items.insert({}).id)
    line.fault = undefined
    await sync.flush()
    const tries = writes().map(({ body }) => body)
    expect([tries.pop(), tries]).to.eql([
      { a: 2, c: 1 },
      range(Math.max(2, tries.length), () => ({ a: 1, b: 1 })),
    ])
  })

  it('takes typing for one request and one undo step', async () => {
    const { line, writes, items, sync, history: undoing } = await open([{ id: 1, text: '' }])
    const input = (await render('<input data-bind="textInput: text">', items.row(1))).one('input')
    line.fault = offline
    await rejects(sync.refresh(), 'OFFLINE')
    input.focus()
    type(input, 'x'.repeat(76))
    await rejects(sync.flush(), 'OFFLINE')
    type(input, 'x'.repeat(76))
    line.fault = undefined
    await sync.flush()
    expect(writes().map(({ body }) => body.text.length)).to.eql([152])
    undoing.undo()
    await drawn()
    expect([items.get(1).text, input.value, undoing.canUndo()]).to.eql(['', '', false])
  })

  it('leaves an input alone while it has the focus, though the server trims and refuses', async () => {
    const { onWrite, items, sync } = await open([{ id: 1, text: 'old' }])
    const input = (await render('<input data-bind="textInput: text">', items.row(1))).one('input')
    onWrite(({ body }) =>
      body.text ? Response.json({ id: 1, text: body.text.trim() }) : Response.json({}, { status: 400 }),
    )
    input.focus()
    enter(input, '')
    for (const letter of 'a big cat ') {
      await sync.flush()
      await drawn()
      type(input, letter)
    }
    await sync.flush()
    await drawn()
    expect([input.value, items.get(1).text]).to.eql(['a big cat ', 'a big cat'])
    input.blur()
    input.dispatchEvent(new Event('blur'))
    await drawn()
    expect([input.value, sync.pending()]).to.eql(['a big cat', 0])
  })

  it('drains in work that is linear, for many documents and for many edits of one', async () => {
    const workFor = async (count, write) => {
      const remote = {
        pull: async () => ({ documents: [] }),
        push: async () => {},
        pushAll: async (edits) => edits.map(() => {}),
      }
      const { items, sync } = await openSynced(databaseName(), { items: remote })
      const start = outboxWork.entries
      for (let n = 0; n < count; n++) write(items, n)
      await sync.flush()
      return (outboxWork.entries - start) / count
    }
    for (const [count, write] of [
      [300, (items) => items.insert({})],
      [20, (items, n) => items.upsert({ id: 1, n })],
    ]) {
      expect(await workFor(count * 10, write)).to.be.within(1, 1.2 * (await workFor(count, write)))
    }
  })

  it('refuses alone the edit that a batch is refused for', async () => {
    const stored = []
    const pushAll = async (edits) => {
      if (edits.some(({ key }) => key === 3)) throw new DepotError('REFUSED', 'No')
      return edits.map(({ key }) => (key === 5 ? new DepotError('REFUSED', 'Nor') : void stored.push(key)))
    }
    const { items, sync } = await openSynced(databaseName(), {
      items: { pull: async () => ({ documents: [] }), push: offline, pushAll },
    })
    items.insert(range(7, (id) => ({ id })))
    await sync.flush()
    expect([stored, sync.failures().map(({ key }) => key)]).to.eql([
      [0, 1, 2, 4, 6],
      [3, 5],
    ])
  })
})

describe('keys and fields under sync', () => {
  it('are generated in order, as text with a letter first or as negative numbers', async () => {
    const collections = {
      a: collection(),
      b: collection({ fields: { id: 'number' } }),
      c: collection({ schema: z.object({ id: z.number().int().positive() }) }),
    }
    const { a, b, c } = await openTab(databaseName(), { config: { collections } })
    for (const items of [a, b, c]) expect(ids(items.insert(range(50, () => ({}))))).to.eql(ids(items.find()))
    expect([/^[a-z]/.test(a.findOne().id), b.count({ id: { $lt: 0 } }), c.count({ id: { $lt: 0 } })]).to.eql([
      true,
      50,
      50,
    ])
  })

  it('go on working after a server has replaced them, until another document has them', async () => {
    const { server, items, lines, sync } = await open([{ id: 41 }], { remote: { serverKeys: true } })
    items.insert({ id: 7 })
    await sync.flush()
    items.update(7, { n: 1 })
    expect([items.get(7), items.row(7) === items.row(42), lines.insert({ itemId: 7 }).itemId]).to.eql([
      { id: 42, n: 1 },
      true,
      42,
    ])
    await sync.receive('items', { documents: [{ id: 7 }] })
    await sync.receive('items', { removed: [7] })
    items.remove(7)
    await sync.flush()
    expect(ids(await server.list())).to.eql([41, 42])
  })

  it('can be picked in a select before they are sent', async () => {
    const { server, onWrite, line, items, lines, sync } = await open([{ id: 1 }], {
      remote: { serverKeys: true },
    })
    lines.insert({ id: 1, itemId: 1 })
    await sync.flush()
    onWrite(offline)
    const { id } = items.insert({})
    const page = await render(
      `<select data-bind="options: all, optionsValue: 'id', value: line.itemId"></select>`,
      { all: items.view(), line: lines.row(1) },
    )
    enter(page.one('select'), id)
    line.fault = undefined
    await sync.flush()
    await drawn()
    expect([await server.list('lines'), page.one('select').value]).to.eql([[{ id: 1, itemId: 2 }], '2'])
  })

  it('that are local are stored, never sent, and kept through pulls and answers', async () => {
    const { server, writes, items, sync, storage, reopen } = await open([{ id: 1 }], {
      definition: { local: ['selected'] },
      remote: { update: 'PUT' },
    })
    items.update(1, { selected: true })
    items.insert({ id: 2, selected: true })
    items.update(1, { n: 1 })
    await sync.flush()
    await call('PATCH', `${server.url}/items/2`, { n: 2 })
    await sync.refresh()
    await storage.close()
    expect([writes().map(({ body }) => body), (await reopen()).items.find()]).to.eql([
      [{ id: 2 }, { id: 1, n: 1 }],
      [
        { id: 1, n: 1, selected: true },
        { id: 2, n: 2, selected: true },
      ],
    ])
  })

  it("that a socket brings follow a pull's rules", async () => {
    const { onWrite, items, sync } = await open([{ id: 1 }, { id: 2 }], {
      definition: { fields: { at: 'date' } },
    })
    onWrite(offline)
    items.update(1, { n: 'mine' })
    await sync.receive('items', { documents: [{ id: 1, n: 'theirs', at: '1970-01-01' }], removed: [2] })
    await rejects(sync.receive('items', { documents: [{}] }), 'BAD_REPLY', 'no key')
    await rejects(sync.receive('itmes', {}), 'UNKNOWN_NAME')
    expect([items.find(), sync.pending()]).to.eql([[{ id: 1, n: 'mine', at: new Date(0) }], 1])
  })
})
