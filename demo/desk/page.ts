// What the template binds to, besides the store itself.
import ko from 'knockout'
import type { Failure } from 'knockout-depot/sync'
import { editor, followLink } from './editor.js'
import { importOrders, importProgress } from './import.js'
import { store } from './store.js'

const { state } = store
const { grid } = store.views
const { storage, sync } = store.plugins

const SYNC_STATUS = { idle: 'Up to date', syncing: 'Syncing', offline: 'Offline', error: 'Not syncing' }
const GRID_STATUS = {
  loading: 'Loading…',
  current: '',
  stale: '',
  partial: 'You are offline, so these are only the orders that this browser has.',
  error: 'The orders could not be loaded. We will keep trying.',
}

const notice = ko.observable('')
export const showError = (error: unknown): void => void notice((error as Error).message)

async function session(method: string): Promise<void> {
  const response = await fetch('api/session', { method })
  if (!response.ok) throw new Error(`The server answered ${response.status}.`)
}

async function logIn(user: string): Promise<void> {
  await session('POST')
  state.user(user)
  await sync.refresh()
  await followLink()
}

async function logOut(): Promise<void> {
  const unsent = sync.pending() + sync.failures().length
  if (unsent && !confirm('Some edits have not reached the server. Discard them?')) return
  await storage.clear()
  await session('DELETE')
}

export const page = {
  ...store,
  editor,
  notice,
  importProgress,
  mustLogIn: () => !state.user() || ['SIGNED_OUT', 'WRONG_USER'].includes(sync.error()?.code ?? ''),
  syncStatus: () => SYNC_STATUS[sync.status()] + (sync.pending() ? `, ${sync.pending()} to send` : ''),
  gridStatus: () => GRID_STATUS[grid.status()],
  number: (value: number) => value.toLocaleString(state.language()),
  money: (value: number) => value.toLocaleString(state.language(), { style: 'currency', currency: 'EUR' }),
  /** A new order has a negative key until the server has given it one. */
  titleOf: (id = 0) => (id > 0 ? `Order ${id}` : 'New order'),
  reasonOf: ({ errors }: Failure) => Object.values(errors).join(' '),
  sortBy: (path: string) => state.sort(state.sort() === path ? `-${path}` : path),
  sortOf: (path: string) => ({ [path]: 'ascending', [`-${path}`]: 'descending' })[state.sort()],
  turn: (by: number) => grid.page(grid.page() + by),
  logIn: (form: HTMLFormElement) => void logIn(form.user.value).catch(showError),
  logOut: () => logOut().catch(showError),
  async importFile(_page: unknown, { target }: { target: HTMLInputElement }) {
    notice('')
    if (target.files?.length) await importOrders(target.files[0]).catch(showError)
    target.value = ''
  },
}
