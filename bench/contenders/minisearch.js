import MiniSearch from 'minisearch'

export const load = (docs) => docs

export function typos(docs) {
  const processTerm = (term) => term.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase()
  const index = new MiniSearch({ fields: ['name'], processTerm })
  index.addAll(docs.map(({ name }, id) => ({ id, name })))
  // Two letters that change places are two edits to it.
  return (text) =>
    index
      .search(text, { fuzzy: 2 })
      .slice(0, 10)
      .map(({ id }) => docs[id])
}
