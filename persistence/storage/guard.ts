import { DepotError } from '../../src/errors.js'
import type { Source } from '../../src/knockout.js'
import type { PluginHost } from '../../src/store/plugin.js'
import { closed } from '../database/errors.js'
import type { Keyring } from '../log/keyring.js'
import type { Replica } from '../replica/replica.js'
import { checkStorable } from '../replica/stored-state.js'
import type { Lifecycle } from './lifecycle.js'

interface GuardParts {
  readonly lifecycle: Lifecycle
  readonly replica: Replica
  readonly keyring: Keyring
  readonly error: Source<DepotError | null>
}

/** Refuses the writes to stored data that could not be kept. */
export function guardWrites(host: PluginHost, { lifecycle, replica, keyring, error }: GuardParts): void {
  host.guard((write, origin, plugin) => {
    const isState = 'path' in write
    const isStored = isState
      ? replica.state.holds(write.path)
      : replica.spaces.holdsCollection(write.collection)
    if (plugin === host.name || !isStored || host.suspended.peek()) return
    // The last save takes a server's answer along. Dropping that would mean sending the edit again.
    if (lifecycle.is('closing') && origin === 'remote') return
    if (lifecycle.is('closing', 'closed')) throw closed()
    if (lifecycle.is('outdated')) throw error.peek() as DepotError
    if (isState) return checkStorable(write, keyring.isEncrypting)
    if (lifecycle.isRunning) return
    const message = `"${write.collection}" has not been loaded, so it cannot be written. Await store.ready first.`
    throw new DepotError('NOT_READY', message)
  })
}
