import ko from 'knockout'
import { derived, type State } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import * as actions from './cart-actions.js'

const lines = collection<{ id: string; price: number }>()
const state = {
  open: false,
  codes: [] as string[],
  coupon: null as { off: number } | null,
  prices: ko.observable<Record<string, number>>({}),
  label: derived((cart: { open(): boolean }) => (cart.open() ? 'Open' : 'Closed')),
  get now() {
    return Date.now()
  },
}

export const cart = {
  state,
  actions,
  mutations: { toggle: (root: { cart: State<typeof state> }, open: boolean) => void root.cart.open(open) },
  collections: { lines },
  views: { dear: lines.view({ sort: '-price' }) },
}
