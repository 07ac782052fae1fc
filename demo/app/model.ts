import ko from 'knockout'
import type { Context } from 'knockout-depot'
import { cities, notes } from './documents.js'
import * as effects from './effects.js'

export type Column = 'name' | 'country' | 'population'

/** What the app knows. Views and actions are built on it. */
export const model = {
  state: {
    filter: { text: '', country: undefined as string | undefined, atLeast: undefined as number | undefined },
    list: { sortBy: 'population' as Column, descending: true, isPaged: false },
    selectedId: null as number | null,
    draft: '',
    downloaded: 0,
    /** Supplied, so that the sync remote can read it too. */
    isOffline: ko.observable(false),
  },
  collections: { cities, notes },
  effects,
}

export type Model = Context<typeof model>
