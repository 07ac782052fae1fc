import ko from 'knockout'
import { byPopulation } from '../workload.js'

/** Sorting and slicing are separate computeds, so turning a page sorts nothing. */
export function live(docs, { country, offset, limit }) {
  const [cities, start] = [ko.observableArray([...docs]), ko.observable(offset)]
  const byId = new Map(docs.map((doc) => [doc.id, doc]))
  const sorted = ko.computed(() =>
    cities()
      .filter((doc) => !country || doc.country === country)
      .sort(byPopulation),
  )
  const window = ko.computed(() => sorted().slice(start(), start() + limit))
  return {
    window,
    update: (id, population) => ((byId.get(id).population = population), cities.valueHasMutated()),
    remove: (id) => cities.splice(cities().indexOf(byId.get(id)), 1),
    add: (doc) => (byId.set(doc.id, doc), cities.push(doc)),
    turn: (to) => start(to),
  }
}

export function search(docs, { inAdvance }) {
  const [sorted, text] = [[...docs].sort(byPopulation), ko.observable('')]
  const names = inAdvance && sorted.map(({ name }) => name.toLowerCase())
  const found = ko.computed(() => {
    const typed = text().toLowerCase()
    return sorted.filter(
      names ? (_doc, i) => names[i].includes(typed) : ({ name }) => name.toLowerCase().includes(typed),
    )
  })
  return { type: (typed) => (text(typed), { total: found().length, first: found().slice(0, 25) }) }
}

/** `spectated` adds the one subscription that any store needs in order to hear of a write. */
export function state({ spectated }) {
  const n = ko.observable(0)
  if (spectated) n.subscribe(() => {}, null, 'spectate')
  return { write: (value) => n(value), read: () => n() }
}
