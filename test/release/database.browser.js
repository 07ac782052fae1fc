import { expect } from 'chai'
import ko from 'knockout'
import { createStore } from 'knockout-depot'
import { collection, mirror } from 'knockout-depot/collections'
import { encrypt } from 'knockout-depot/encryption'
import { persist } from 'knockout-depot/persistence'
import { rest, sync } from 'knockout-depot/sync'
import { offline } from '../support/network.js'
import { createDatabase, databaseName, openTab } from '../support/storage.js'
import { ids, later, stub } from '../support/tools.js'
import { exactly } from '../support/values.js'
import * as format1 from './11c5b17/database.js'
import * as shop from './a765567/app.js'
import * as encrypted from './a765567/encrypted/database.js'
import * as plain from './a765567/plain/database.js'
import * as format2 from './format-2/database.js'
import * as format3 from './format-3/database.js'
import * as jobsApp from './format-3/jobs/app.js'
import * as jobs from './format-3/jobs/database.js'

const RECORDED = { 'format 1': format1, 'format 2': format2, 'format 3': format3 }
const UNREACHABLE = { pull: offline, push: offline }

/** The app that made the recordings. */
function openApp(name, remote = UNREACHABLE) {
  const collections = {
    values: collection({ unique: ['email'] }),
    many: collection({ key: 'code' }),
    cache: collection(),
    orders: collection(),
    lines: collection(),
  }
  const state = { ui: { theme: 'light', filter: 'all', recent: [], extra: null }, prices: ko.observable({}) }
  const remotes = { orders: remote, lines: { ...remote, references: { orderId: 'orders' } } }
  return openTab(name, {
    config: { state, collections },
    plugins: { sync: sync(remotes) },
    version: 3,
    state: true,
    expire: { cache: 1e13 },
  })
}

for (const [format, recorded] of Object.entries(RECORDED)) {
  describe(`a database recorded in ${format}`, () => {
    async function restore() {
      const name = databaseName()
      await createDatabase(name, recorded.databaseVersion, recorded.content)
      return name
    }

    it('opens with every value exact, and again after it has been written to', async () => {
      const name = await restore()
      for (let round = 0; round < 2; round++) {
        const { store, storage, sync, many } = await openApp(name)
        const fieldsOf = (records, names) => records.map((record) => names.map((field) => record[field]))
        const conflict = ['id', 'reason', 'changes']
        const failure = ['id', 'collection', 'key', 'before', 'after', 'message', 'status']
        expect(await exactly(store.snapshot())).to.eql(await exactly(recorded.snapshot))
        expect(fieldsOf(storage.conflicts(), conflict)).to.eql(fieldsOf(recorded.conflicts, conflict))
        expect(fieldsOf(sync.failures(), failure)).to.eql(fieldsOf(recorded.failures, failure))
        expect(sync.pending()).to.equal(5)
        many.insert({ code: 'ballast', text: 'x'.repeat(300_000) })
        await storage.flush()
        many.remove('ballast')
        await storage.close()
      }
    })

    it('sends its outbox in order, pulls from its checkpoints, and knows the keys that moved', async () => {
      const [pushed, checkpoints] = [[], []]
      const { sync, lines, orders } = await openApp(await restore(), {
        pull: async ({ checkpoint }) => (checkpoints.push(checkpoint), { documents: [], checkpoint }),
        push: async (edit) => (
          pushed.push(edit),
          edit.key === 'second' ? { ...edit.after, id: 102 } : undefined
        ),
      })
      lines.insert({ id: 'late', orderId: 'first' })
      await sync.flush()
      const queued = { id: 1, table: 1, note: 'queued before the snapshot' }
      expect(await exactly(pushed.map(({ key, before, after }) => [key, before, after]))).to.eql(
        await exactly([
          [1, { id: 1, table: 1, note: '' }, queued],
          [1, queued, { id: 1, table: 9, note: 'queued after it' }],
          ['second', undefined, { id: 'second', table: 4, receipt: new Blob(['receipt']) }],
          ['line', undefined, { id: 'line', orderId: 102, dish: 'Dal' }],
          [2, { id: 2, table: 2 }, undefined],
          ['late', undefined, { id: 'late', orderId: 101 }],
        ]),
      )
      expect([checkpoints[0], ids(orders.find())]).to.eql([{ at: new Date('2026-03-01') }, [1, 101, 102]])
    })

    it('expires its documents from the times that it holds', async () => {
      const name = await restore()
      stub(Date, 'now', () => () => Date.parse('2027-01-01') + 1e13)
      expect((await openApp(name)).cache.count()).to.equal(0)
    })
  })
}

for (const [kind, recorded] of Object.entries({ plain, encrypted })) {
  describe(`the ${kind} database of release a765567`, () => {
    async function open(fetch) {
      const name = databaseName()
      await createDatabase(name, recorded.databaseVersion, recorded.content)
      const depot = { createStore, collection, encrypt, mirror, persist, rest, sync }
      const app = await shop.open(depot, ko, name, {
        password: kind === 'encrypted' ? shop.PASSWORD : undefined,
        fetch,
      })
      later(() => app.storage.close().finally(app.store.dispose))
      return app
    }

    it('opens with its documents, queue, failures, row, draft and mirrored order', async () => {
      const { store, sync, orders, selected, editing, tags } = await open()
      expect(store.snapshot().collections).to.eql(recorded.collections)
      expect(sync.queue()).to.have.length(recorded.queue.length).and.containSubset(recorded.queue)
      expect(sync.failures()).to.have.length(1).and.containSubset(recorded.failures)
      expect(selected()).to.equal(orders.row(101))
      expect({ note: editing().note(), due: editing().due() }).to.eql({ note: 'typed', due: 'not a date' })
      expect(tags().map(({ name }) => name())).to.eql(['b', 'a'])
      expect(orders.get('moved').id).to.equal(103)
    })

    it('sends its queue, and finds the insert that was stored under an unknown key', async () => {
      const writes = []
      const { sync } = await open(async (url, { method, body }) => {
        const path = new URL(url).pathname
        if (method === 'GET')
          return Response.json(path === '/api/orders' ? [{ id: 104, note: 'keyless' }] : [])
        writes.push(`${method} ${path} ${body ?? ''}`.trim())
        return method === 'POST' ? Response.json({ id: 3 }) : new Response(null, { status: 204 })
      })
      await sync.flush()
      expect(writes).to.have.members([
        'POST /api/lines {"orderId":104,"dish":"Rice"}',
        'PATCH /api/orders/101 {"note":"edited"}',
        'DELETE /api/lines/2',
        'DELETE /api/orders/102',
      ])
    })
  })
}

describe('the jobs recorded in format 3', () => {
  it('open with their preview and their page, and send their line and their command', async () => {
    const [name, sent] = [databaseName(), []]
    await createDatabase(name, jobs.databaseVersion, jobs.content)
    const send = async ({ key, after, command }) => void sent.push({ key, qty: after.parts[0].qty, command })
    const remote = { query: offline, push: send, command: send }
    const app = await jobsApp.open({ createStore, collection, persist, sync }, name, remote)
    later(() => app.storage.close().finally(app.store.dispose))
    expect({ early: app.early, page: app.grid.docs(), total: app.grid.total() }).to.eql({
      early: jobs.shown,
      page: jobs.shown,
      total: 9,
    })
    await app.sync.flush()
    expect(sent).to.eql([
      { key: 9, qty: 3, command: undefined },
      { key: 8, qty: 1, command: { name: 'close', body: { note: 'Done' } } },
    ])
  })
})
