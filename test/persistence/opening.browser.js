import { expect } from 'chai'
import ko from 'knockout'
import { collection, mirror } from 'knockout-depot/collections'
import { network, offline, openSynced, restItems, restServer } from '../support/network.js'
import {
  databaseName,
  failOpens,
  openTab,
  quickenTimers,
  rawAccess,
  rawDump,
  startTab,
} from '../support/storage.js'
import { ids, range, rejects, sleep, stub, until } from '../support/tools.js'

const withList = { config: { state: { list: [] }, collections: { items: collection() } }, state: true }
const reasonsOf = (storage) => storage.conflicts().map(({ reason, changes }) => [reason, changes[0].after])

async function stored(write, options) {
  const name = databaseName()
  const tab = await openTab(name, options)
  write(tab)
  await tab.storage.close()
  return name
}

describe('a failed open', () => {
  beforeEach(() => quickenTimers())

  it('is tried again before the app runs in memory', async () => {
    const name = await stored(({ items }) => items.insert({ id: 1 }))
    let failures = 3
    failOpens(() => failures-- > 0)
    const { storage, items } = await openTab(name)
    expect([storage.status(), items.count()]).to.eql(['saved', 1])
  })

  it('Law 12: lets stored state win over a write made without it, which goes to conflicts()', async () => {
    const name = await stored(({ state }) => state.list(range(100)), withList)
    const mend = failOpens()
    const { state, storage } = await openTab(name, withList)
    state.list.push('unseen')
    mend()
    await storage.flush()
    for (const tab of [{ state, storage }, await openTab(name, withList)])
      expect([tab.state.list(), reasonsOf(tab.storage)]).to.eql([range(100), [['unseen', ['unseen']]]])
  })

  it('lets a stored document win over one that onInitialize or a mirror seeds, and adds the new ones', async () => {
    const name = await stored(({ items }) => items.insert([1, 2, 4].map((id) => ({ id, text: 'stored' }))))
    const mend = failOpens()
    const onInitialize = ({ collections }) =>
      collections.items.insert([{ id: 1, text: 'seed' }, { id: 3 }, { id: 4 }])
    const { store, items, storage } = startTab(name, {
      config: { collections: { items: collection() }, onInitialize },
    })
    mirror(ko.observableArray([{ id: 2, text: 'seed' }]), items, { create: (doc) => ({ ...doc }) })
    await store.ready
    items.remove(4)
    mend()
    await storage.flush()
    const next = await openTab(name)
    expect(next.items.find().map(({ id, text }) => [id, text])).to.eql([
      [1, 'stored'],
      [2, 'stored'],
      [3, undefined],
      [4, 'stored'],
    ])
    expect(reasonsOf(next.storage).map(([reason, { id }]) => [reason, id])).to.have.deep.members([
      ['unseen', 1],
      ['unseen', 2],
    ])
  })

  for (const comesBack of ['in the same page', 'in the next page']) {
    it(`never lets Monday's queued edit land on Tuesday's, when storage is back ${comesBack}`, async () => {
      const [server, line, name] = [
        await restServer({ items: [{ id: 1, text: '', n: 0 }] }),
        network(),
        databaseName(),
      ]
      const monday = await openSynced(name, restItems(server))
      line.fault = offline
      monday.items.update(1, { text: 'Monday', n: 1 })
      await monday.storage.close()
      await sleep(5)
      line.fault = undefined
      const mend = failOpens()
      let tab = await openSynced(name, restItems(server))
      tab.items.update(1, { text: 'Tuesday' })
      await tab.sync.flush()
      if (comesBack === 'in the next page') await tab.storage.close()
      mend()
      if (comesBack === 'in the next page') tab = await openSynced(name, restItems(server))
      await tab.storage.flush()
      await tab.sync.flush()
      await tab.sync.refresh()
      const expected = [{ id: 1, text: 'Tuesday', n: 1 }]
      expect([await server.list(), tab.items.find()]).to.eql([expected, expected])
      expect(reasonsOf(tab.storage)).to.eql([['unseen', { id: 1, text: 'Monday', n: 1 }]])
    })
  }

  it('queues the unsent edits of memory behind the stored ones', async () => {
    const [server, line, name] = [
      await restServer({ items: [{ id: 1, text: '' }] }),
      network(),
      databaseName(),
    ]
    const monday = await openSynced(name, restItems(server))
    line.fault = ({ method }) => (method === 'GET' ? undefined : offline())
    monday.items.insert({ id: 2 })
    await monday.storage.close()
    const mend = failOpens()
    const { items, storage, sync } = await openSynced(name, restItems(server))
    items.update(1, { text: 'Tuesday' })
    mend()
    await storage.flush()
    line.fault = undefined
    await sync.flush()
    expect((await server.applied()).map(({ body }) => body)).to.eql([{ id: 2 }, { text: 'Tuesday' }])
  })

  it('that never answers is made again', async () => {
    const name = await stored(({ items }) => items.insert({ id: 1 }))
    const restore = stub(IDBFactory.prototype, 'open', () => () => (restore(), new EventTarget()))
    const { storage, items } = await openTab(name)
    expect([storage.status(), items.count()]).to.eql(['saved', 1])
  })

  it('that takes very long blames no other tab, and loads in the end', async () => {
    const name = await stored(({ items }) => items.insert({ id: 1 }))
    const held = []
    stub(
      IDBFactory.prototype,
      'open',
      (open) =>
        function (...args) {
          const request = open.apply(this, args)
          const hold = (event) => (event.stopImmediatePropagation(), held.push(request))
          request.addEventListener('success', hold, { once: true })
          return request
        },
    )
    const { storage, items } = await openTab(name)
    expect([storage.status(), /tabs/.test(storage.error().message)]).to.eql(['unavailable', false])
    held.shift().dispatchEvent(new Event('success'))
    await until(() => storage.status() === 'saved')
    expect(items.count()).to.equal(1)
    await sleep(50)
    for (const request of held) request.dispatchEvent(new Event('success'))
  })

  it("reports Chromium's dataLoss as WIPED", async () => {
    stub(
      IDBFactory.prototype,
      'open',
      (open) =>
        function (...args) {
          const request = open.apply(this, args)
          request.addEventListener('upgradeneeded', (event) =>
            Object.defineProperty(event, 'dataLoss', { value: 'total' }),
          )
          return request
        },
    )
    expect((await openTab(databaseName())).errors.map(({ code }) => code)).to.eql(['WIPED'])
  })
})

describe('clear() always works', () => {
  const secret = ({ items }) => items.insert({ id: 'private' })
  async function expectEmpty(name, options) {
    const { items, storage } = await openTab(name, options)
    expect([items.count(), storage.status(), (await rawDump(name)).chunks]).to.eql([0, 'saved', []])
  }

  it('in an outdated tab, and the newer tab is logged out too', async () => {
    const name = await stored(secret)
    const [old, newer] = [await openTab(name), await openTab(name, { version: 2 })]
    await until(() => old.storage.status() === 'outdated')
    await old.storage.clear()
    await until(() => !newer.items.count())
    await newer.storage.flush()
    await expectEmpty(name, { version: 2 })
  })

  it('in an outdated tab with a save under way, although the newer tab upgrades again straight after', async () => {
    const name = await stored(secret)
    const [old, newer] = [await openTab(name), await openTab(name, { version: 2 })]
    await until(() => old.storage.status() === 'outdated')
    old.storage.flush().catch(() => undefined)
    await Promise.resolve()
    await old.storage.clear()
    await until(() => !newer.items.count())
    await newer.storage.flush()
    await expectEmpty(name, { version: 2 })
  })

  for (const newer of [{ version: 2 }, { format: 4 }]) {
    it(`after a release with a newer ${Object.keys(newer)} was rolled back, and the app goes on`, async () => {
      const name = await stored(secret)
      const [[, head]] = (await rawDump(name)).meta
      await rawAccess(name, ({ meta }) => void meta.put({ ...head, ...newer }, 'head'))
      const { store, storage, items } = startTab(name)
      await rejects(store.ready, 'OUTDATED')
      await storage.clear()
      await expectEmpty(name)
      items.insert({ id: 'next' })
      await storage.flush()
      expect(ids((await openTab(name)).items.find())).to.eql(['next'])
    })
  }

  it('on a damaged database', async () => {
    const name = await stored(secret)
    await rawAccess(name, ({ meta }) => void meta.put(7, 'head'))
    const { store, storage } = startTab(name)
    await rejects(store.ready, 'DAMAGED')
    await storage.clear()
    await expectEmpty(name)
  })

  it('on one that will not open: the next page finishes it', async () => {
    quickenTimers()
    const name = await stored(secret)
    const mend = failOpens()
    const { storage } = await openTab(name)
    await storage.clear()
    await storage.close()
    mend()
    await expectEmpty(name)
    const next = await openTab(name)
    next.items.insert({ id: 'kept' })
    await next.storage.close()
    expect((await openTab(name)).items.count()).to.equal(1)
  })
})

describe('persistent and usage()', () => {
  it('ask the browser, and tell its answer', async () => {
    let asked = 0
    if (navigator.storage) stub(navigator.storage, 'persist', () => async () => ++asked > 0)
    await openTab(databaseName())
    const { storage } = await openTab(databaseName(), { persistent: true })
    const { used, quota, persistent } = await storage.usage()
    expect([asked, persistent]).to.eql([navigator.storage ? 1 : 0, false])
    if (navigator.storage?.estimate) expect(used).to.be.within(1, quota)
    else expect([used, quota]).to.eql([undefined, undefined])
  })
})
