import { catchError, debounce, filter, latest, map, pipe, run, waitUntil } from 'knockout-depot'
import type { App } from './config.js'

export function count({ collections }: App) {
  return collections.cart.lines.count()
}

export function empty({ collections, actions, transaction }: App) {
  if (transaction(() => collections.cart.lines.clear())) actions.auth.signOut()
}

export const search = pipe(
  map((_context: App, text: string) => text.trim()),
  filter((_context, text) => text.length > 2),
  debounce(200),
  latest(),
  waitUntil((state) => state.cart.open()),
  run(({ state }, text): void => void state.cart.codes.push(text)),
  (_context, text) => text.length,
  catchError(() => -1),
)
