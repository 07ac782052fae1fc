import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { persist } from 'knockout-depot/persistence'
import { decoded } from './records.js'
import { later, stub } from './tools.js'

export const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result)
    request.onerror = request.onabort = () => reject(request.error)
  })

export const deleteDatabase = (name) => settled(indexedDB.deleteDatabase(name))
export const connectTo = (name) => settled(indexedDB.open(name))

/** The name of a database that is deleted after the test. */
export function databaseName() {
  const name = `test-${Math.random()}`
  later(() => deleteDatabase(name))
  return name
}

/** A store on a database, as one tab has it. It is not loaded yet. */
export function startTab(name, { config, plugins, initial, ...options } = {}) {
  const store = createStore(
    config ?? { collections: { items: collection({ unique: ['email'] }), lines: collection() } },
    {
      initial,
      plugins: { ...plugins, storage: persist({ name, ...options }) },
    },
  )
  const errors = []
  store.on('error', ({ error }) => errors.push(error))

  let isAbandoned = false
  later(async () => {
    if (isAbandoned) return
    await store.plugins.storage.close().catch(() => {})
    store.dispose()
  })
  // For a tab whose page is gone, and so is never closed.
  const abandon = () => (isAbandoned = true)
  return { store, errors, abandon, state: store.state, ...store.collections, ...store.plugins }
}

export async function openTab(name, options) {
  const tab = startTab(name, options)
  await tab.store.ready
  return tab
}

/** Works on the tables through a connection of its own, in one transaction. */
export async function rawAccess(name, work) {
  const db = await connectTo(name)
  const transaction = db.transaction(db.objectStoreNames, 'readwrite')
  const done = settled(transaction)
  const result = await work(
    Object.fromEntries([...db.objectStoreNames].map((table) => [table, transaction.objectStore(table)])),
  )
  await done
  db.close()
  return result
}

/** Every record, decoded, as `{ table: [[key, value], …] }`. */
export async function dump(name) {
  const tables = Object.entries(await rawDump(name))
  return Object.fromEntries(
    tables.map(([table, records]) => [table, records.map(([key, value]) => [key, decoded(value)])]),
  )
}

export function rawDump(name) {
  return rawAccess(name, async (tables) => {
    const read = async ([table, records]) => {
      const [keys, values] = await Promise.all([settled(records.getAllKeys()), settled(records.getAll())])
      return [table, keys.map((key, i) => [key, values[i]])]
    }
    return Object.fromEntries(await Promise.all(Object.entries(tables).map(read)))
  })
}

export async function createDatabase(name, version, content) {
  const request = indexedDB.open(name, version)
  request.onupgradeneeded = () => {
    for (const [table, records] of Object.entries(content)) {
      const created = request.result.createObjectStore(table)
      for (const [key, value] of records) created.put(value, key)
    }
  }
  ;(await settled(request)).close()
}

/** Calls `listener(table, value, request)` for each record written. Returns the function that stops it. */
export function onDiskWrite(listener) {
  const restores = ['add', 'put'].map((method) =>
    stub(
      IDBObjectStore.prototype,
      method,
      (original) =>
        function (...args) {
          const request = original.apply(this, args)
          listener(this.name, decoded(args[0]), request)
          return request
        },
    ),
  )
  return () => restores.forEach((restore) => restore())
}

/** Aborts a transaction once the request has been carried out, as a browser does when the disk is full. */
export function abortAfter(request, errorName) {
  const { transaction } = request
  request.addEventListener('success', () => {
    if (errorName)
      Object.defineProperty(transaction, 'error', {
        value: new DOMException('Injected', errorName),
        configurable: true,
      })
    try {
      transaction.abort()
    } catch {
      // Aborted already, for an earlier request.
    }
  })
}

/** Keeps tabs from hearing of each other, as if they slept. */
export function silenceTabs() {
  return stub(BroadcastChannel.prototype, 'postMessage', () => () => {})
}

/** Makes opening fail, for as long as `shouldFail` says so. Returns the function that ends it. */
export function failOpens(shouldFail = () => true) {
  return stub(
    IDBFactory.prototype,
    'open',
    (open) =>
      function (...args) {
        if (shouldFail()) throw new DOMException('The files are held by another process', 'InvalidStateError')
        return open.apply(this, args)
      },
  )
}

/** Makes the waits of up to three seconds a tenth as long. */
export function quickenTimers() {
  stub(
    globalThis,
    'setTimeout',
    (original) => (run, ms) => original(run, ms >= 100 && ms <= 3000 ? ms / 10 : ms),
  )
}

/** All that is on disk, as text: what somebody who searched the files could find. */
export async function textOnDisk(name) {
  const textOf = async (value) => {
    if (value instanceof Blob) return value.text()
    if (value instanceof Uint8Array) return new TextDecoder('latin1').decode(value)
    if (typeof value !== 'object' || !value) return String(value)
    return (await Promise.all(Object.entries(value).flat().map(textOf))).join('')
  }
  return textOf(await rawDump(name))
}

export const sizeOnDisk = async (name) => (await textOnDisk(name)).length
