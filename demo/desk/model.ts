import { collection } from 'knockout-depot/collections'
import { z } from 'zod'

export interface Customer {
  id: number
  name: string
}

const line = z.object({
  id: z.number(),
  item: z.string().min(1, 'Name the item.'),
  quantity: z.number('Enter a quantity.').int('Enter a whole number.').gt(0, 'Enter 1 or more.'),
  price: z.number('Enter a price.').gte(0, 'Enter 0 or more.'),
})

const order = z.object({
  id: z.number(),
  customerId: z.number('Choose a customer.'),
  date: z.iso.date('Enter a date.'),
  reference: z.string(),
  status: z.enum(['open', 'shipped']),
  /** A file until it has been sent, and then its address. */
  attachment: z.union([z.file(), z.string()]).nullish(),
  lines: z.array(line).min(1, 'Add a line.'),
})

export type Order = z.infer<typeof order>

export const customers = collection<Customer>()

export const orders = collection<Order, { customer: Customer; total: number }>({
  schema: order,
  lists: { lines: 'id' },
  fields: {
    customerId: 'number',
    date: 'day',

    'lines.quantity': 'number',
    'lines.price': 'number',
  },
  relations: { customer: { to: 'customers', by: 'customerId' } },
  computed: { total: ({ lines }) => lines.reduce((sum, { quantity, price }) => sum + quantity * price, 0) },
})
