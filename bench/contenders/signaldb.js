import { Collection, createIndex } from '@signaldb/core'

export function live(docs, { country, offset, limit }) {
  const cities = new Collection({ memory: docs, indices: [createIndex('country')] })
  return {
    window: () =>
      cities.find(country ? { country } : {}, { sort: { population: -1 }, skip: offset, limit }).fetch(),
    update: (id, population) => cities.updateOne({ id }, { $set: { population } }),
    remove: (id) => cities.removeOne({ id }),
    add: (doc) => cities.insert(doc),
    turn: (to) => (offset = to),
  }
}
