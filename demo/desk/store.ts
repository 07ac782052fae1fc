import ko from 'knockout'
import { createStore } from 'knockout-depot'
import { persist } from 'knockout-depot/persistence'
import { django, rest, sync } from 'knockout-depot/sync'
import { customers, orders, type Order } from './model.js'

const state = {
  user: ko.observable<string | null>(null),
  language: ko.observable<string>('en'),
  search: ko.observable(''),
  status: ko.observable<Order['status']>(),
  customerId: ko.observable<number>(),
  sort: ko.observable<string>('-id'),
}

const { search, status, customerId, sort, user } = state

const views = {
  customers: customers.view({ sort: 'name' }),
  grid: orders.view({
    find: { status, customerId, $search: { text: search, in: ['reference', 'lines.item'] } },
    sort,
    limit: 12,
  }),
}

const remotes = {
  customers: rest({ ...django, url: 'api/customers/' }),
  // The 200,000 orders stay on the server. The open ones are also kept here, for offline work.
  orders: rest({ ...django, url: 'api/orders/', onDemand: true, query: { status: 'open' } }),
}

export const store = createStore(
  { state, collections: { customers, orders }, views },
  {
    plugins: {
      storage: persist({ name: 'desk', state: ['user', 'language'] }),
      sync: sync(remotes, { user, interval: 30_000 }),
    },
  },
)
