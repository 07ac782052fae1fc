import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'

type Customer = { id: number; name: string }
type Order = { id: number; customerId: number; amount: number }
type Line = { id: number; orderId: number; quantity: number }

const { customers, orders, lines } = createStore({
  collections: {
    customers: collection<Customer>(),
    lines: collection<Line>(),
    orders: collection<Order, { customer: Customer; lines: Line[]; isLarge: boolean }>({
      computed: { isLarge: ({ amount }) => amount > 100 },
      relations: {
        customer: { to: 'customers', by: 'customerId', onDelete: 'restrict' },
        lines: { from: 'lines', by: 'orderId', onDelete: 'cascade' },
      },
    }),
  },
}).collections
customers.insert({ id: 1, name: 'Harbour Bakery' })
orders.insert({ id: 1, customerId: 1, amount: 150 })
lines.insert({ id: 1, orderId: 1, quantity: 6 })

orders.count({ 'customer.name': /^Harbour/, 'lines.quantity': { $gt: 5 }, isLarge: true }) // → 1
orders.row(1)?.customer()?.name() // → 'Harbour Bakery'
orders.remove(1)
lines.count() // → 0
