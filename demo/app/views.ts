import ko from 'knockout'
import type { Find, Row } from 'knockout-depot/collections'
import { cities, type City } from './documents.js'
import type { Model } from './model.js'

/** A filter that is not set is `undefined`, and a view leaves its condition out. */
function matching({ state: { filter } }: Model): Find<City, true> {
  return { name: { $search: filter.text }, country: filter.country, population: { $gte: filter.atLeast } }
}

/** A line of the table: the city's row, and its population as people write it. */
function toLine(city: Row<City>) {
  const population = ko.pureComputed({
    read: () => city.population().toLocaleString('en'),
    write: (text: string) => city.population(text.replaceAll(',', '')),
  })
  return { city, population }
}

export const list = cities.view((context: Model) => {
  const { sortBy, descending, isPaged } = context.state.list
  return {
    find: matching(context),
    sort: descending() ? `-${sortBy()}` : sortBy(),
    limit: isPaged() ? 50 : null,
    map: toLine,
  }
})

export const countries = cities.aggregate({ groupBy: 'country', values: {} })

export const people = cities.aggregate((context: Model) => ({
  find: matching(context),
  groupBy: context.state.filter.country() ? 'kind' : 'country',
  values: { total: { $sum: 'population' } },
}))
