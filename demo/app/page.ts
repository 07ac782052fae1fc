// What the template binds to: the store, and its data put into words.
import ko from 'knockout'
import type { DepotError } from 'knockout-depot'
import type { Column } from './model.js'
import { store } from './store.js'

const { state, views, actions, collections } = store
const { storage, sync } = store.plugins

const regions = new Intl.DisplayNames('en', { type: 'region' })
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 })
const countryName = (code: string): string => regions.of(code) ?? code

const SAVE_STATUS = {
  loading: 'Opening',
  saving: 'Saving',
  saved: 'Saved',
  error: 'Not saved',
  outdated: 'Reload to go on',
  unavailable: 'In memory only',
}
const SYNC_STATUS = { idle: 'Synced', syncing: 'Syncing', offline: 'Offline', error: 'Sync failed' }

const failure = ko.pureComputed(() => {
  const error = ['error', 'outdated'].includes(storage.status()) ? storage.error() : actions.download.error()
  return (error as Error | null)?.message
})

export const page = {
  ...store,
  countryName,
  number: (value: number): string => value.toLocaleString('en'),
  time: (iso: string): string =>
    new Date(iso).toLocaleString('en', { dateStyle: 'medium', timeStyle: 'short' }),

  columns: [
    { name: 'name', label: 'City' },
    { name: 'country', label: 'Country' },
    { name: 'population', label: 'Population' },
  ],
  sizes: [10_000, 100_000, 1_000_000].map((least) => ({ least, label: `${compact.format(least)} or more` })),

  screen: ko.pureComputed(() => {
    if (collections.cities.count()) return 'cities'
    return failure() ? 'failed' : 'loading'
  }),
  failure,
  progress: ko.pureComputed(() => (actions.download.pending() ? state.downloaded() : storage.progress())),

  saveStatus: ko.pureComputed(() => SAVE_STATUS[storage.status()]),
  syncStatus: ko.pureComputed(
    () => `${SYNC_STATUS[sync.status()]}${sync.pending() ? `, ${sync.pending()} to send` : ''}`,
  ),

  countries: ko.pureComputed(() =>
    views
      .countries()
      .map(({ key }) => ({ code: key, name: countryName(key ?? '') }))
      .sort((a, b) => a.name.localeCompare(b.name)),
  ),
  selected: ko.pureComputed(() => collections.cities.row(state.selectedId() ?? NaN)),

  bars: ko.pureComputed(() => {
    const largest = [...views.people()].sort((a, b) => b.total - a.total).slice(0, 8)
    return largest.map(({ key, total }) => ({
      label: key?.length === 2 ? countryName(key) : key,
      amount: compact.format(total),
      width: `${(100 * total) / (largest[0].total || 1)}%`,
    }))
  }),

  sortOf(column: Column): string {
    return state.list.sortBy() !== column ? 'none' : state.list.descending() ? 'descending' : 'ascending'
  },

  /** A schema's own words for a refusal are in the error's `cause`. */
  complaint(error: DepotError): string {
    if (error.code === 'BAD_TEXT') return 'Enter a number, in digits.'
    return (error.cause as { message: string }[] | undefined)?.[0]?.message ?? error.message
  },
}
