import { entryOf } from '../../src/data/objects.js'
import type { PluginHost } from '../../src/store/plugin.js'
import { addressOf, type Put } from '../format/spaces.js'
import type { StoreSpaces } from '../replica/store-spaces.js'

/** The space has this name on disk. */
const FLAGS = 'notes'

/** Has the stored collections keep their flags in the database. */
export function storeFlags(
  host: PluginHost,
  spaces: StoreSpaces,
  write: (puts: readonly Put[]) => void,
): void {
  for (const [collection, documents] of host.collections) {
    if (!spaces.holdsCollection(collection)) continue
    const addresses = new Map<string, string>()
    const keyOf = (name: string): string => entryOf(addresses, name, () => addressOf(collection, name))
    const has = (name: string): boolean => spaces.get(FLAGS, keyOf(name)) !== undefined
    documents.keepFlags({
      has,
      add: (name) => has(name) || write([{ space: FLAGS, key: keyOf(name), after: {} }]),
    })
  }
}
