import { expect } from 'chai'
import { history } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { encrypt } from 'knockout-depot/encryption'
import { sync } from 'knockout-depot/sync'
import { offline } from '../support/network.js'
import { abortAfter, databaseName, onDiskWrite, openTab, rawDump, sizeOnDisk } from '../support/storage.js'
import { range, until } from '../support/tools.js'

const fileCount = async (name) => (await rawDump(name)).files.length
const vanished = () =>
  Object.assign(new File(['gone'], 'gone.txt'), {
    arrayBuffer: () => Promise.reject(new DOMException('Gone', 'NotFoundError')),
  })

for (const [how, options] of [
  ['files', {}],
  ['encrypted files', { encryption: encrypt({ key: new Uint8Array(32) }) }],
]) {
  describe(how, () => {
    it('are stored once, apart from their documents, through edits and compactions', async () => {
      const name = databaseName()
      const first = await openTab(name, options)
      const photo = new File(['pixels'], 'a.png', { type: 'image/png', lastModified: 5 })
      first.items.insert([
        { id: 1, photo },
        { id: 2, album: [photo] },
      ])
      await first.storage.flush()
      const written = []
      onDiskWrite((table) => written.push(table))
      for (const { items, storage } of [first, await openTab(name, options)]) {
        items.update(1, { title: String(written.length).repeat(100_000) })
        await storage.flush()
      }
      const { photo: read } = (await openTab(name, options)).items.get(1)
      expect([await read.text(), read.name, read.type, read.lastModified]).to.eql([
        'pixels',
        'a.png',
        'image/png',
        5,
      ])
      expect([written.includes('chunks'), written.includes('files'), await fileCount(name)]).to.eql([
        true,
        false,
        1,
      ])
    })

    it('go with the last document or queued edit that has them, and come back with an undo', async () => {
      const [name, remote] = [databaseName(), { pull: offline, push: offline }]
      const plugins = { history: history(), sync: sync({ items: remote }) }
      const tab = await openTab(name, { ...options, plugins })
      const other = await openTab(name, options)
      const blob = new Blob(['bytes'])
      tab.items.insert({ id: 1, blob })
      tab.lines.insert({ id: 1, blob })
      await tab.storage.flush()
      tab.items.remove(1)
      tab.lines.remove(1)
      await tab.storage.flush()
      expect(await fileCount(name)).to.equal(1)
      remote.push = async () => {}
      await until(() =>
        tab.sync.flush().then(
          () => true,
          () => false,
        ),
      )
      await other.storage.flush()
      expect(await fileCount(name)).to.equal(0)
      tab.history.undo()
      await tab.storage.flush()
      expect(await (await openTab(name, options)).lines.get(1).blob.text()).to.equal('bytes')
    })

    const faults = {
      read: vanished,
      stored() {
        const blob = new Blob(['x'.repeat(1000)])
        onDiskWrite((table, record, request) => {
          if (table === 'files' && (record?.content.size ?? record?.content.length) >= 1000)
            abortAfter(request, 'UnknownError')
        })
        return blob
      },
    }
    for (const [verb, makeBad] of Object.entries(faults)) {
      it(`Law 12: are set aside when they cannot be ${verb}, and everything else is saved`, async () => {
        const name = databaseName()
        const setting = {
          ...options,
          config: { state: { avatar: null }, collections: { items: collection() } },
          state: true,
        }
        const { items, state, storage } = await openTab(name, setting)
        const bad = makeBad()
        items.insert([{ id: 1, title: 'kept', bad, good: new Blob(['good']) }, { id: 2 }])
        await storage.flush()
        state.avatar(bad)
        await storage.flush()
        expect(storage.conflicts()[0].changes[0].after.bad).to.equal(bad)
        for (const tab of [{ items, state, storage }, await openTab(name, setting)]) {
          const { good, ...rest } = tab.items.get(1)
          expect([rest, await good.text(), tab.items.count(), tab.state.avatar()]).to.eql([
            { id: 1, title: 'kept', bad: null },
            'good',
            2,
            null,
          ])
          expect(tab.storage.conflicts().map(({ reason }) => reason)).to.eql(['unstorable', 'unstorable'])
        }
        expect([storage.status(), await fileCount(name)]).to.eql(['saved', 1])
      })
    }

    it('are not blamed when nothing at all can be stored', async () => {
      const name = databaseName()
      const { items, storage } = await openTab(name, options)
      const mend = onDiskWrite((_table, _record, request) => abortAfter(request, 'UnknownError'))
      items.insert({ id: 1, blob: new Blob(['bytes']) })
      await storage.flush().catch(() => {})
      mend()
      await storage.flush()
      expect([await (await openTab(name, options)).items.get(1).blob.text(), storage.conflicts()]).to.eql([
        'bytes',
        [],
      ])
    })
  })
}

describe('queued edits', () => {
  const plugins = () => ({ sync: sync({ items: { pull: offline, push: offline } }) })

  it('take under 1 MB for 300 edits of the title of a 100 kB document', async () => {
    const name = databaseName()
    const first = await openTab(name)
    first.items.insert({ id: 1, body: 'x'.repeat(100_000) })
    await first.storage.close()
    const { items, storage, sync } = await openTab(name, { plugins: plugins() })
    for (let n = 0; n < 300; n++) {
      items.update(1, { title: `Title ${n}` })
      if (n % 10 === 9) await storage.flush()
    }
    expect([sync.pending(), (await sizeOnDisk(name)) < 1_000_000]).to.eql([300, true])
  })

  it('write no Blob again for edits of a title', async () => {
    const { items, storage } = await openTab(databaseName(), { plugins: plugins() })
    items.insert(range(20, (id) => ({ id, blob: new Blob([new Uint8Array(100_000)]) })))
    await storage.flush()
    const written = new Set()
    onDiskWrite((table) => written.add(table))
    for (let n = 0; n < 50; n++) await (items.update(n % 20, { title: n }), storage.flush())
    expect([...written]).to.eql(['log'])
  })
})

describe('a migration that clones or makes a file', () => {
  it('ends, with both files stored', async () => {
    const name = databaseName()
    const old = await openTab(name)
    old.items.insert({ id: 1, photo: new Blob(['old']) })
    await old.storage.close()
    const migrate = (snapshot) => {
      const copy = structuredClone(snapshot)
      copy.collections.items[0].note = new Blob(['new'])
      return copy
    }
    const { photo, note } = (await openTab(name, { version: 2, migrations: { 2: migrate } })).items.get(1)
    expect({ photo: await photo.text(), note: await note.text() }).to.eql({ photo: 'old', note: 'new' })
  })
})
