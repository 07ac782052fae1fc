import { ko, type Readable } from '../../src/knockout.js'
import type { Space } from '../format/spaces.js'
import type { SyncStorage } from './sync-storage.js'

export type Dismissable<T> = T & { dismiss(): void }

/** A space of metadata as a list, each item of which can be removed for good. */
export function dismissable<T extends { id: string }>(
  storage: SyncStorage,
  space: Space,
): Readable<Dismissable<T>[]> {
  return ko.pureComputed(() => {
    storage.signalOf(space).track()
    return [...storage.read<T>(space).values()].map((record) => ({
      ...record,
      dismiss: () => storage.write([{ space, key: record.id, after: undefined }]),
    }))
  })
}
