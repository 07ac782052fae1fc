import { entryOf } from '../data/objects.js'
import { Signal } from '../signal.js'
import type { Key } from '../stream/commit.js'
import type { Stream } from '../stream/stream.js'

/** Named maps of metadata that take part in the store's transactions. With `persist`, they are in the database. */
export interface Shelf {
  read(space: string): ReadonlyMap<Key, unknown>
  /** `undefined` removes a key. */
  write(puts: readonly { space: string; key: Key; after: unknown }[]): void
  /** Fires after a space has changed. */
  signalOf(space: string): Signal
}

export function shelfInMemory(stream: Stream): Shelf {
  const spaces = new Map<string, Map<Key, unknown>>()
  const changed = new Signal()
  const read = (space: string): Map<Key, unknown> => entryOf(spaces, space, () => new Map())
  const set = (space: string, key: Key, value: unknown): void => {
    if (value === undefined) read(space).delete(key)
    else read(space).set(key, value)
    stream.notifyLater(changed.fire)
  }
  return {
    read,
    signalOf: () => changed,
    write(puts) {
      for (const { space, key, after } of puts) {
        const before = read(space).get(key)
        stream.onRollback(() => set(space, key, before))
        set(space, key, after)
      }
    },
  }
}
