import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import {
  abortAfter,
  createDatabase,
  databaseName,
  deleteDatabase,
  dump,
  onDiskWrite,
  openTab,
  quickenTimers,
  rawAccess,
  rawDump,
  startTab,
} from '../support/storage.js'
import { ids, later, range, refuses, rejects, stub, until, watch } from '../support/tools.js'
import { logEntry } from '../support/records.js'

const countsIn = async (name) => {
  const { items, lines, storage } = await openTab(name)
  await storage.close()
  return [items.count(), lines.count()]
}

describe('storage faults', () => {
  for (const [table, text] of [
    ['log', ''],
    ['chunks', 'x'.repeat(200)],
  ]) {
    it(`Law 3: 500 orders and 500 lines are on disk whole or not at all, when writing the ${table} aborts`, async () => {
      const name = databaseName()
      const { store, items, lines, storage } = await openTab(name)
      items.insert({ id: 'earlier' })
      await storage.flush()
      const mend = onDiskWrite(
        (written, value, request) => written === table && value.space !== 'docs:items' && abortAfter(request),
      )
      store.transaction(() =>
        [items, lines].forEach((each) => each.insert(range(500, (id) => ({ id, ...(text && { text }) })))),
      )
      await rejects(storage.flush(), 'STORAGE')
      expect(await countsIn(name)).to.eql([1, 0])
      mend()
      await storage.flush()
      expect(await countsIn(name)).to.eql([501, 500])
    })
  }

  it('Law 7: a quota error inside an abort is called quota, the edit stays, and a later try stores it', async () => {
    const name = databaseName()
    const { items, storage, errors } = await openTab(name)
    const statuses = watch(storage.status)
    const mend = onDiskWrite((_table, _value, request) => abortAfter(request, 'QuotaExceededError'))
    items.insert({ id: 1 })
    await rejects(storage.flush(), 'QUOTA', 'quota')
    items.insert({ id: 2 })
    await rejects(storage.flush(), 'QUOTA')
    expect([statuses, storage.error().code, items.count(), errors.length]).to.eql([
      ['saving', 'error'],
      'QUOTA',
      2,
      1,
    ])
    mend()
    await until(() => storage.status() === 'saved')
    expect([storage.error(), await countsIn(name)]).to.eql([null, [2, 0]])
  })

  it('append to the log when there is no room to compact', async () => {
    const name = databaseName()
    const { items, storage, errors } = await openTab(name)
    onDiskWrite((table, _value, request) => table === 'chunks' && abortAfter(request, 'QuotaExceededError'))
    items.insert(range(5000, (id) => ({ id })))
    await storage.flush()
    expect([errors, await countsIn(name)]).to.eql([[], [5000, 0]])
  })

  it('reconnect when the connection is closed underneath, and are never `saved` without saving', async () => {
    const [name, connections] = [databaseName(), []]
    onDiskWrite((_table, _value, { transaction }) => connections.push(transaction.db))
    const { items, storage } = await openTab(name)
    for (const id of [1, 2]) {
      connections.at(-1).close()
      items.insert({ id })
      await until(() => storage.status() === 'saved')
      expect(await countsIn(name)).to.eql([id, 0])
    }
    expect(new Set(connections).size).to.equal(3)
  })

  it('restore from memory a database that the browser wiped, beside what a new tab wrote', async () => {
    const name = databaseName()
    const old = await openTab(name)
    old.items.insert({ id: 1 })
    await old.storage.flush()
    await deleteDatabase(name)
    const fresh = await openTab(name)
    fresh.items.insert({ id: 2 })
    old.items.update(1, { n: 1 })
    await until(() =>
      [old, fresh].every(
        ({ items, storage }) => items.count() === 2 && items.get(1).n && storage.status() === 'saved',
      ),
    )
    expect([fresh.items.find(), old.errors.map(({ code }) => code), await countsIn(name)]).to.eql([
      [{ id: 1, n: 1 }, { id: 2 }],
      ['WIPED'],
      [2, 0],
    ])
    await fresh.storage.close()
    await deleteDatabase(name)
    await until(() => old.errors.length === 2 && old.storage.status() === 'saved')
    expect(await countsIn(name)).to.eql([2, 0])
  })

  const withoutIndexedDB = (descriptor) => {
    const original = Object.getOwnPropertyDescriptor(window, 'indexedDB')
    const restore = () =>
      original ? Object.defineProperty(window, 'indexedDB', original) : delete window.indexedDB
    Object.defineProperty(window, 'indexedDB', { ...descriptor, configurable: true })
    later(restore)
    return restore
  }
  const refuse = () => {
    throw new DOMException('Denied', 'SecurityError')
  }
  const absences = {
    'is missing': () => withoutIndexedDB({ value: undefined }),
    'may not be touched': () => withoutIndexedDB({ get: refuse }),
    'refuses to open': () => stub(IDBFactory.prototype, 'open', () => refuse),
  }
  for (const [absence, begin] of Object.entries(absences)) {
    it(`run in memory when IndexedDB ${absence}, and store it all when it is back`, async () => {
      const name = databaseName()
      const earlier = await openTab(name)
      earlier.items.insert({ id: 'earlier' })
      await earlier.storage.close()
      quickenTimers()
      const mend = begin()
      const { items, storage } = await openTab(name)
      items.insert({ id: 1, n: 0 })
      for (let n = 1; n <= 1200; n++) items.update(1, { n })
      await rejects(storage.flush(), 'UNAVAILABLE')
      expect([storage.status(), storage.error().code, items.count()]).to.eql([
        'unavailable',
        'UNAVAILABLE',
        1,
      ])
      mend()
      await storage.flush()
      expect([storage.status(), (await openTab(name)).items.find()]).to.eql([
        'saved',
        [{ id: 1, n: 1200 }, { id: 'earlier' }],
      ])
    })
  }

  const damages = {
    'a missing head': ({ meta }) => meta.delete('head'),
    'a garbled head': ({ meta }) => meta.put('x', 'head'),
    'a missing chunk': ({ chunks }) => chunks.delete(1),
    'a garbled chunk': ({ chunks }) => chunks.put({ space: 'docs:items', keys: [1], values: [null] }, 1),
    'a gap in the log': ({ log }) => log.delete(3),
    'a garbled log entry': ({ log }) => log.put({ seq: 4, weight: 0, ops: [7] }, 4),
    'an edit to nothing': ({ log }) =>
      log.put(logEntry(4, [{ space: 'docs:items', key: 'none', edits: [[['a'], 1]] }]), 4),
  }
  for (const [damage, inflict] of Object.entries(damages)) {
    it(`report ${damage}, write nothing, and load once it is mended`, async () => {
      const name = databaseName()
      const first = await openTab(name)
      for (const docs of [range(5000, (id) => ({ id })), { id: 'a' }, { id: 'b' }])
        await (first.items.insert(docs), first.storage.flush())
      await first.storage.close()
      const sound = await rawDump(name)
      await rawAccess(name, (tables) => void inflict(tables))
      const damaged = await dump(name)
      const { store, storage, items, state } = startTab(name, {
        config: { state: { n: 0 }, collections: { items: collection() } },
        state: true,
      })
      await rejects(store.ready, 'DAMAGED')
      state.n(1)
      refuses(() => items.insert({}), 'NOT_READY')
      await rejects(storage.flush(), 'DAMAGED')
      expect([storage.status(), items.count(), await dump(name)]).to.eql(['error', 0, damaged])
      await rawAccess(name, (tables) =>
        Object.entries(sound).forEach(([table, records]) =>
          records.forEach(([key, value]) => tables[table].put(value, key)),
        ),
      )
      await storage.flush()
      expect([storage.status(), items.count()]).to.eql(['saved', 5002])
    })
  }

  it('keep edits when damage appears under a running tab, and start afresh on clear()', async () => {
    const name = databaseName()
    const { items, storage } = await openTab(name)
    await rawAccess(
      name,
      ({ log }) => void log.put(logEntry(2, [{ space: 'docs:items', key: 9, edits: [] }]), 2),
    )
    items.insert({ id: 1 })
    await rejects(storage.flush(), 'DAMAGED')
    expect([ids(items.find()), (await dump(name)).log.length]).to.eql([[1], 1])
    await storage.clear()
    expect([storage.status(), await countsIn(name)]).to.eql(['saved', [0, 0]])
  })

  it('refuse stored documents whose key field has changed without a migration', async () => {
    const name = databaseName()
    const first = await openTab(name)
    first.items.insert({ id: 1 })
    await first.storage.close()
    await rejects(
      startTab(name, { config: { collections: { items: collection({ key: '_id' }) } } }).store.ready,
      'BAD_KEY',
      '_id',
    )
    expect(await countsIn(name)).to.eql([1, 0])
  })

  it("leave alone another program's database of the same name", async () => {
    for (const version of [1, 10, 50]) {
      const [name, content] = [databaseName(), { friends: [[1, 'Ann']] }]
      await createDatabase(name, version, content)
      stub(console, 'warn', () => () => {})
      await rejects(startTab(name).store.ready, 'NAME_CLASH', name)
      expect(await dump(name)).to.eql(content)
    }
  })

  it('go on saving when a subscriber to the status or the progress throws', async () => {
    const name = databaseName()
    const { items, storage, errors } = await openTab(name)
    for (const observable of [storage.status, storage.progress]) observable.subscribe(() => JSON.parse('{'))
    items.insert(range(5000, (id) => ({ id })))
    await storage.flush()
    expect([errors.every((error) => error instanceof SyntaxError), await countsIn(name)]).to.eql([
      true,
      [5000, 0],
    ])
  })
})
