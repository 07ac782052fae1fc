import { entryOf } from '../../src/data/objects.js'
import type { Shelf } from '../../src/keys/shelf.js'
import { formerKeysOf, type PluginHost } from '../../src/store/plugin.js'
import { addressOf } from '../../src/stream/commit.js'
import type { StoreSpaces } from '../replica/store-spaces.js'

/** The space has this name on disk. */
const FLAGS = 'notes'

/** Has the stored collections keep their flags and their former keys in the database. */
export function storeMetadata(host: PluginHost, spaces: StoreSpaces, write: Shelf['write']): void {
  const shelf: Shelf = {
    read: (space) => spaces.read(space),
    signalOf: (space) => spaces.signalOf(space),
    write,
  }
  for (const [collection, documents] of host.collections) {
    if (!spaces.holdsCollection(collection)) continue
    formerKeysOf(host, collection)?.keepOn(shelf)
    const addresses = new Map<string, string>()
    const keyOf = (name: string): string => entryOf(addresses, name, () => addressOf(collection, name))
    const has = (name: string): boolean => spaces.get(FLAGS, keyOf(name)) !== undefined
    documents.keepNotes({
      has,
      add: (name) => has(name) || write([{ space: FLAGS, key: keyOf(name), after: {} }]),
    })
  }
}
