import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import { encrypt } from 'knockout-depot/encryption'
import { sync } from 'knockout-depot/sync'
import { offline } from '../support/network.js'
import { spoiled } from '../support/records.js'
import { createDatabase, databaseName, openTab, rawAccess, rawDump, startTab } from '../support/storage.js'
import { range, rejects, until } from '../support/tools.js'
import * as fixture from './fixtures/format-1.js'

async function spoil(name, table, position, change = spoiled) {
  const [key, record] = (await rawDump(name))[table].at(position)
  await rawAccess(
    name,
    (tables) => void (change ? tables[table].put(change(record), key) : tables[table].delete(key)),
  )
}

for (const [how, options] of [
  ['salvage()', {}],
  ['salvage(), encrypted', { encryption: encrypt({ key: new Uint8Array(32) }) }],
]) {
  describe(how, () => {
    /** 5,000 documents in the snapshot, a file, and ten queued edits in ten log entries. */
    async function fill() {
      const [name, checkpoints] = [databaseName(), []]
      const remote = {
        push: offline,
        pull: async ({ checkpoint }) => (checkpoints.push(checkpoint), { documents: [], checkpoint: 'here' }),
      }
      const start = () => startTab(name, { ...options, plugins: { sync: sync({ lines: remote }) } })
      const tab = start()
      await tab.store.ready
      await tab.sync.refresh()
      tab.items.insert([...range(5000, (id) => ({ id })), { id: 'photo', blob: new Blob(['bytes']) }])
      await tab.storage.flush()
      for (let id = 0; id < 10; id++) await (tab.lines.insert({ id }), tab.storage.flush())
      return { name, start, checkpoints, tab }
    }

    const damages = {
      'one bit of a chunk': [(name) => spoil(name, 'chunks', 2), [4001, 10, 1000]],
      'a missing chunk': [(name) => spoil(name, 'chunks', 0, null), [4001, 10, 1000]],
      'the last log entry': [(name) => spoil(name, 'log', -1), [5001, 9, 1]],
      'a log entry in the middle': [(name) => spoil(name, 'log', 4, null), [5001, 9, 1]],
      'the head': [(name) => spoil(name, 'meta', 0), [5001, 10, 0]],
      'a missing file': [(name) => spoil(name, 'files', 0, null), [5001, 10, 1]],
    }
    for (const [damage, [inflict, [documents, queued, lost]]] of Object.entries(damages)) {
      it(`Law 12: keeps all that is readable, and counts the rest, after ${damage}`, async () => {
        const { name, start, checkpoints, tab } = await fill()
        await tab.storage.close()
        await inflict(name)
        const { store, storage, items, sync } = start()
        await rejects(store.ready, 'DAMAGED', 'salvage()')
        checkpoints.length = 0
        expect(await storage.salvage()).to.eql({ kept: documents + 2 * queued, lost })
        expect([storage.status(), items.count(), sync.pending()]).to.eql(['saved', documents, queued])
        await until(() => checkpoints.length)
        items.insert({ id: 'after' })
        await storage.close()
        expect([checkpoints[0], (await openTab(name, options)).items.count()]).to.eql([
          undefined,
          documents + 1,
        ])
      })
    }

    it('gets back what was lost from a tab that still has it', async () => {
      const { name, start, tab } = await fill()
      await spoil(name, 'chunks', 2)
      const { store, storage, items } = start()
      await rejects(store.ready, 'DAMAGED')
      await storage.salvage()
      await tab.storage.flush()
      await until(() => items.count() === 5001)
    })

    it('changes nothing but the checkpoints in a sound database', async () => {
      const { tab } = await fill()
      const before = tab.store.snapshot()
      expect([await tab.storage.salvage(), tab.store.snapshot(), tab.errors]).to.eql([
        { kept: 5021, lost: 0 },
        before,
        [],
      ])
    })
  })
}

describe('salvage()', () => {
  it('does without both heads', async () => {
    const name = databaseName()
    const first = await openTab(name)
    for (const docs of [range(5000, (id) => ({ id })), { id: 'last' }])
      await (first.items.insert(docs), first.storage.flush())
    await first.storage.close()
    await rawAccess(name, ({ meta }) => void meta.clear())
    const { store, storage } = startTab(name)
    await rejects(store.ready, 'DAMAGED')
    expect(await storage.salvage()).to.eql({ kept: 5001, lost: 0 })
  })

  it('keeps the other documents of a spoiled chunk in format 1, and its outbox', async () => {
    const [name, content] = [databaseName(), structuredClone(fixture.content)]
    content.chunks[0][1].values[1] = null
    await createDatabase(name, fixture.databaseVersion, content)
    const plugins = { sync: sync({ notes: { pull: offline, push: offline } }) }
    const tab = startTab(name, { config: { collections: { notes: collection() } }, version: 2, plugins })
    await rejects(tab.store.ready, 'DAMAGED')
    expect((await tab.storage.salvage()).lost).to.equal(1)
    expect([tab.notes.find(), tab.sync.pending()]).to.eql([fixture.snapshot.collections.notes.slice(0, 2), 1])
  })
})
