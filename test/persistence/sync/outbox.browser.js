import { expect } from 'chai'
import { createPlugin, DepotError, history, install } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { rest, sync as syncPlugin } from 'knockout-depot/sync'
import { drawn, render } from '../../support/dom.js'
import {
  call,
  network,
  offline,
  openSynced,
  restItems,
  restServer,
  syncedOptions,
} from '../../support/network.js'
import { createDatabase, databaseName, dump, openTab, silenceTabs, startTab } from '../../support/storage.js'
import {
  deferred,
  ids,
  later,
  makeStore,
  refuses,
  rejects,
  sleep,
  stub,
  until,
  watch,
} from '../../support/tools.js'
import * as fixture from '../fixtures/format-1.js'

async function open(data, { remote, ...options } = {}) {
  const [server, line, name] = [await restServer(data), network(), databaseName()]
  const remotes = {
    ...restItems(server, remote),
    lines: rest({ url: `${server.url}/lines`, references: { itemId: 'items' }, ...remote }),
  }
  const reopen = (more) => openSynced(name, remotes, { ...options, ...more })
  return { server, line, name, reopen, ...(await reopen()) }
}

/** Lets the next pull of `items` reach the server, and holds its reply back until `release` is called. */
async function stalePull(line, sync) {
  const [arrived, gate, previous] = [deferred(), deferred(), line.fault]
  line.fault = async (request) => {
    if (request.method !== 'GET' || !request.url.pathname.endsWith('items')) return previous?.(request)
    line.fault = previous
    request.headers.delete('If-None-Match')
    const text = await (await request.send()).text()
    arrived.resolve()
    await gate.promise
    return new Response(text)
  }
  const pulling = sync.refresh().catch((error) => error)
  await arrived.promise
  return () => (gate.resolve(), pulling)
}

const writesFail = ({ method }) => (method === 'GET' ? undefined : offline())

describe('sync', () => {
  it('opens from the cache with no network, and delivers the queued edits in order when it is back', async () => {
    const { server, line, items, storage, reopen } = await open({ items: [{ id: 1, n: 0 }] })
    line.fault = offline
    items.update(1, { n: 1 })
    items.insert({ id: 2 })
    items.update(1, { n: 2 })
    await storage.close()
    const next = await reopen()
    expect([next.items.find(), next.sync.pending(), next.sync.status()]).to.eql([
      [{ id: 1, n: 2 }, { id: 2 }],
      3,
      'offline',
    ])
    line.fault = undefined
    dispatchEvent(new Event('online'))
    await until(() => next.sync.status() === 'idle')
    expect((await server.applied()).map(({ body }) => body)).to.eql([{ n: 1 }, { id: 2 }, { n: 2 }])
  })

  it('saves an edit and its outbox entry in one record', async () => {
    const { line, name, items, storage } = await open()
    line.fault = offline
    items.insert({ id: 1 })
    await storage.flush()
    const saves = (await dump(name)).log.map(([, { ops }]) => ops.map(({ space }) => space))
    expect(saves.find((spaces) => spaces.includes('outbox'))).to.eql(['docs:items', 'outbox'])
  })

  it('pulls on focus, and by interval', async () => {
    for (const remote of [{}, { interval: 20 }]) {
      const { server, items, storage } = await open({}, { remote })
      await call('POST', `${server.url}/items`, { id: 1 })
      if (!remote.interval) dispatchEvent(new Event('focus'))
      await until(() => items.count() === 1)
      await storage.close()
    }
  })

  it('gives a parent made offline its id from the server: one row, the child and queued edits follow, focus stays', async () => {
    const { server, line, store, items, lines, sync, reopen } = await open(
      { items: [{ id: 41 }] },
      { remote: { serverKeys: true } },
    )
    const other = await reopen()
    install(store)
    line.fault = offline
    const { id } = items.insert({ name: 'parent' })
    lines.insert({ itemId: id })
    items.update(id, { name: 'renamed' })
    await until(() => other.items.get(id)?.name === 'renamed')
    const page = await render(
      `<p data-bind="foreach: view"><input data-bind="value: name, attr: { title: $key }"></p>`,
      { view: items.view({ find: { name: 'renamed' } }) },
    )
    const [input, otherRow] = [page.one('input'), other.items.row(id)]
    input.focus()
    line.fault = undefined
    await sync.flush()
    await drawn()
    expect([page.all('input'), document.activeElement, input.title]).to.have.ordered.deep.members([
      [input],
      input,
      '42',
    ])
    // The app still holds the old key, and uses it.
    lines.insert({ itemId: id })
    await sync.flush()
    await other.storage.flush()
    const expected = [
      [{ id: 41 }, { id: 42, name: 'renamed' }],
      [
        { id: 1, itemId: 42 },
        { id: 2, itemId: 42 },
      ],
    ]
    expect([
      [await server.list(), await server.list('lines')],
      [items.find(), lines.find()],
      other.items.row(42) === otherRow,
    ]).to.eql([expected, expected, true])
  })

  it("carries another tab's edit over to the new key", async () => {
    const { server, line, items, sync, storage, reopen } = await open({}, { remote: { serverKeys: true } })
    line.fault = offline
    const { id } = items.insert({ a: 1 })
    await storage.flush()
    const other = await reopen({
      plugins: { sync: syncPlugin({ items: { pull: async () => ({ documents: [] }), push: offline } }) },
    })
    silenceTabs()
    line.fault = undefined
    await sync.flush()
    other.items.update(id, { b: 1 })
    await other.storage.flush()
    await sync.flush()
    expect([await server.list(), storage.conflicts()]).to.eql([[{ id: 1, a: 1, b: 1 }], []])
  })

  it('keeps apart two inserts when the server gives the first the key that the second is using', async () => {
    const { server, items, lines, sync } = await open(
      { items: [{ id: 2 }] },
      { remote: { serverKeys: true } },
    )
    items.insert([
      { id: 1, name: 'A' },
      { id: 3, name: 'B' },
    ])
    items.update(1, { note: 'for A' })
    lines.insert({ itemId: 3 })
    await sync.flush()
    const expected = [
      [{ id: 2 }, { id: 3, name: 'A', note: 'for A' }, { id: 4, name: 'B' }],
      [{ id: 1, itemId: 4 }],
    ]
    expect([
      [await server.list(), await server.list('lines')],
      [items.find(), lines.find()],
    ]).to.eql([expected, expected])
  })

  it("aims no queued edit at a new document that the server gave a deleted one's key", async () => {
    const { server, items, sync } = await open(
      { items: [{ id: 1, name: 'old' }] },
      { remote: { serverKeys: true } },
    )
    await call('DELETE', `${server.url}/items/1`)
    items.insert({ name: 'new' })
    items.update(1, { note: 'for the old one' })
    items.remove(1)
    await sync.flush()
    const expected = [{ id: 1, name: 'new' }]
    expect([await server.list(), items.find()]).to.eql([expected, expected])
    expect(sync.failures().map(({ after }) => after.note)).to.eql(['for the old one'])
  })

  it("delivers an edit to the server's copy of an insert whose reply was lost", async () => {
    const { server, line, items, sync } = await open({}, { remote: { serverKeys: true } })
    // This server changes what it is given, so the pull cannot know its copy for the insert.
    const alter = async (reply) =>
      reply.ok ? new Response((await reply.text()).replace('"typed"', '"tidied"')) : reply
    line.fault = async ({ method, send }) =>
      method === 'GET' ? alter(await send()) : (await send(), offline())
    items.insert({ name: 'typed' })
    await rejects(sync.flush(), 'OFFLINE')
    await sync.refresh()
    items.update(1, { n: 1 })
    line.fault = async ({ send }) => alter(await send())
    await until(() =>
      sync.flush().then(
        () => true,
        () => false,
      ),
    )
    expect([(await server.list())[0].n, items.find(), sync.failures()]).to.eql([
      1,
      [{ id: 1, name: 'tidied', n: 1 }],
      [],
    ])
  })

  for (const [answer, name, stored, failures] of [
    ['an acknowledgement', 'A', [{ id: 1, name: 'A' }], 0],
    ['a refusal', 'forbidden', [], 1],
  ]) {
    it(`records ${answer} whole when the tab closes as it arrives`, async () => {
      const { line, items, storage, reopen } = await open({}, { remote: { serverKeys: true } })
      const closed = deferred()
      line.fault = async ({ send }) => {
        const reply = await send()
        // The next read begins the turn that records the answer.
        const restore = stub(
          IDBObjectStore.prototype,
          'get',
          (get) =>
            function (key) {
              restore()
              closed.resolve(storage.close())
              return get.call(this, key)
            },
        )
        return reply
      }
      items.insert({ name })
      await closed.promise
      line.fault = offline
      const next = await reopen()
      expect([next.items.find(), next.sync.pending(), next.sync.failures().length]).to.eql([
        stored,
        0,
        failures,
      ])
    })

    it(`records none of ${answer} that the store turns down, and keeps the outbox in order`, async () => {
      let guard
      const strict = createPlugin((host) => {
        guard = host.guard((_write, origin) => {
          if (origin === 'remote') throw new DepotError('READ_ONLY', 'Not now.')
        })
        return { api: {} }
      })
      const { server, items, lines, sync } = await open(
        {},
        { remote: { serverKeys: true }, plugins: { strict } },
      )
      items.insert({ id: 'draft', name })
      lines.insert({ itemId: 'draft' })
      await rejects(sync.flush(), 'READ_ONLY')
      expect([ids(items.find()), sync.pending(), sync.failures()]).to.eql([['draft'], 2, []])
      guard.dispose()
      await sync.flush()
      const children = stored.map(({ id }) => ({ id: 1, itemId: id }))
      expect([items.find(), await server.list(), await server.list('lines')]).to.eql([
        stored,
        stored,
        children,
      ])
      expect(sync.failures()).to.have.length(failures * 2)
    })
  }

  it('lets undo remove an insert that the server has completed', async () => {
    const {
      server,
      line,
      items,
      lines,
      sync,
      history: undoing,
    } = await open({}, { remote: { serverKeys: true }, plugins: { history: history() } })
    line.fault = async ({ method, send }) =>
      method === 'POST' ? Response.json({ ...(await (await send()).json()), createdAt: 1 }) : undefined
    lines.insert({ itemId: items.insert({}).id })
    await sync.flush()
    undoing.undo()
    await sync.flush()
    expect([(await server.list()).length, await server.list('lines')]).to.eql([1, []])
  })

  it('sends nothing again when storage comes back after running in memory', async () => {
    const mend = stub(IDBFactory.prototype, 'open', () => () => JSON.parse('{'))
    const { server, items, sync, storage } = await open({}, { remote: { serverKeys: true } })
    items.insert({})
    await sync.flush()
    mend()
    await storage.flush()
    await sync.flush()
    expect(await server.list()).to.eql([{ id: 1 }])
  })

  it('starts when a load that failed at first succeeds', async () => {
    const { server, name, storage } = await open()
    await storage.close()
    const mend = stub(IDBObjectStore.prototype, 'get', () => () => JSON.parse('{'))
    const tab = startTab(name, syncedOptions(restItems(server)))
    await rejects(tab.store.ready, 'STORAGE')
    mend()
    await tab.storage.flush()
    tab.items.insert({ id: 1 })
    await until(async () => (await server.list()).length)
  })

  it('keeps deleted what another tab inserted and deleted during a pull', async () => {
    const [remotes, line, name] = [restItems(await restServer()), network(), databaseName()]
    const [{ items, sync }, other] = [await openSynced(name, remotes), await openSynced(name, remotes)]
    silenceTabs()
    other.items.insert({ id: 1 })
    await other.sync.flush()
    const release = await stalePull(line, sync)
    other.items.remove(1)
    await other.sync.flush()
    const seen = watch(items.view())
    await release()
    expect(seen).to.eql([])
  })

  it('sends nothing of a transaction that ends in a log-out, and stays paused after one that comes before the load', async () => {
    const { server, line, name, store, items, sync, storage } = await open({ items: [{ id: 1 }] })
    const refreshing = sync.refresh()
    const [clearing] = store.transaction(() => (items.insert({ id: 2 }), items.remove(1), [storage.clear()]))
    await Promise.all([clearing, rejects(refreshing, 'CLOSED')])
    line.requests.length = 0
    const early = startTab(name, syncedOptions(restItems(server)))
    await early.storage.clear()
    await sleep(30)
    expect([sync.pending(), line.requests, early.items.count()]).to.eql([0, [], 0])
  })

  it('undoes only the refused one of three edits, also after a reload, and keeps it until dismissed', async () => {
    const { server, items, sync, storage, reopen } = await open({ items: [{ id: 1, a: 0, b: 0, c: 0 }] })
    for (const patch of [{ a: 1 }, { b: 'forbidden' }, { c: 1 }]) items.update(1, patch)
    await sync.flush()
    await storage.close()
    const next = await reopen()
    const expected = [{ id: 1, a: 1, b: 0, c: 1 }]
    expect([items.find(), next.items.find(), await server.list()]).to.eql([expected, expected, expected])
    const [failure, ...others] = next.sync.failures()
    expect([
      failure.key,
      failure.status,
      failure.after.b,
      failure.message.includes('That is forbidden'),
      others,
    ]).to.eql([1, 422, 'forbidden', true, []])
    failure.dismiss()
    await next.storage.close()
    expect((await reopen()).sync.failures()).to.eql([])
  })

  it('goes back to the original after two refusals of one field, and restores a refused removal', async () => {
    const { line, items, sync } = await open({ items: [{ id: 1, a: 0 }, { id: 2 }] })
    line.fault = ({ method }) => (method === 'GET' ? undefined : Response.json({}, { status: 403 }))
    items.update(1, { a: 1 })
    items.update(1, { a: 2 })
    items.remove(2)
    await sync.flush()
    expect([items.find(), sync.failures().length]).to.eql([[{ id: 1, a: 0 }, { id: 2 }], 3])
  })

  it("takes a refused insert's queued edits and children along", async () => {
    const { server, items, lines, sync } = await open({ lines: [{ id: 'old', itemId: null }] })
    items.insert({ id: 'p', name: 'forbidden' })
    items.update('p', { name: 'fine' })
    lines.insert([{ id: 'child', itemId: 'p' }, { id: 'free' }])
    lines.update('child', { n: 1 })
    lines.update('old', { itemId: 'p' })
    await sync.flush()
    expect([items.find(), lines.find(), (await server.applied()).length]).to.eql([
      [],
      [{ id: 'free' }, { id: 'old', itemId: null }],
      1,
    ])
    expect(sync.failures().map(({ key }) => key)).to.eql(['p', 'p', 'child', 'child', 'old'])
  })

  it('never lets a pull override an unsent write, and still shows the other fields', async () => {
    const { server, line, items, sync } = await open({ items: [{ id: 1, a: 0, b: 0 }, { id: 2 }] })
    line.fault = writesFail
    items.update(1, { a: 'mine' })
    items.remove(2)
    items.insert({ id: 3, n: 1 })
    await call('PATCH', `${server.url}/items/1`, { a: 'theirs', b: 'theirs' })
    await sync.refresh()
    expect(items.find()).to.eql([
      { id: 1, a: 'mine', b: 'theirs' },
      { id: 3, n: 1 },
    ])
  })

  it('nor one that was acknowledged since the pull began', async () => {
    const { line, items, sync } = await open({ items: [{ id: 1, n: 0 }] })
    const release = await stalePull(line, sync)
    items.update(1, { n: 1 })
    items.insert({ id: 2 })
    await sync.flush()
    const seen = watch(items.view().docs)
    await release()
    expect([items.find(), seen]).to.eql([[{ id: 1, n: 1 }, { id: 2 }], []])
  })

  it("shows one row when one's own document comes back twice, and keeps it deleted when it arrives late", async () => {
    const { line, items, sync } = await open({}, { remote: { serverKeys: true, idempotent: true } })
    const counts = watch(items.view().total)
    line.fault = async ({ method, send }) => (method === 'POST' ? (await send(), offline()) : undefined)
    items.insert({ name: 'mine', at: new Date(0) })
    await rejects(sync.flush(), 'OFFLINE')
    await sync.refresh()
    line.fault = undefined
    await sync.flush()
    await until(() => sync.status() === 'idle')
    const release = await stalePull(line, sync)
    items.remove(1)
    await sync.flush()
    await release()
    expect([counts, items.find()]).to.eql([[1, 0], []])
  })

  it('lets nothing come back after a log-out with a view on screen, a save pending and a pull in flight', async () => {
    const { server, line, name, items, sync, storage, reopen } = await open({ items: [{ id: 'private' }] })
    const other = await reopen()
    items.insert({ id: 'private and forbidden' })
    await sync.flush()
    const [seen, release] = [watch(items.view()), await stalePull(line, sync)]
    items.insert({ id: 'private, unsent' })
    await storage.clear()
    expect((await release()).code).to.equal('CLOSED')
    await until(() => !other.items.count())
    line.requests.length = 0
    dispatchEvent(new Event('focus'))
    items.insert({ id: 'next' })
    await rejects(sync.flush(), 'CLOSED', 'refresh()')
    await sleep(50)
    expect([
      ids(seen.at(-1)),
      sync.failures(),
      line.requests,
      /private|etag/.test(JSON.stringify(await dump(name))),
    ]).to.eql([['next'], [], [], false])
    await sync.refresh()
    await sync.flush()
    expect(ids(await server.list())).to.eql(['private', 'next'])
  })

  it('sends an undo, but never an expiry, and never expires an unsent edit', async () => {
    const {
      server,
      line,
      items,
      sync,
      history: undoing,
    } = await open(
      { items: [{ id: 1, n: 0 }, { id: 2 }] },
      { expire: { items: 300 }, plugins: { history: history() } },
    )
    items.update(1, { n: 1 })
    await sync.flush()
    line.fault = offline
    undoing.undo()
    await until(() => !items.get(2))
    await sleep(100)
    expect(items.get(1)).to.eql({ id: 1, n: 0 })
    line.fault = undefined
    await sync.flush()
    await until(() => !items.count())
    await sync.refresh()
    expect([(await server.applied()).map(({ body }) => body), items.count()]).to.eql([
      [{ n: 1 }, { n: 0 }],
      2,
    ])
  })

  it('obeys Retry-After, in every tab', async () => {
    const { line, items, sync, reopen } = await open()
    const other = await reopen()
    const times = []
    line.fault = () =>
      times.push(Date.now()) === 1
        ? new Response('', { status: 429, headers: { 'Retry-After': '1' } })
        : undefined
    items.insert({ id: 1 })
    await until(() => times.length)
    await other.sync.flush()
    await until(() => sync.status() === 'idle')
    expect([times.length, times[1] - times[0] >= 999]).to.eql([2, true])
  })

  it('backs off, and a new edit does not cut the wait short', async () => {
    const { line, items, sync } = await open()
    const waits = []
    stub(
      globalThis,
      'setTimeout',
      (original) => (run, ms) => original(run, ms > 300 && ms < 20_000 ? (waits.push(ms), 100_000) : ms),
    )
    line.fault = offline
    items.insert({ id: 1 })
    await until(() => sync.status() === 'offline')
    items.insert({ id: 2 })
    await sleep(30)
    expect(line.requests.filter(({ method }) => method === 'POST')).to.have.length(1)
    for (let attempt = 0; attempt < 2; attempt++) await rejects(sync.flush(), 'OFFLINE')
    expect(waits.map((ms) => Math.ceil(ms / 500))).to.satisfy(([a, b, c]) => a === 1 && b === 2 && c >= 3)
  })

  for (const hasLocks of [true, false]) {
    it(`sends from one tab, and another takes over when it closes, ${hasLocks ? 'with' : 'without'} Web Locks`, async () => {
      if (!hasLocks) {
        Object.defineProperty(navigator, 'locks', { value: undefined, configurable: true })
        later(() => delete navigator.locks)
      }
      const server = await restServer()
      const [name, line] = [databaseName(), network()]
      const tabs = await Promise.all(
        ['0', '1'].map((tab) =>
          openSynced(name, restItems(server, { headers: { Tab: tab }, idempotent: true })),
        ),
      )
      const gate = deferred()
      line.fault = async ({ send }) => ((line.fault = undefined), await send(), await gate.promise, offline())
      tabs[0].items.insert([{ id: 1 }, { id: 2 }, { id: 3 }])
      await until(() => tabs[1].sync.pending() === 3 && !line.fault)
      await sleep(100)
      const posts = () =>
        line.requests
          .filter(({ method }) => method === 'POST')
          .map(({ headers }) => Number(headers.get('Tab')))
      const [leader, ...others] = posts()
      await tabs[leader].storage.close()
      gate.resolve()
      await until(() => !tabs[1 - leader].sync.pending())
      expect([others, posts().slice(1), (await server.applied()).map(({ body }) => body.id)]).to.eql([
        [],
        [1, 2, 3].map(() => 1 - leader),
        [1, 2, 3],
      ])
    })
  }

  it('migrates unsent edits, and keeps them for a page that can send them', async () => {
    const { server, line, name, items, storage, reopen } = await open({
      items: [
        { id: 1, price: 1 },
        { id: 3, price: 3 },
      ],
    })
    line.fault = offline
    for (const price of [2, 3, 4]) items.update(1, { price })
    items.insert({ id: 2, price: 5 })
    items.remove(3)
    await storage.close()
    const toCents = (snapshot) => ({
      ...snapshot,
      collections: { items: snapshot.collections.items.map(({ id, price }) => ({ id, cents: price * 100 })) },
    })
    const plain = await openTab(name, {
      config: { collections: { other: collection() } },
      version: 2,
      migrations: { 2: toCents },
    })
    plain.other.insert({ text: 'x'.repeat(100_000) })
    await plain.storage.close()
    line.fault = undefined
    await (await reopen({ version: 2 })).sync.flush()
    expect((await server.applied()).map(({ method, body }) => [method, body])).to.eql([
      ['PATCH', { cents: 200 }],
      ['PATCH', { cents: 300 }],
      ['PATCH', { cents: 400 }],
      ['POST', { id: 2, cents: 500 }],
      ['DELETE', {}],
    ])
  })

  it('sends the outbox, and shows the failures, of a database in format 1', async () => {
    const [name, pushed, checkpoints] = [databaseName(), [], []]
    await createDatabase(name, fixture.databaseVersion, fixture.content)
    const notes = {
      pull: async ({ checkpoint }) => (checkpoints.push(checkpoint.etag), { documents: [], checkpoint }),
      push: async ({ id }) => void pushed.push(id),
    }
    const { sync } = await openSynced(name, { notes }, { version: 2 })
    expect([pushed, checkpoints, sync.failures().map(({ id }) => id)]).to.eql([['e1'], ['"7"'], ['e0']])
  })

  it("takes a remote of one's own, and works in memory without IndexedDB", async () => {
    stub(IDBFactory.prototype, 'open', () => () => JSON.parse('{'))
    const answers = [
      () => JSON.parse('{'),
      () => ({ no: 'key' }),
      () => undefined,
      () => Promise.reject(new DepotError('REFUSED', 'No')),
    ]
    const remote = { pull: async () => ({ documents: [{ id: 1 }] }), push: async () => answers.shift()() }
    const { items, sync, storage } = await openSynced(databaseName(), { items: remote })
    items.insert([{ id: 2 }, { id: 3 }])
    await until(() => sync.error()?.code === 'SERVER')
    await rejects(sync.flush(), 'BAD_REPLY')
    await sync.flush()
    expect([ids(items.find()), sync.failures().length, storage.status()]).to.eql([[1, 2], 1, 'unavailable'])
  })

  it('needs persist, known collections and real remotes', async () => {
    const { config, plugins } = syncedOptions({ items: rest({ url: '/none' }) })
    await rejects(makeStore(config, { plugins }).ready, 'BAD_ARGUMENT', 'persist')
    refuses(() => makeStore({}, { plugins }), 'UNKNOWN_NAME', 'items')
    refuses(() => syncPlugin({ items: '/items' }), 'BAD_ARGUMENT', 'rest({ url })')
  })
})
