import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import { databaseName, dump, openTab, silenceTabs } from '../support/storage.js'
import { eventsOf, ids, range, stub, until, watch } from '../support/tools.js'

/** Two tabs with the same documents, which hear nothing of each other until they save. */
async function twoTabs(docs, options) {
  const name = databaseName()
  const a = await openTab(name, options)
  a.items.insert(docs)
  await a.storage.flush()
  const b = await openTab(name, options)
  silenceTabs()
  /** `a` comes first in the log. Resolves to what both tabs and a third then hold. */
  const converge = async () => {
    await Promise.all([a.storage.flush(), b.storage.flush()])
    await a.storage.flush()
    const third = await openTab(name, options)
    for (const tab of [a, b]) expect(tab.store.snapshot()).to.eql(third.store.snapshot())
    return third
  }
  return { name, a, b, converge }
}

describe('tabs', () => {
  it('Law 8: two that add documents at once, and a third, all show both, once', async () => {
    const name = databaseName()
    const tabs = await Promise.all([openTab(name), openTab(name), openTab(name)])
    const [commits, seen] = [eventsOf(tabs[2].store, 'commit'), watch(tabs[2].items.view())]
    tabs[0].items.insert({ id: 1 })
    tabs[1].items.insert({ id: 2 })
    await until(() => tabs.every(({ items }) => items.count() === 2))
    expect([
      ids(seen.at(-1)),
      [...new Set(commits.map(({ origin }) => origin))],
      commits.flatMap(({ changes }) => changes).length,
    ]).to.eql([[1, 2], ['tab'], 2])
  })

  it('keep edits to different fields; on one field, and in an array, the later in the log wins', async () => {
    const { a, b, converge } = await twoTabs([{ id: 1, x: 0, y: 0, at: { n: 0, e: 0 }, tags: [] }])
    a.items.update(1, { x: 'a', y: 'a', 'at.n': 'a', 'fresh.a': 1, tags: ['a'] })
    b.items.update(1, { y: 'b', 'at.e': undefined, 'fresh.b': 1, tags: ['b'] })
    const seen = watch(b.items.row(1).y)
    expect((await converge()).items.get(1)).to.eql({
      id: 1,
      x: 'a',
      y: 'b',
      at: { n: 'a' },
      fresh: { a: 1, b: 1 },
      tags: ['b'],
    })
    expect([seen, b.storage.conflicts()]).to.eql([[], []])
  })

  it('share state, the later write winning', async () => {
    const { a, b, converge } = await twoTabs([], {
      config: { state: { x: 0, y: 0 }, collections: { items: collection() } },
      state: true,
    })
    a.state.x(1)
    a.state.y(1)
    b.state.y(2)
    const seen = watch(b.state.y)
    expect([(await converge()).store.snapshot().state, seen]).to.eql([{ x: 1, y: 2 }, []])
  })

  for (const deleter of ['a', 'b']) {
    it(`let a delete beat an edit that comes ${deleter === 'a' ? 'later' : 'earlier'}, and keep the edit until it is dismissed`, async () => {
      const tabs = await twoTabs([{ id: 1, n: 0 }])
      for (const tab of ['a', 'b'])
        void (tab === deleter ? tabs[tab].items.remove(1) : tabs[tab].items.update(1, { n: 1 }))
      const third = await tabs.converge()
      const [conflict] = third.storage.conflicts()
      expect([third.items.count(), tabs.a.storage.conflicts().length]).to.eql([0, 1])
      expect(conflict).to.deep.include({
        reason: 'deleted',
        changes: [{ collection: 'items', key: 1, before: { id: 1, n: 0 }, after: { id: 1, n: 1 } }],
      })
      conflict.dismiss()
      await third.storage.flush()
      expect([(await tabs.converge()).storage.conflicts(), tabs.b.storage.conflicts()]).to.eql([[], []])
    })
  }

  it('let a commit that breaks a unique index lose whole', async () => {
    const { a, b, converge } = await twoTabs([])
    a.items.insert({ id: 1, email: 'x' })
    b.store.transaction(() => (b.items.insert({ id: 2, email: 'x' }), b.lines.insert({ id: 1 })))
    b.lines.insert({ id: 2 })
    const { items, lines, storage } = await converge()
    expect([
      ids(items.find()),
      ids(lines.find()),
      storage.conflicts().map(({ reason, changes }) => [reason, changes.length]),
    ]).to.eql([[1], [2], [['unique', 2]]])
  })

  it('take back the state in a commit that loses', async () => {
    const { a, b, converge } = await twoTabs([], {
      config: { state: { n: 0 }, collections: { items: collection({ unique: ['email'] }) } },
      state: true,
    })
    a.items.insert({ id: 1, email: 'x' })
    b.store.transaction(() => (b.items.insert({ id: 2, email: 'x' }), b.state.n(1)))
    expect((await converge()).state.n()).to.equal(0)
  })

  it('bring nothing back when one that is behind adds a module with `initial` data', async () => {
    const name = databaseName()
    const [module, initial] = [
      { state: { n: 0 }, collections: { notes: collection() } },
      { state: { late: { n: 1 } }, collections: { 'late.notes': [{ id: 1 }] } },
    ]
    const a = await openTab(name, { state: true })
    a.items.insert({ id: 'gone' })
    a.store.extend('late', { state: module.state }).state.late.n(2)
    await a.storage.flush()
    const b = await openTab(name, { state: true, initial })
    silenceTabs()
    a.items.replace(range(5000, (id) => ({ id })))
    await a.storage.flush()
    const { state, collections } = b.store.extend('late', module)
    await b.storage.flush()
    expect([b.items.get('gone'), state.late.n(), collections.late.notes.count()]).to.eql([undefined, 2, 1])
  })

  it('catch up after sleeping through a compaction, with their own edits on top', async () => {
    const { name, a, b, converge } = await twoTabs([{ id: 'kept', x: 0 }, { id: 'gone' }])
    a.items.remove('gone')
    a.items.update('kept', { x: 1 })
    a.lines.insert(range(5000, (id) => ({ id })))
    await a.storage.flush()
    expect((await dump(name)).log).to.eql([])
    const row = b.items.row('kept')
    row.$at('y')(1)
    expect([(await converge()).items.find(), b.items.row('kept') === row]).to.eql([
      [{ id: 'kept', x: 1, y: 1 }],
      true,
    ])
  })

  it('follow a compaction without reading the snapshot, if they were up to date', async () => {
    const { name, a, b } = await twoTabs([{ id: 1 }])
    let chunksRead = 0
    for (const method of ['get', 'getAll'])
      stub(
        IDBObjectStore.prototype,
        method,
        (original) =>
          function (...args) {
            return ((chunksRead += this.name === 'chunks'), original.apply(this, args))
          },
      )
    for (let n = 0; n < 12; n++) {
      a.items.update(1, { text: String(n).repeat(8000) })
      await a.storage.flush()
      await b.storage.flush()
    }
    const readByTabs = chunksRead
    expect([(await dump(name)).chunks.length, readByTabs, b.items.get(1)]).to.eql([1, 0, a.items.get(1)])
  })
})
