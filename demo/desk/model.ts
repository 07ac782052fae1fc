import { collection } from 'knockout-depot/collections'
import { z } from 'zod'

export interface Customer {
  id: number
  name: string
  country: string
}

export interface Line {
  id: number
  orderId: number
  item: string
  quantity: number
}

const order = z.object({
  id: z.number(),
  customerId: z.number('Choose a customer'),
  date: z.date('Enter a date'),
  amount: z.number('Enter an amount').gt(0, 'Must be above 0'),
  paid: z.boolean().default(false),
})
export type Order = z.infer<typeof order>

export const ORDER_FIELDS = { customerId: 'number', date: 'date', amount: 'number', paid: 'boolean' } as const

export const customers = collection<Customer>()
export const lines = collection<Line>({ fields: { id: 'number', quantity: 'number' } })
export const orders = collection<Order, { customer: Customer; lines: Line[]; month: string }>({
  schema: order,
  fields: ORDER_FIELDS,
  computed: { month: ({ date }) => date.toISOString().slice(0, 7) },
  relations: {
    customer: { to: 'customers', by: 'customerId', onDelete: 'restrict' },
    lines: { from: 'lines', by: 'orderId', onDelete: 'cascade' },
  },
})
