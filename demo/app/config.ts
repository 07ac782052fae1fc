import type { Context } from 'knockout-depot'
import * as actions from './actions.js'
import { model } from './model.js'
import * as views from './views.js'

/** The cities are downloaded once. From then on they come from IndexedDB. */
async function onInitialize({ collections, actions }: App): Promise<void> {
  if (!collections.cities.count()) await actions.download()
}

/** It names no plugin, so tests can give it to `createMock`. */
export const config = { ...model, views, actions, onInitialize }

export type App = Context<typeof config>
