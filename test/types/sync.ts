import { createStore, type Config, type Plugin } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { persist } from 'knockout-depot/persistence'
import { rest, sync, type Remote, type Sync } from 'knockout-depot/sync'

const config = { collections: { orders: collection(), lines: collection() } }
const storage = persist({ name: 'shop' })
const remote = rest({ url: '/orders' })

createStore(config, { plugins: { storage, sync: sync({ orders: remote }) } }).plugins.sync.pending()
// @ts-expect-error -- a misspelt collection
createStore(config, { plugins: { storage, sync: sync({ orders: remote, linse: remote }) } })

// A module may bring the collection later.
createStore(config, { plugins: { storage, sync: sync({ 'stock.parts': remote }) } })

// Names that the compiler does not know pass.
const byName: Record<string, Remote> = { orders: remote }
const declared: Plugin<Sync> = sync({ orders: remote })
createStore(config, { plugins: { storage, first: sync(byName), second: declared } })

export function withSync<C extends Config>(given: C) {
  return createStore(given, { plugins: { storage, sync: sync({ orders: remote }) } })
}

export function withPlugins<P extends Record<string, Plugin<unknown>>>(plugins: P) {
  return createStore(config, { plugins })
}

export function withRemotes<Name extends string>(remotes: Record<Name, Remote>) {
  return createStore(config, { plugins: { storage, sync: sync(remotes) } })
}

export function withAnyRemotes<Remotes extends Record<string, Remote>>(remotes: Remotes) {
  return createStore(config, { plugins: { storage, sync: sync(remotes) } })
}
