import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { persist } from 'knockout-depot/persistence'

const config = { state: { ui: { theme: 'light' } }, collections: { notes: collection() } }

const first = createStore(config, { plugins: { storage: persist({ name: 'notebook', state: ['ui'] }) } })
await first.ready
first.collections.notes.insert({ id: 1, text: 'Tea' })
await first.plugins.storage.close()

const storage = persist({
  name: 'notebook',
  version: 2,
  migrations: {
    2(snapshot) {
      for (const note of snapshot.collections.notes) note.tags = []
      return snapshot
    },
  },
})
const second = createStore(config, { plugins: { storage } })
await second.ready
second.collections.notes.get(1) // → { id: 1, text: 'Tea', tags: [] }
