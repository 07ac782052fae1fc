import ko from 'knockout'
import { createStore, derived, install, type Context } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { persist } from 'knockout-depot/persistence'

interface Restaurant {
  id: number
  name: string
  cuisine: string
  rating: number
  address: { city: string }
}

const api = { restaurants: async (): Promise<Restaurant[]> => (await fetch('/restaurants')).json() }

const restaurants = collection<Restaurant>({ indices: ['cuisine', 'address.city'] })

const model = {
  state: { cuisine: 'indian', title: derived((s: { cuisine(): string }) => `Best ${s.cuisine()} food`) },
  collections: { restaurants },
  effects: { api },
}
const views = {
  indianByRating: restaurants.view({
    find: { cuisine: { $eq: 'indian' } },
    sort: '-rating',
    defaultLimit: null,
  }),
  chosen: restaurants.view(({ state }: Context<typeof model>) => ({
    find: { cuisine: state.cuisine() },
    sort: ['-rating', 'name'],
    limit: 25,
  })),
}
async function refresh({ collections, effects }: App) {
  collections.restaurants.upsert(await effects.api.restaurants())
}
const config = { ...model, views, actions: { refresh } }
type App = Context<typeof config>

const store = createStore(config, { plugins: { storage: persist({ name: 'guide' }) } })
install(store)
await store.ready
ko.applyBindings(store)

Object.assign(globalThis, { store })
