import type { Lists } from '../../../src/data/lists.js'
import type { FormerKeys, Reference } from '../../../src/keys/former-keys.js'
import type { Documents } from '../../../src/runtime/mounted.js'
import { formerKeysOf, type PluginHost } from '../../../src/store/plugin.js'
import { BUILT_IN, type Remote } from '../../remotes/remote.js'
import type { SyncStorage } from '../../storage/sync-storage.js'

/** What the pieces of sync share. */
export interface Parts {
  readonly host: PluginHost
  readonly storage: SyncStorage
  readonly remotes: ReadonlyMap<string, Remote>
}

/** Entries for collections that this page does not sync stay in the outbox for a page that does. */
export function isSynced({ remotes, storage }: Parts, collection: string): boolean {
  return remotes.has(collection) && storage.holds(collection)
}

export function syncedNames(parts: Parts): string[] {
  return [...parts.remotes.keys()].filter((name) => isSynced(parts, name))
}

export function documentsOf({ host }: Parts, collection: string): Documents {
  return host.collections.get(collection) as Documents
}

export function listsOf({ host }: Parts, collection: string): Lists | undefined {
  return host.collections.get(collection)?.lists
}

export function remoteOf({ remotes }: Parts, collection: string): Remote {
  return remotes.get(collection) as Remote
}

export function keysOf({ host }: Parts, collection: string): FormerKeys {
  return formerKeysOf(host, collection) as FormerKeys
}

/** A collection that this page does not have has none that are known. */
export function referencesOf({ host }: Parts, collection: string): Reference[] {
  return formerKeysOf(host, collection)?.references() ?? []
}

/** Whether new documents get their keys from the server, as the remote says or the server has shown. */
export function hasServerKeys(parts: Parts, collection: string): boolean {
  return (
    !!remoteOf(parts, collection)[BUILT_IN]?.serverKeys || keysOf(parts, collection).replacements().size > 0
  )
}
