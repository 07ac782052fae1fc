import { entryOf } from '../../src/data/objects.js'
import type { PluginHost } from '../../src/store/plugin.js'
import { addressOf, type Put } from '../format/spaces.js'
import type { StoreSpaces } from '../replica/store-spaces.js'

const NOTES = 'notes'

/** Has the stored collections keep their notes in the database. */
export function storeNotes(
  host: PluginHost,
  spaces: StoreSpaces,
  write: (puts: readonly Put[]) => void,
): void {
  for (const [collection, documents] of host.collections) {
    if (!spaces.holdsCollection(collection)) continue
    const addresses = new Map<string, string>()
    const keyOf = (name: string): string => entryOf(addresses, name, () => addressOf(collection, name))
    const has = (name: string): boolean => spaces.get(NOTES, keyOf(name)) !== undefined
    documents.keepNotes({
      has,
      add: (name) => has(name) || write([{ space: NOTES, key: keyOf(name), after: {} }]),
    })
  }
}
