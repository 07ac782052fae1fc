import ko from 'knockout'
import { createStore, type DepotError } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { persist } from 'knockout-depot/persistence'
import { rest, sync } from 'knockout-depot/sync'

const user = ko.observable('first')
const { plugins } = createStore(
  { collections: { orders: collection() } },
  {
    plugins: {
      storage: persist({ name: 'users' }),
      sync: sync({ orders: rest({ url: '/api/orders' }) }, { user }),
    },
  },
)
await plugins.sync.refresh()

user('second')
await plugins.sync.refresh().catch((error: DepotError) => error.code) // → 'WRONG_USER'
await plugins.storage.clear()
await plugins.sync.refresh()
plugins.sync.status() // → 'idle'
