import ko from 'knockout'
import { byPopulation } from '../workload.js'

/** It keeps only the matching documents, nearly sorted. Slicing is a computed of its own, so a page turn sorts nothing. */
export function live(docs, { country, offset, limit }) {
  const cities = ko.observableArray(docs.filter((doc) => !country || doc.country === country))
  const [start, byId] = [ko.observable(offset), new Map(docs.map((doc) => [doc.id, doc]))]
  const sorted = ko.computed(() => cities().sort(byPopulation))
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

/** Only the field that is edited is an observable. With `allObservable`, each field that is drawn is one, as in our rows. */
export function drawn(docs, { country, offset, limit }, element, { allObservable }) {
  const names = allObservable ? ['id', 'name', 'population'] : ['population']
  const observablesOf = (doc) => Object.fromEntries(names.map((name) => [name, ko.observable(doc[name])]))
  const cities = docs.map((doc) => ({ ...doc, ...(doc.country === country && observablesOf(doc)) }))
  const byId = new Map(cities.map((city) => [ko.unwrap(city.id), city]))
  const matching = cities.filter((city) => city.country === country)
  const [start, changed] = [ko.observable(offset), ko.observable()]
  // One dependency for all the cities, and an array that stays nearly sorted.
  const sorted = ko.pureComputed(
    () => (changed(), matching.sort((a, b) => b.population.peek() - a.population.peek())),
  )
  ko.applyBindings({ rows: ko.pureComputed(() => sorted().slice(start(), start() + limit)) }, element)
  return {
    update: (id, population) => (byId.get(id).population(population), changed.valueHasMutated()),
    turn: start,
  }
}

export function list() {
  const array = ko.observableArray()
  return {
    array,
    create: ({ id, title }) => ({ id, title: ko.observable(title) }),
    stored: () => array().length,
  }
}

export function growing() {
  const cities = ko.observableArray()
  const all = ko.pureComputed(() => cities.slice().sort((a, b) => b.population - a.population))
  all.subscribe(() => {})
  return { add: (doc) => cities.push(doc), all }
}
