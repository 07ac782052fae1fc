import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import { encrypt } from 'knockout-depot/encryption'
import { persist } from 'knockout-depot/persistence'
import { sync } from 'knockout-depot/sync'
import { checksum } from '../../dist/esm/persistence/format/bytes.js'
import * as format1 from '../release/11c5b17/database.js'
import { offline } from '../support/network.js'
import { spoiled } from '../support/records.js'
import {
  abortAfter,
  createDatabase,
  databaseName,
  onDiskWrite,
  openTab,
  rawAccess,
  rawDump,
  silenceTabs,
  startTab,
  textOnDisk,
} from '../support/storage.js'
import { deferred, later, range, refuses, rejects, sleep, until } from '../support/tools.js'

const keyed = (byte) => encrypt({ key: new Uint8Array(32).fill(byte) })
const app = (encryption, more) => ({
  config: { state: { secretPath: '' }, collections: { secretCollection: collection() } },
  state: true,
  plugins: { sync: sync({ secretCollection: { pull: offline, push: offline } }) },
  encryption,
  ...more,
})

async function filled(encryption) {
  const name = databaseName()
  const { secretCollection: items, state, storage } = await openTab(name, app(encryption))
  items.insert(range(1500, (n) => ({ id: `secret key ${n}`, secretField: 'secret value' })))
  await storage.flush()
  items.insert({ id: 'file', file: new File(['secret bytes'], 'secret.txt') })
  state.secretPath('secret state')
  await storage.close()
  return name
}

async function expectWhole(name, encryption, more) {
  const { secretCollection: items, state, sync, storage } = await openTab(name, app(encryption, more))
  const seen = [items.count(), await items.get('file').file.text(), state.secretPath(), sync.pending()]
  expect(seen).to.eql([1501, 'secret bytes', 'secret state', 1501])
  await storage.close()
}

describe('encryption', () => {
  const secrets = {
    bytes: () => ({ key: new Uint8Array(32).fill(1) }),
    'an async function': () => ({ key: async () => new Uint8Array(16).buffer }),
    'a password': () => ({ password: () => 'correct horse' }),
    'a CryptoKey that cannot be exported': async () => ({
      key: await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, ['encrypt']),
    }),
  }
  for (const [kind, make] of Object.entries(secrets)) {
    it(`with ${kind} leaves no document, key, field name, state, queued edit or file readable`, async () => {
      const options = await make()
      const name = await filled(encrypt(options))
      expect(await textOnDisk(name)).to.not.include('secret')
      await expectWhole(name, encrypt(options))
    })
  }

  it('rejects ready with WRONG_KEY for another key or none, changes nothing, and still clears', async () => {
    const name = await filled(keyed(1))
    const before = await textOnDisk(name)
    const failing = encrypt({ password: () => Promise.reject(new Error('Cancelled')) })
    let tab
    for (const encryption of [undefined, failing, encrypt({ password: 'guess' }), keyed(2)]) {
      await tab?.storage.close()
      tab = startTab(name, app(encryption))
      await rejects(tab.store.ready, 'WRONG_KEY')
      tab.state.secretPath('typed early')
      await rejects(tab.storage.flush(), 'WRONG_KEY')
      await rejects(tab.storage.salvage(), 'WRONG_KEY')
      expect(await textOnDisk(name)).to.equal(before)
    }
    await tab.storage.clear()
    tab.secretCollection.insert({ id: 'secret' })
    await tab.storage.close()
    expect(await textOnDisk(name)).to.not.include('secret')
    expect((await openTab(name, app(keyed(2)))).secretCollection.count()).to.equal(1)
  })

  it("takes the next user's key after a log-out, and does not wait for a password to clear", async () => {
    let password = Promise.resolve('Ann')
    const encryption = encrypt({ password: () => password })
    const name = await filled(encryption)
    const login = deferred()
    password = login.promise
    const { storage, secretCollection: items } = startTab(name, app(encryption))
    await sleep(50)
    await storage.clear()
    items.insert({ id: 'secret' })
    login.resolve('Bob')
    await storage.close()
    expect((await openTab(name, app(encrypt({ password: 'Bob' })))).secretCollection.count()).to.equal(1)
  })

  it('converts what is stored when it is turned on, whole or not at all', async () => {
    const name = await filled(undefined)
    expect(await textOnDisk(name))
      .to.include('secret bytes')
      .and.include('secretField')
    const mend = onDiskWrite((table, _record, request) => table === 'meta' && abortAfter(request))
    const failed = await openTab(name, app(keyed(1)))
    await rejects(failed.storage.flush(), 'STORAGE')
    await failed.storage.close()
    mend()
    await expectWhole(name, undefined)
    await expectWhole(name, keyed(1))
    expect(await textOnDisk(name)).to.not.include('secret')
    await expectWhole(name, keyed(1), { version: 2, migrations: { 2: (snapshot) => snapshot } })
    expect(await textOnDisk(name)).to.not.include('secret')
  })

  it('converts format 1 too', async () => {
    const name = databaseName()
    await createDatabase(name, format1.databaseVersion, format1.content)
    const options = { config: { collections: { values: collection() } }, version: 3, encryption: keyed(1) }
    await (await openTab(name, options)).storage.close()
    expect(await textOnDisk(name)).to.not.match(/bytes of|photo|queued/)
    expect(await (await openTab(name, options)).values.get('in the log').blob.text()).to.equal(
      'bytes of in the log',
    )
  })

  it('changes its key with rekey, whole or not at all, and locks out a tab with the old one', async () => {
    const name = await filled(keyed(1))
    const [{ storage }, other] = [await openTab(name, app(keyed(1))), await openTab(name, app(keyed(1)))]
    const mend = onDiskWrite((table, _record, request) => table === 'meta' && abortAfter(request))
    await rejects(storage.rekey(keyed(2)), 'STORAGE')
    mend()
    await storage.flush()
    await expectWhole(name, keyed(1))
    await storage.rekey(keyed(2))
    await rejects(other.storage.flush(), 'WRONG_KEY')
    await rejects(startTab(name, app(keyed(1))).store.ready, 'WRONG_KEY')
    await expectWhole(name, keyed(2))
  })

  it('uses a fresh nonce for each record, and notices a forgery with a good checksum', async () => {
    const name = await filled(keyed(1))
    const { chunks, log } = await rawDump(name)
    const nonces = [...chunks, ...log].map(([, { bytes }]) => bytes.slice(0, 24).join())
    expect(new Set(nonces).size).to.equal(nonces.length).and.be.above(3)
    const [[position, chunk]] = chunks
    const context = `chunk 0 of snapshot ${chunk.seq}`
    expect(checksum(chunk.bytes, context)).to.equal(chunk.sum)
    const forged = spoiled(chunk)
    await rawAccess(
      name,
      (tables) => void tables.chunks.put({ ...forged, sum: checksum(forged.bytes, context) }, position),
    )
    await rejects(startTab(name, app(keyed(1))).store.ready, 'DAMAGED', 'tampered')
  })

  it('refuses bad options, a short key, and state that it could not hide', async () => {
    for (const options of [{}, { key: new Uint8Array(32), password: 'x' }])
      refuses(() => encrypt(options), 'BAD_ARGUMENT')
    refuses(() => persist({ name: 'x', encryption: { password: 'x' } }), 'BAD_ARGUMENT', 'encrypt()')
    await rejects(
      startTab(databaseName(), app(encrypt({ key: 'text' }))).store.ready,
      'BAD_ARGUMENT',
      'password',
    )
    const { state } = await openTab(databaseName(), app(keyed(1)))
    refuses(() => state.secretPath(new ImageData(1, 1)), 'BAD_DOCUMENT', 'state.secretPath')
  })
})

describe('a tab whose key is out of date', () => {
  const isAsked = () => !dispatchEvent(new Event('beforeunload', { cancelable: true }))
  const leave = () => ['pagehide', 'pageshow'].forEach((type) => dispatchEvent(new Event(type)))
  const parkedIn = async (name) => ({
    database: (await rawDump(name)).parked,
    localStorage: Object.keys(localStorage).filter((key) => key.includes(':parked:') && key.includes(name)),
  })
  beforeEach(() => {
    const { onbeforeunload } = window
    window.onbeforeunload = null
    later(() => (window.onbeforeunload = onbeforeunload))
  })

  for (const [change, first] of Object.entries({
    'encryption is turned on': undefined,
    'a rekey': keyed(1),
  })) {
    for (const hasHeard of [true, false]) {
      it(`parks nothing after ${change}, and warns, ${hasHeard ? 'once it has heard' : 'before it hears'}`, async () => {
        const name = databaseName()
        const old = await openTab(name, { encryption: first })
        if (!hasHeard) silenceTabs()
        const other = await openTab(name, { encryption: first ?? keyed(2) })
        if (first) await other.storage.rekey(keyed(2))
        await other.storage.close()
        if (hasHeard) await until(() => old.storage.error()?.code === 'WRONG_KEY')
        old.items.insert({ id: 'secret' })
        expect(isAsked(), 'asks before leaving').to.equal(true)
        leave()
        await rejects(old.storage.flush(), 'WRONG_KEY')
        expect(await parkedIn(name)).to.eql({ database: [], localStorage: [] })
        expect(await textOnDisk(name)).not.to.include('secret')
        expect(old.items.count(), 'kept in memory').to.equal(1)
      })
    }
  }
})

describe('a key', () => {
  it('is not left behind by a rekey that clear() interrupts', async () => {
    for (const delay of [0, 1, 2, 4, 8]) {
      const name = databaseName()
      const { items, storage } = await openTab(name, { encryption: keyed(1) })
      items.insert({ id: 1 })
      const rekeying = storage.rekey(keyed(2)).catch(({ code }) => code)
      await sleep(delay)
      await storage.clear()
      expect(await rekeying).to.be.oneOf([undefined, 'CLOSED'])
      await storage.flush()
      expect(
        (await rawDump(name)).meta.map(([, head]) => head.key),
        `after ${delay} ms`,
      ).to.eql([undefined, undefined])
    }
  })

  it('that may not encrypt rejects ready', async () => {
    const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, [
      'wrapKey',
      'unwrapKey',
    ])
    await rejects(
      startTab(databaseName(), { encryption: encrypt({ key }) }).store.ready,
      'BAD_ARGUMENT',
      'may encrypt',
    )
  })
})
