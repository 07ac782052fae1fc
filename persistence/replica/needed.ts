import { keysAt } from '../../src/keys/former-keys.js'
import { formerKeysOf, type PluginHost } from '../../src/store/plugin.js'
import { addressOf, type Doc } from '../../src/stream/commit.js'
import type { Outbox } from './outbox.js'

/** The addresses of the documents that some versions of a document refer to. */
export function referredBy(
  host: PluginHost,
  collection: string,
  versions: readonly (Doc | undefined)[],
): string[] {
  return (formerKeysOf(host, collection)?.references() ?? []).flatMap(({ path, target }) =>
    versions.flatMap((doc) => keysAt(doc, path)).map((key) => addressOf(target, key)),
  )
}

/** The addresses of the documents that must stay in the cache: those with queued edits, and those that they refer to. */
export function neededByOutbox(host: PluginHost, outbox: Outbox): Set<string> {
  const needed = new Set<string>()
  for (const { collection, key } of outbox.entries()) {
    needed.add(addressOf(collection, key))
    for (const address of referredBy(host, collection, [host.collections.get(collection)?.get(key)]))
      needed.add(address)
  }
  return needed
}
