import { collection } from 'knockout-depot/collections'
import { makeStore } from './tools.js'

export const sizeOf = ({ amount }) => (amount >= 10 ? 'large' : 'small')

/** Customers, their orders, and those orders' lines. The options give each relation's `onDelete`. */
export function shopCollections({ customer, lines } = {}) {
  return {
    customers: collection({ relations: { orders: { from: 'orders', by: 'customerId' } } }),
    orders: collection({
      indices: ['size'],
      computed: { size: sizeOf },
      relations: {
        customer: { to: 'customers', by: 'customerId', onDelete: customer },
        lines: { from: 'lines', by: 'orderId', onDelete: lines },
      },
    }),
    lines: collection({ relations: { order: { to: 'orders', by: 'orderId' } } }),
  }
}

export function makeShop(onDelete, options) {
  const store = makeStore({ collections: shopCollections(onDelete) }, options)
  return { store, ...store.collections }
}
