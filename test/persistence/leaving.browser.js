// A frame that navigates is a page that leaves, in every browser. leaving.node.js has whole tabs.
import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import { encrypt } from 'knockout-depot/encryption'
import { sync } from 'knockout-depot/sync'
import { offline } from '../support/network.js'
import { abortAfter, databaseName, onDiskWrite, openTab, rawDump, textOnDisk } from '../support/storage.js'
import { ids, later, range, rejects, until } from '../support/tools.js'

const loaded = (frame) => new Promise((resolve) => frame.addEventListener('load', resolve, { once: true }))

async function openFrame(name, isEncrypted) {
  const frame = document.body.appendChild(document.createElement('iframe'))
  later(() => frame.remove())
  frame.src = '/servers/page'
  await loaded(frame)
  const page = frame.contentWindow
  await page.eval(`{
    const { createStore, collection, persist, sync, encrypt } = ko.depot
    const encryption = ${isEncrypted} ? encrypt({ key: new Uint8Array(32) }) : undefined
    const away = () => Promise.reject(new TypeError('Offline'))
    const plugins = { storage: persist({ name: '${name}', state: true, encryption }), sync: sync({ items: { pull: away, push: away } }) }
    window.store = createStore({ state: { n: 0 }, collections: { items: collection() } }, { plugins })
    window.items = store.collections.items
    store.ready
  }`)
  const leave = (code) => (page.eval(`${code}; location.href = '/servers/blank'`), loaded(frame))
  return { page, leave }
}

const reopen = (name, options) =>
  openTab(name, {
    config: { state: { n: 0 }, collections: { items: collection() } },
    state: true,
    plugins: { sync: sync({ items: { pull: offline, push: offline } }) },
    ...options,
  })

describe('a page that leaves', () => {
  for (const isEncrypted of [false, true]) {
    it(`has its last writes stored and queued, once${isEncrypted ? ', encrypted' : ''}`, async () => {
      const name = databaseName()
      for (let round = 0; round < 3; round++) {
        const { leave } = await openFrame(name, isEncrypted)
        await leave(`
          addEventListener('pagehide', () => (items.insert({ id: 'secret pagehide ${round}' }), store.state.n(store.state.n() + 1)))
          items.insert({ id: 'secret link ${round}', text: 'x'.repeat(150000) })`)
      }
      if (isEncrypted) expect(await textOnDisk(name)).to.not.include('secret')
      const { items, state, sync } = await reopen(
        name,
        isEncrypted && { encryption: encrypt({ key: new Uint8Array(32) }) },
      )
      expect([items.count(), sync.pending(), state.n(), (await rawDump(name)).parked]).to.eql([6, 6, 3, []])
    })
  }

  it('has them shown by a tab that stays, and migrated by the next version', async () => {
    const name = databaseName()
    const staying = await openTab(name)
    await (await openFrame(name, false)).leave(`addEventListener('pagehide', () => items.insert({ id: 1 }))`)
    await until(() => staying.items.count())
    await staying.storage.close()
    await (await openFrame(name, false)).leave(`addEventListener('pagehide', () => items.insert({ id: 2 }))`)
    const mark = (snapshot) => (
      snapshot.collections.items.forEach((doc) => (doc.isMigrated = true)),
      snapshot
    )
    const { items, sync } = await reopen(name, { version: 2, migrations: { 2: mark } })
    expect([items.count({ isMigrated: true }), sync.pending()]).to.eql([2, 2])
  })

  it('and returns takes nothing twice, whoever has settled its writes', async () => {
    for (const hasOther of [false, true]) {
      const name = databaseName()
      const { page } = await openFrame(name, false)
      page.eval(
        `items.insert({ id: 1, n: 0 }), document.dispatchEvent(new Event('freeze')), items.update(1, { n: 1 })`,
      )
      await until(async () => (await rawDump(name)).parked.length === 2)
      if (hasOther) {
        const other = await reopen(name)
        other.items.update(1, { n: 2 })
        await other.storage.close()
      }
      await page.eval(`document.dispatchEvent(new Event('resume')), store.plugins.storage.close()`)
      const { items, sync } = await reopen(name)
      expect([items.get(1).n, sync.pending(), page.items.get(1).n]).to.eql(hasOther ? [2, 3, 2] : [1, 2, 1])
    }
  })

  for (const isEncrypted of [false, true]) {
    it(`keeps a write made straight after clear()${isEncrypted ? ', encrypted' : ''}`, async () => {
      for (const isAwaited of [false, true]) {
        const name = databaseName()
        const { page, leave } = await openFrame(name, isEncrypted)
        await page.eval(`items.insert({ id: 'old' }), store.plugins.storage.flush()`)
        if (isAwaited) await page.eval('store.plugins.storage.clear()')
        await leave(`${isAwaited || 'store.plugins.storage.clear()'}; items.insert({ id: 'secret' })`)
        if (isEncrypted)
          expect((await textOnDisk(name)) + JSON.stringify(localStorage)).to.not.include('secret')
        const { items } = await reopen(
          name,
          isEncrypted && { encryption: encrypt({ key: new Uint8Array(32) }) },
        )
        expect([ids(items.find()), Object.keys(localStorage).filter((key) => key.includes(name))]).to.eql([
          ['secret'],
          [],
        ])
      }
    })
  }

  it('keeps the old file if the new one could not be encrypted in time', async () => {
    const name = databaseName()
    const { page, leave } = await openFrame(name, true)
    await page.eval(`items.insert({ id: 1, file: new Blob(['old']) }), store.plugins.storage.flush()`)
    await leave(`addEventListener('pagehide', () => items.update(1, { n: 1, file: new Blob(['new']) }))`)
    const { items, storage } = await reopen(name, { encryption: encrypt({ key: new Uint8Array(32) }) })
    expect([items.get(1).n, await items.get(1).file.text(), storage.conflicts().length]).to.eql([1, 'old', 1])
  })

  it('brings nothing back after a log-out that it has not heard of', async () => {
    const name = databaseName()
    const { page, leave } = await openFrame(name, false)
    page.eval(`document.dispatchEvent(new Event('freeze'))`)
    await (await openTab(name)).storage.clear()
    await leave(`items.insert({ id: 1 })`)
    expect([ids((await reopen(name)).items.find()), (await rawDump(name)).parked]).to.eql([[], []])
  })
})

describe('warnOnLeave', () => {
  const isAsked = () => !dispatchEvent(new Event('beforeunload', { cancelable: true }))

  it('makes the browser ask only while something cannot be saved', async () => {
    // Karma takes this event for a reload of its page.
    const { onbeforeunload } = window
    window.onbeforeunload = null
    later(() => (window.onbeforeunload = onbeforeunload))
    const [warning, silent] = [
      await openTab(databaseName(), { warnOnLeave: true }),
      await openTab(databaseName()),
    ]
    warning.items.insert(range(3, (id) => ({ id })))
    const asked = [isAsked()]
    await warning.storage.flush()
    const mend = onDiskWrite((_table, _value, request) => abortAfter(request))
    for (const { items, storage } of [silent, warning]) {
      items.insert({})
      await rejects(storage.flush(), 'STORAGE')
      asked.push(isAsked())
    }
    mend()
    await warning.storage.flush()
    expect([...asked, isAsked()]).to.eql([false, false, true, false])
  })
})
