import { expect } from 'chai'
import ko from 'knockout'
import { createStore, history, machine, tracked } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { persist } from 'knockout-depot/persistence'
import { z } from 'zod'
import {
  abortAfter,
  createDatabase,
  databaseName,
  dump,
  onDiskWrite,
  openTab,
  sizeOnDisk,
  startTab,
} from '../support/storage.js'
import {
  eventsOf,
  ids,
  longIt,
  range,
  refuses,
  rejects,
  sleep,
  stub,
  until,
  watch,
} from '../support/tools.js'
import * as fixture from './fixtures/format-1.js'
import { exactly } from '../support/values.js'

describe('persist', () => {
  it('goes from loading to saved, saves in a microtask, and has a document there on the next load', async () => {
    const name = databaseName()
    const { store, storage, items } = startTab(name)
    const statuses = watch(storage.status)
    expect(storage.status()).to.equal('loading')
    for (const write of [() => items.insert({}), () => items.update(1, {}), () => items.clear()])
      refuses(write, 'NOT_READY', 'store.ready')
    await store.ready
    let transactions = 0
    // Each transaction begins by reading the head record.
    stub(
      IDBObjectStore.prototype,
      'get',
      (original) =>
        function (...args) {
          return (transactions++, original.apply(this, args))
        },
    )
    items.insert({ id: 1 })
    items.insert({ id: 2 })
    for (let turn = 0; turn < 50; turn++) await Promise.resolve()
    expect([transactions, storage.status()]).to.eql([1, 'saving'])
    await until(() => storage.status() === 'saved')
    expect([statuses, ids((await openTab(name)).items.find())]).to.eql([
      ['saved', 'saving', 'saved'],
      [1, 2],
    ])
  })

  it('brings every type of value back as it went in, from the log and from a snapshot', async () => {
    const doc = {
      id: 1,
      at: new Date(5),
      big: 2n ** 70n,
      nan: NaN,
      low: -Infinity,
      floats: new Float32Array([1.5]),
      list: [null, [{}]],
      text: '\ud800',
      ...JSON.parse('{"__proto__":{"x":1}}'),
    }
    for (const filler of [[], range(5000, (i) => ({ id: `filler ${i}` }))]) {
      const name = databaseName()
      const first = await openTab(name)
      first.items.insert([doc, { id: '1' }, ...filler])
      first.items.update('1', { blob: new Blob(['bytes'], { type: 'text/plain' }), '__proto__.y': 1 })
      await first.storage.flush()
      const { items } = await openTab(name)
      expect((await dump(name)).chunks.length > 0).to.equal(filler.length > 0)
      expect(items.findOne({ at: new Date(5) })).to.eql(doc)
      expect([
        await items.get('1').blob.text(),
        Object.isFrozen(items.get(1).list[1][0]),
        items.get('1').y ?? {}.y,
      ]).to.eql(['bytes', true, undefined])
      items.get(1).at.setTime(0)
      expect(items.get(1).at).to.eql(new Date(5))
    }
  })

  it('logs only the fields that changed', async () => {
    const name = databaseName()
    const { items, storage } = await openTab(name)
    items.insert({ id: 1, a: { b: 1, c: 1 }, d: 1 })
    await storage.flush()
    items.update(1, { 'a.b': 2, d: undefined })
    await storage.flush()
    expect((await dump(name)).log.at(-1)[1].ops).to.eql([
      { space: 'docs:items', key: 1, edits: [[['d']], [['a', 'b'], 2]] },
    ])
  })

  it('brings back the order of fields, and the sign of zero, that an update gave', async () => {
    const name = databaseName()
    const { items, storage } = await openTab(name)
    items.insert({ id: 1, a: 0, b: { c: 1, d: 1 } })
    await storage.flush()
    items.update(1, () => ({ b: { d: 2, c: 1 }, a: -0, id: 1 }))
    await storage.flush()
    expect(await exactly((await openTab(name)).items.get(1))).to.eql(await exactly(items.get(1)))
  })

  it('stores an old view model as plain data, and goes on saving', async () => {
    const name = databaseName()
    const { items, storage } = await openTab(name)
    items.insert({ id: 1, name: ko.observable('Ann'), title: ko.computed(() => 'x'), save() {} })
    await storage.flush()
    items.insert({ id: 2 })
    await storage.close()
    expect((await openTab(name)).items.find()).to.eql([{ id: 1, name: 'Ann' }, { id: 2 }])
  })

  it('merges stored state over the defaults, `initial` and earlier writes', async () => {
    const name = databaseName()
    const state = { ui: { theme: 'light', size: 1, list: [], gone: 1 }, secret: 'a' }
    const first = await openTab(name, { config: { state }, state: ['ui'] })
    first.state.ui.theme('dark')
    first.state.ui.gone(undefined)
    first.state.ui.list.push(new Date(1))
    first.state.secret('b')
    refuses(() => first.state.ui.size(document.body), 'BAD_DOCUMENT', 'state.ui.size')
    await first.storage.close()
    const options = { config: { state: { ...state, ui: { ...state.ui, added: 'new' } } }, state: ['ui'] }
    const second = startTab(name, { ...options, initial: { state: { ui: { list: [1] } } } })
    second.state.ui.theme('early')
    second.state.ui.size(2)
    await second.store.ready
    const expected = {
      ui: { theme: 'dark', size: 2, list: [new Date(1)], gone: undefined, added: 'new' },
      secret: 'a',
    }
    expect([second.store.snapshot().state, (await openTab(name, options)).store.snapshot().state]).to.eql([
      expected,
      expected,
    ])
  })

  it('restores classes, tracked instances and machines, and enters only the restored state', async () => {
    class Pet {
      name = ''
    }
    const [name, entered] = [databaseName(), []]
    const states = {
      OUT: { enter: () => entered.push('OUT'), on: { GO: () => ({ current: 'IN' }) } },
      IN: { enter: () => entered.push('IN') },
    }
    const options = {
      config: {
        state: {
          pets: [],
          favourite: tracked(new Pet()),
          auth: machine({ initial: { current: 'OUT' }, states }),
        },
      },
      state: true,
      classes: { pets: (data) => Object.assign(new Pet(), data) },
    }
    const first = await openTab(name, options)
    first.state.pets.push(new Pet())
    first.state.favourite.name = 'Rex'
    first.state.auth.send('GO')
    await first.storage.close()
    const { state } = await openTab(name, options)
    expect([state.pets()[0] instanceof Pet, state.favourite.name, state.auth.current(), entered]).to.eql([
      true,
      'Rex',
      'IN',
      ['OUT', 'IN', 'IN'],
    ])
  })

  it('never drops a stored document that fails a schema or a unique index added later', async () => {
    const name = databaseName()
    const first = await openTab(name)
    first.lines.insert([
      { id: 1, n: 'x' },
      { id: 2, n: 'x' },
    ])
    await first.storage.close()
    const { lines } = await openTab(name, {
      config: { collections: { lines: collection({ unique: ['n'], schema: z.object({ n: z.number() }) }) } },
    })
    expect(lines.count()).to.equal(2)
  })

  it('keeps what this page does not name, also through a compaction, and gives it to a later module', async () => {
    const name = databaseName()
    const whole = {
      config: {
        state: { late: { n: 0 } },
        collections: { items: collection(), late: { notes: collection() } },
      },
      state: true,
    }
    const first = await openTab(name, whole)
    first.late.notes.insert({ id: 1 })
    first.state.late.n(1)
    await first.storage.close()
    const narrow = await openTab(name, {
      config: { collections: { items: collection(), scratch: collection() } },
      collections: ['items', 'late.notes'],
      state: true,
    })
    narrow.items.insert(range(5000, (id) => ({ id })))
    narrow.scratch.insert({})
    await narrow.storage.flush()
    const { collections, state } = narrow.store.extend('late', {
      state: { n: 0 },
      collections: { notes: collection() },
    })
    expect([(await dump(name)).log, ids(collections.late.notes.find()), state.late.n()]).to.eql([[], [1], 1])
    collections.late.notes.insert({ id: 2 })
    await narrow.storage.close()
    const last = await openTab(name, whole)
    expect([
      ids(last.late.notes.find()),
      last.state.late.n(),
      JSON.stringify(await dump(name)).includes('scratch'),
    ]).to.eql([[1, 2], 1, false])
  })

  it('stores documents from `initial` beside the stored ones, which win', async () => {
    const name = databaseName()
    const first = await openTab(name)
    first.items.insert({ id: 1, from: 'disk' })
    await first.storage.close()
    await openTab(name, {
      initial: {
        collections: {
          items: [
            { id: 1, from: 'server' },
            { id: 2, from: 'server' },
          ],
        },
      },
    })
    expect((await openTab(name)).items.find()).to.eql([
      { id: 1, from: 'disk' },
      { id: 2, from: 'server' },
    ])
  })

  it('reports progress through a large save and load', async () => {
    const name = databaseName()
    const first = await openTab(name)
    const saving = watch(first.storage.progress)
    first.items.insert(range(6000, (id) => ({ id })))
    await first.storage.flush()
    const second = startTab(name)
    const loading = watch(second.storage.progress)
    await second.store.ready
    for (const seen of [saving, loading])
      expect([seen.length > 5, seen.at(-1), [...seen].sort()]).to.eql([true, 1, [...seen]])
  })

  it('asks IndexedDB for the durability that it was given', async () => {
    const asked = new Set()
    const { items, storage } = await openTab(databaseName(), { durability: 'strict' })
    onDiskWrite((_table, _value, { transaction }) => asked.add(transaction.durability))
    items.insert({})
    await storage.flush()
    expect([...asked]).to.eql(['strict'])
  })

  it('saves on close and on dispose, and then refuses writes', async () => {
    const name = databaseName()
    const [a, b] = [await openTab(name), await openTab(name)]
    a.items.insert({ id: 1 })
    b.items.insert({ id: 2 })
    b.store.dispose()
    await Promise.all([a.storage.close(), b.storage.close(), a.storage.flush()])
    refuses(() => a.items.insert({}), 'CLOSED')
    await rejects(a.storage.clear(), 'CLOSED')
    expect(ids((await openTab(name)).items.find())).to.eql([1, 2])
  })

  longIt(
    'stays within 3 times the size of a fresh save, plus 64 kB, through 100,000 edits to 1,000 documents',
    async function () {
      this.timeout(120_000)
      const [name, freshName] = [databaseName(), databaseName()]
      const sizeOf = sizeOnDisk
      const { items, storage } = await openTab(name)
      items.insert(range(1000, (id) => ({ id, name: `Document ${id}`, n: 0, notes: 'x'.repeat(60) })))
      let largest = 0
      for (let edit = 1; edit <= 100_000; edit++) {
        items.update(edit % 1000, { n: edit })
        if (edit % 250 === 0) await storage.flush()
        if (edit % 2750 === 0) largest = Math.max(largest, await sizeOf(name))
      }
      const fresh = await openTab(freshName)
      fresh.items.insert(items.find())
      await fresh.storage.flush()
      expect(Math.max(largest, await sizeOf(name))).to.be.below(3 * (await sizeOf(freshName)) + 64_000)
      items.clear()
      await storage.flush()
      expect(await sizeOf(name)).to.be.below(1000)
    },
  )

  it('refuses bad options', () => {
    for (const options of [
      { name: '' },
      { version: 1.5 },
      { durability: 'high' },
      { migrations: { 2: (s) => s } },
      { expire: { items: -1 } },
    ])
      refuses(() => persist({ name: 'x', ...options }), 'BAD_ARGUMENT')
    refuses(
      () =>
        createStore(
          { collections: { items: collection() } },
          { plugins: { storage: persist({ name: 'x', collections: ['itms'] }) } },
        ),
      'UNKNOWN_NAME',
      'items',
    )
  })

  it('opens a database in format 1', async () => {
    const name = databaseName()
    await createDatabase(name, fixture.databaseVersion, fixture.content)
    const { store, storage } = await openTab(name, {
      config: { state: { ui: { theme: 'light', filter: 'all' } }, collections: { notes: collection() } },
      state: true,
      version: 2,
    })
    expect([store.snapshot(), storage.conflicts().map(({ reason }) => reason)]).to.eql([
      fixture.snapshot,
      ['deleted'],
    ])
  })
})

describe('expire', () => {
  function skipAhead(ms) {
    stub(Date, 'now', (original) => () => original() + ms)
  }

  it('drops a document that long after its last write, before the app sees it', async () => {
    const name = databaseName()
    const unstamped = await openTab(name)
    unstamped.items.insert({ id: 0 })
    await unstamped.storage.close()
    const options = { expire: { items: 60_000 } }
    const first = await openTab(name, options)
    first.items.insert([{ id: 1 }, { id: 2 }])
    first.lines.insert({ id: 1 })
    skipAhead(40_000)
    first.items.update(2, { n: 1 })
    await first.storage.close()
    skipAhead(40_000)
    const second = await openTab(name, options)
    expect([ids(second.items.find()), second.lines.count(), (await openTab(name)).items.count()]).to.eql([
      [2],
      1,
      1,
    ])
  })

  it('also while the page is open, and is no step in the undo history', async () => {
    const {
      store,
      items,
      history: undoing,
    } = await openTab(databaseName(), { expire: { items: 50 }, plugins: { history: history() } })
    items.insert({ id: 1 })
    const commits = eventsOf(store, 'commit')
    await until(() => !items.count())
    expect([commits.map(({ origin }) => origin), undoing.undo()]).to.eql([['expire'], false])
  })
})

describe('clear', () => {
  const options = () => ({
    config: { state: { user: null, kept: 0 }, collections: { items: collection() } },
    state: ['user'],
    plugins: { history: history() },
  })

  it('empties every tab, the disk and the undo history, even with saves in flight', async () => {
    const name = databaseName()
    const [a, b] = [
      await openTab(name, { ...options(), initial: { state: { user: 'private' } } }),
      await openTab(name, options()),
    ]
    a.items.insert({ id: 'private' })
    a.state.kept(1)
    b.state.user('private')
    await Promise.all([a.storage.flush(), b.storage.flush()])
    const seen = watch(a.items.view())
    a.items.insert({ id: 'private, in flight' })
    await sleep()
    a.items.insert({ id: 'private, pending' })
    const clearing = a.storage.clear()
    expect([a.items.count(), a.state.user(), a.history.canUndo(), seen.at(-1)]).to.eql([0, null, false, []])
    a.items.insert({ id: 'next user' })
    await clearing
    await until(() => !b.history.canUndo())
    for (const tab of [a, b]) expect([ids(tab.items.find()), tab.state.user()]).to.eql([['next user'], null])
    expect([a.state.kept(), JSON.stringify(await dump(name)).includes('private')]).to.eql([1, false])
  })

  it('also empties a tab that is outdated or has no storage, and drops `initial` for later modules', async () => {
    const name = databaseName()
    const outdated = await openTab(name)
    const current = await openTab(name, { version: 2, initial: { state: { late: { user: 'private' } } } })
    const mend = stub(IDBFactory.prototype, 'open', () => () => JSON.parse('{'))
    const inMemory = await openTab(name, {
      version: 2,
      initial: { collections: { items: [{ id: 'private' }] } },
    })
    await until(() => outdated.storage.status() !== 'saved')
    mend()
    await rejects(outdated.storage.flush(), 'OUTDATED')
    const resets = eventsOf(outdated.store, 'commit')
    await current.storage.clear()
    await until(() => resets.length && !inMemory.items.count())
    expect([
      resets[0].origin,
      current.store.extend('late', { state: { user: null } }).state.late.user(),
    ]).to.eql(['reset', null])
  })

  it("discards another tab's unsaved edits, and works before the load", async () => {
    const name = databaseName()
    const stuck = await openTab(name, options())
    const mend = onDiskWrite((table, _value, request) => table === 'log' && abortAfter(request))
    stuck.items.insert({ id: 'private' })
    await rejects(stuck.storage.flush(), 'STORAGE')
    const early = startTab(name, options())
    await Promise.all([early.storage.clear(), early.store.ready])
    mend()
    await stuck.storage.flush()
    expect([stuck.items.count(), JSON.stringify(await dump(name)).includes('private')]).to.eql([0, false])
  })
})
