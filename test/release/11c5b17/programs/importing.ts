import { readDocuments } from 'knockout-depot/collections'

const exported = '{"_id":{"$oid":"65f1"},"at":{"$date":"2026-03-31T00:00:00Z"}}\n{"_id":2}'
await readDocuments(exported) // → [{ _id: '65f1', at: new Date('2026-03-31') }, { _id: 2 }]
