import { createIndexes, createStore } from 'tinybase'

const toRow = ({ loc, ...fields }) => ({ ...fields, lon: loc.coordinates[0], lat: loc.coordinates[1] })

/** An index whose slices are kept sorted. */
export function live(docs, { country, offset, limit }) {
  const store = createStore().setTable('cities', Object.fromEntries(docs.map((doc) => [doc.id, toRow(doc)])))
  const indexes = createIndexes(store).setIndexDefinition(
    'index',
    'cities',
    country ? 'country' : () => 'all',
    'population',
    undefined,
    (a, b) => b - a,
  )
  let ids = indexes.getSliceRowIds('index', country ?? 'all')
  indexes.addSliceRowIdsListener(
    'index',
    country ?? 'all',
    () => (ids = indexes.getSliceRowIds('index', country ?? 'all')),
  )
  return {
    window: () => ids.slice(offset, offset + limit).map((id) => store.getRow('cities', id)),
    update: (id, population) => store.setCell('cities', id, 'population', population),
    remove: (id) => store.delRow('cities', id),
    add: (doc) => store.setRow('cities', doc.id, toRow(doc)),
    turn: (to) => (offset = to),
  }
}
