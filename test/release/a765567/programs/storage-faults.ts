import { createStore, DepotError } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { persist } from 'knockout-depot/persistence'

const store = createStore(
  { collections: { notes: collection() } },
  { plugins: { storage: persist({ name: 'safe' }) } },
)
const { storage } = store.plugins
await store.ready.catch(async (error: DepotError) => {
  if (error.code !== 'DAMAGED') throw error
  const { lost } = await storage.salvage()
  alert(`${lost} stored items could not be read.`)
  location.reload()
})
storage.status() // → 'saved'
