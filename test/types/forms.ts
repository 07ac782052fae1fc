import { createStore } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'

interface Line {
  id: number
  orderId: number
  qty: number
}
interface Job {
  id: number
  due: string
  parts: { id: number; sku: string; qty: number }[]
}

const { jobs, plain, orders } = createStore({
  collections: {
    jobs: collection<Job>({ lists: { parts: 'id' }, fields: { due: 'day', 'parts.qty': 'number' } }),
    plain: collection<Job>(),
    orders: collection<{ id: number }, { lines: Line[] }>({
      relations: { lines: { from: 'lines', by: 'orderId' } },
    }),
  },
}).collections

const draft = jobs.draft(5)
draft.parts.push({ sku: '', qty: 1 })
draft.parts()[0].qty('3')
draft.parts.remove(draft.parts()[0])
draft.due(new Date())
jobs.view()()[0].parts()[0].sku().toUpperCase()
// @ts-expect-error A misspelt field of a line.
draft.parts()[0].qyt('3')
// @ts-expect-error The same in a new line.
draft.parts.push({ skew: '' })
// @ts-expect-error An item has no such key field.
collection<Job>({ lists: { parts: 'key' } })
plain.draft(5).parts()[0].qty.toFixed()

const order = orders.draft(9, { with: ['lines'] })
order.lines.push({ qty: 1 })
order.lines()[0].qty.message()?.trim()
// @ts-expect-error A misspelt field of a related line.
order.lines()[0].qyt()
// @ts-expect-error A misspelt relation.
orders.draft(9, { with: ['line'] })
export const verdict: Promise<'synced' | 'pending' | 'failed' | 'invalid'> = order.$submit()
