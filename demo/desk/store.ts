import ko from 'knockout'
import { createStore } from 'knockout-depot'
import type { Draft } from 'knockout-depot/collections'
import { persist } from 'knockout-depot/persistence'
import { rest, sync } from 'knockout-depot/sync'
import { customers, lines, orders, type Order } from './model.js'

const state = {
  user: ko.observable<string | null>(null),
  search: ko.observable(''),
  country: ko.observable<string>(),
  sort: ko.observable<string>('-date'),
  /** The order in the dialog. It is stored, so a reload loses no typing. */
  draft: ko.observable<Draft<Order> | null>(null),
}

const find = {
  'customer.country': state.country,
  $search: { text: state.search, in: ['customer.name', 'lines.item'], typos: true },
} as const

const remote = (name: string) => rest({ url: `api/${name}`, serverKeys: true, interval: 30_000 })

export const store = createStore(
  {
    state,
    collections: { customers, orders, lines },
    views: {
      grid: orders.view({ find, sort: state.sort, limit: 12 }),
      months: orders.aggregate({ find, groupBy: 'month', values: { total: { $sum: 'amount' } } }),
      customers: customers.view({ sort: 'name' }),
    },
  },
  {
    plugins: {
      storage: persist({ name: 'order-desk', state: ['user', 'draft'] }),
      sync: sync(
        { customers: remote('customers'), orders: remote('orders'), lines: remote('lines') },
        { user: state.user },
      ),
    },
  },
)
