import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import {
  abortAfter,
  connectTo,
  databaseName,
  dump,
  onDiskWrite,
  openTab,
  rawAccess,
  rawDump,
  startTab,
} from '../support/storage.js'
import { ids, range, refuses, rejects, stub, until } from '../support/tools.js'

const mapItems = (change) => (snapshot) => ({
  ...snapshot,
  collections: { ...snapshot.collections, items: snapshot.collections.items.map(change) },
})

async function stored(docs) {
  const name = databaseName()
  const { items, storage } = await openTab(name)
  items.insert(docs)
  await storage.close()
  return name
}

describe('migrations', () => {
  it('run once and in order, even when two tabs open together, and not on a new database', async () => {
    const [name, log] = [await stored([{ id: 1, n: 1 }]), []]
    const migrations = {
      10: mapItems((doc) => (log.push(10), { ...doc, n: doc.n * 10 })),
      2: mapItems((doc) => (log.push(2), { ...doc, n: doc.n + 1 })),
    }
    const tabs = await Promise.all(
      [name, name, databaseName()].map((each) => openTab(each, { version: 10, migrations })),
    )
    await openTab(name, { version: 11, migrations })
    expect([tabs.map(({ items }) => items.get(1)?.n), log]).to.eql([
      [20, 20, undefined],
      [2, 10],
    ])
  })

  it('may change the snapshot in place, reshape state, and change keys', async () => {
    const name = databaseName()
    const old = await openTab(name, {
      config: {
        state: { name: '', other: null },
        collections: { items: collection(), unnamed: collection({ key: 'code' }) },
      },
      state: true,
    })
    old.state.name('Ann')
    old.state.other({ a: 1 })
    old.items.insert({ id: 1 })
    old.unnamed.insert({ code: 'x' })
    await old.storage.close()
    const migrate = (snapshot) => {
      snapshot.state.user = { name: snapshot.state.name }
      for (const doc of snapshot.collections.items) doc._id = `item ${doc.id}`
      return snapshot
    }
    const config = {
      state: { user: { name: '', age: 3 } },
      collections: { items: collection({ key: '_id' }) },
    }
    const { store } = await openTab(name, { config, state: true, version: 2, migrations: { 2: migrate } })
    expect(store.snapshot()).to.eql({
      state: { user: { name: 'Ann', age: 3 } },
      collections: { items: [{ id: 1, _id: 'item 1' }] },
    })
    const kept = await openTab(name, {
      config: { state: { other: null }, collections: { unnamed: collection({ key: 'code' }) } },
      state: true,
      version: 2,
    })
    expect([kept.state.other(), kept.unnamed.get('x')]).to.eql([{ a: 1 }, { code: 'x' }])
  })

  const faulty = {
    'throws at document 50 of 100': mapItems((doc) => (doc.id === 50 ? JSON.parse('{') : { ...doc, n: 1 })),
    'returns nothing': () => {},
    'is asynchronous': async (snapshot) => snapshot,
    'repeats a key': mapItems(() => ({ id: 1 })),
    'drops the keys': mapItems(() => ({})),
    'makes what cannot be stored': mapItems((doc) => ({ ...doc, run() {} })),
  }
  for (const [fault, migration] of Object.entries(faulty)) {
    it(`leave all the old data when one ${fault}`, async () => {
      const name = await stored(range(100, (id) => ({ id })))
      const before = await dump(name)
      const { store, storage, items } = startTab(name, {
        version: 3,
        migrations: { 2: mapItems((doc) => ({ ...doc, two: 1 })), 3: migration },
      })
      await rejects(store.ready, 'MIGRATION', 'version 3')
      refuses(() => items.insert({}), 'NOT_READY')
      expect([storage.status(), await dump(name), (await openTab(name)).items.count()]).to.eql([
        'error',
        before,
        100,
      ])
    })
  }

  it('do not make an older tab ask for its own version again, which can stall Firefox', async () => {
    const name = databaseName()
    const older = await openTab(name)
    const versions = []
    stub(
      IDBFactory.prototype,
      'open',
      (open) =>
        function (...given) {
          versions.push(given[1])
          return open.apply(this, given)
        },
    )
    await openTab(name, { version: 2 })
    await until(() => older.storage.status() === 'outdated')
    expect(versions).to.eql([21, undefined])
  })

  it('make an open older tab outdated: it lists its unsaved edit and refuses more', async () => {
    const name = await stored([{ id: 1 }])
    const old = await openTab(name)
    const mend = onDiskWrite((table, _value, request) => table === 'log' && abortAfter(request))
    old.items.insert({ id: 2 })
    await rejects(old.storage.flush(), 'STORAGE')
    let runs = 0
    const next = await openTab(name, { version: 2, migrations: { 2: (snapshot) => (runs++, snapshot) } })
    mend()
    await until(() => old.storage.status() === 'outdated')
    refuses(() => old.items.insert({}), 'OUTDATED', 'Reload')
    await rejects(old.storage.flush(), 'OUTDATED')
    expect([
      runs,
      ids(next.items.find()),
      old.storage.conflicts().map(({ reason, changes }) => [reason, changes[0].after]),
    ]).to.eql([1, [1], [['outdated', { id: 2 }]]])
    old.storage.conflicts()[0].dismiss()
    expect(old.storage.conflicts()).to.eql([])
  })

  it('store and migrate an edit that the older tab was just saving', async () => {
    const name = await stored([])
    const old = await openTab(name)
    old.items.insert({ id: 1 })
    const next = await openTab(name, {
      version: 2,
      migrations: { 2: mapItems((doc) => ({ ...doc, two: 1 })) },
    })
    await until(() => old.storage.status() === 'outdated')
    expect([next.items.find(), old.storage.conflicts()]).to.eql([[{ id: 1, two: 1 }], []])
  })

  it('never write over data from a newer version of the app, or of the format', async () => {
    for (const newer of [{ version: 2 }, { format: 4 }]) {
      const name = await stored([{ id: 1 }])
      const [[, head]] = (await rawDump(name)).meta
      await rawAccess(name, ({ meta }) => void meta.put({ ...head, ...newer }, 'head'))
      const before = await dump(name)
      const { store, storage } = startTab(name)
      await rejects(store.ready, 'OUTDATED')
      await rejects(storage.flush(), 'OUTDATED')
      expect([storage.status(), await dump(name)]).to.eql(['outdated', before])
    }
  })

  it('give a clear error when a foreign connection blocks the upgrade, and load when it lets go', async () => {
    const name = await stored([{ id: 1 }])
    const foreign = await connectTo(name)
    const { store, storage, items } = startTab(name, { version: 2 })
    await rejects(store.ready, 'BLOCKED', 'other tabs')
    expect(storage.status()).to.equal('error')
    foreign.close()
    await until(() => storage.status() === 'saved')
    expect(items.count()).to.equal(1)
  })
})
