// Imports a CSV file, in which each row is an order with one line.
import ko from 'knockout'
import { readDocuments } from 'knockout-depot/collections'
import { store } from './store.js'

type FileRow = {
  customerId: number
  date: string
  reference?: string
  item: string
  quantity: number
  price: number
}

const { orders } = store.collections
const fields = {
  customerId: 'number',
  date: 'day',
  reference: 'string',
  item: 'string',
  quantity: 'number',
  price: 'number',
} as const

/** From 0 to 1 while a file is read. */
export const importProgress = ko.observable<number | null>(null)

export async function importOrders(file: File): Promise<void> {
  importProgress(0)
  const rows = await readDocuments<FileRow>(file, { fields, onProgress: importProgress }).finally(() =>
    importProgress(null),
  )
  // One insert, so a row that the schema refuses leaves all the others out too.
  orders.insert(
    rows.map(({ customerId, date, reference = '', item, quantity, price }) => ({
      customerId,
      date,
      reference,
      status: 'open' as const,
      lines: [{ item, quantity, price }],
    })),
  )
}
