import type { App } from './config.js'
import type { Column } from './model.js'

export async function download({ state, collections, effects }: App): Promise<void> {
  state.downloaded(0)
  collections.cities.upsert(await effects.downloadCities((fraction) => state.downloaded(fraction)))
}

export function sortBy({ state: { list }, transaction }: App, column: Column): void {
  transaction(() => {
    list.descending(list.sortBy() === column ? !list.descending() : column === 'population')
    list.sortBy(column)
  })
}

export function clearFilter({ state: { filter }, transaction }: App): void {
  transaction(() => {
    filter.text('')
    filter.country(undefined)
    filter.atLeast(undefined)
  })
}

export function turnPage({ views }: App, by: number): void {
  views.list.page(views.list.page() + by)
}

export function select({ state }: App, cityId: number | null): void {
  state.selectedId(cityId)
  state.draft('')
}

export function addNote({ state, collections, effects }: App): void {
  const [cityId, text] = [state.selectedId(), state.draft().trim()]
  if (cityId === null || !text) return
  collections.notes.insert({ cityId, text, writtenAt: effects.now() })
  state.draft('')
}

export function removeNote({ collections }: App, id: string): void {
  collections.notes.remove(id)
}
