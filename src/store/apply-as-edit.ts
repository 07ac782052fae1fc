import { entryOf } from '../data/objects.js'
import { DepotError } from '../errors.js'
import type { MountedCollection } from '../runtime/mounted.js'
import { addressOf, type Change, type Key, type Origin } from '../stream/commit.js'
import type { PluginHost } from './plugin.js'

/**
 * Makes changes from some time ago as the app's own edit, for an undo or a retry. An absent document is updated and
 * not inserted, `onDelete` has its say, and no reference to a removed document is written.
 */
export function applyAsEdit(host: PluginHost, changes: readonly Change[], origin: Origin): void {
  const mounted = host.collections as ReadonlyMap<string, MountedCollection>
  const documents = changes.filter((change) => 'key' in change)
  const written = new Map(documents.map(({ collection, key, after }) => [addressOf(collection, key), after]))
  const removed = new Map<string, Key[]>()
  host.transaction(() => {
    for (const { collection, key, before, after } of documents) {
      if (before) mounted.get(collection)?.recall(before)
      if (!after) entryOf(removed, collection, () => []).push(key)
    }
    for (const [collection, keys] of removed)
      for (const write of mounted.get(collection)?.relatedWrites(keys, written) ?? [])
        host.apply([write], origin)
    host.apply(changes, origin)
    for (const { collection, key, before, after } of documents) {
      const broken = after && mounted.get(collection)?.formerKeys.brokenReference(before, after)
      if (!broken) continue
      const target = `${JSON.stringify(broken.key)} of "${broken.target}"`
      throw new DepotError(
        'NOT_FOUND',
        `Document ${JSON.stringify(key)} of "${collection}" would refer to ${target}, which has been removed. Restore that document first.`,
      )
    }
  })
}
