import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import { inspector } from 'knockout-depot/inspector'
import { persist } from 'knockout-depot/persistence'
import { makeStore, rejects } from '../support/tools.js'

it('a config for the browser also runs in Node.js, in memory', async () => {
  const store = makeStore(
    { collections: { items: collection() } },
    { plugins: { storage: persist({ name: 'x' }), inspector: inspector() } },
  )
  const { storage } = store.plugins
  await store.ready
  store.collections.items.insert({ id: 1 })
  await rejects(storage.flush(), 'UNAVAILABLE', 'no IndexedDB')
  expect([storage.status(), store.snapshot().collections]).to.eql(['unavailable', { items: [{ id: 1 }] }])
  await storage.clear()
  expect(store.collections.items.count()).to.equal(0)
})
