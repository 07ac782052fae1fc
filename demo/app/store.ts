import { createStore, DepotError, history } from 'knockout-depot'
import { inspector } from 'knockout-depot/inspector'
import { persist } from 'knockout-depot/persistence'
import { rest, sync, type Remote } from 'knockout-depot/sync'
import { config } from './config.js'

const { isOffline } = config.state

/** A remote that fails as a lost network would, while the switch is on. */
function switchable(remote: Remote): Remote {
  const unplugged = (): Promise<never> => Promise.reject(new DepotError('OFFLINE', 'The switch is on.'))
  return {
    ...remote,
    pull: (context) => (isOffline() ? unplugged() : remote.pull(context)),
    push: (edit, context) => (isOffline() ? unplugged() : remote.push(edit, context)),
  }
}

export const store = createStore(config, {
  plugins: {
    storage: persist({ name: 'city-explorer', state: ['isOffline'] }),
    sync: sync({ notes: switchable(rest({ url: '/api/notes', interval: 15_000 })) }),
    history: history({ state: false }),
    inspector: inspector(),
  },
})

// The status shows how it went, so there is nothing more to do about a failure.
store.reaction(
  (state) => state.isOffline(),
  () => void store.plugins.sync.refresh().catch(() => undefined),
)
store.on('action:end', ({ name }) => name === 'download' && store.plugins.history.clear())
