import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { persist, type Conflict } from 'knockout-depot/persistence'
import { couch, sync, type Failure, type Remote, type RemoteEdit } from 'knockout-depot/sync'

const url = `/servers/couch/depot_test_${Date.now()}`
await fetch(url, { method: 'PUT' })

const pushed: RemoteEdit[] = []
const own: Remote = {
  pull: async ({ checkpoint }) => ({ documents: checkpoint ? [] : [{ id: 1, n: 0, text: 'a' }], checkpoint: 1 }),
  push: async (edit) => void pushed.push(edit),
}
const remotes = { notes: couch({ url, onConflict: ({ mine }) => mine }), counts: own }
const store = createStore(
  { collections: { notes: collection({ key: '_id' }), counts: collection() } },
  { plugins: { storage: persist({ name: 'couch', durability: 'strict' }), sync: sync(remotes) } },
)
await store.ready
await store.plugins.sync.refresh()
store.collections.notes.insert({ _id: 'tea', text: 'Green' })
store.collections.counts.update(1, { n: 1 })
await store.plugins.sync.flush()

const stored = (await (await fetch(`${url}/tea`)).json()) as { text: string }
stored.text // → 'Green'
pushed.map(({ key, before, after }) => [key, before?.n, after?.n, after?.text]) // → [[1, 0, 1, 'a']]
const leftOver: (Failure | Conflict)[] = [...store.plugins.sync.failures(), ...store.plugins.storage.conflicts()]
leftOver // → []
await store.plugins.storage.clear()
store.collections.notes.count() // → 0
await fetch(url, { method: 'DELETE' })
