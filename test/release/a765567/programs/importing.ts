import { readDocuments, writeDocuments } from 'knockout-depot/collections'

const exported = '{"_id":{"$oid":"65f1"},"at":{"$date":"2026-03-31T00:00:00Z"}}\n{"_id":2}'
await readDocuments(exported) // → [{ _id: '65f1', at: new Date('2026-03-31') }, { _id: 2 }]

const sheet = 'zip;price;due\n01234;1.234,50;31.03.2026'
await readDocuments(sheet, { fields: { due: 'date' } }) // → [{ zip: '01234', price: 1234.5, due: new Date('2026-03-31') }]

const file = writeDocuments([{ note: '=1+1', count: null }], { format: 'csv' })
await readDocuments(file) // → [{ note: '=1+1', count: null }]
