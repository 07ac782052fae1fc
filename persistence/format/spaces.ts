// The content of a database, apart from how it is laid out on disk.
import type { Edit } from '../../src/data/edits.js'
import { entryOf } from '../../src/data/objects.js'
import type { Key } from '../../src/stream/commit.js'

/** A named map from keys to values: a collection, the state, or metadata such as the outbox. */
export type Space = string
/** The whole content of a database. */
export type Image = Map<Space, Map<Key, unknown>>

export const STATE = 'state'
export const CONFLICTS = 'conflicts'
export const OUTBOX = 'outbox'
export const BASES = 'bases'
export const CHECKPOINTS = 'checkpoints'
export const FAILURES = 'failures'
/** What an `onDelete` has done ahead of a removal that the server has yet to take. */
export const CASCADED = 'cascaded'

/** The last windows of some views. It comes first in a snapshot, so that it can be shown while the rest is read. */
export const PREVIEWS = 'previews'

export function documentsSpace(collection: string): Space {
  return `docs:${collection}`
}

export function collectionOf(space: Space): string | undefined {
  return space.startsWith('docs:') ? space.slice(5) : undefined
}

/** Whether a space holds the app's own data, and not metadata. */
export function isData(space: Space): boolean {
  return space === STATE || collectionOf(space) !== undefined
}

/** A value for a key in a space. `undefined` removes it. */
export interface Put {
  readonly space: Space
  readonly key: Key
  readonly after: unknown
  readonly movedFrom?: Key
}

/** A put as the log has it. It sets a value, edits an object, or with neither removes the key. */
export interface Op {
  readonly space: Space
  readonly key: Key
  readonly value?: unknown
  readonly edits?: readonly Edit[]
  readonly movedFrom?: Key
}

/** A run of the values of one space. */
export interface Chunk {
  readonly space: Space
  readonly keys: readonly Key[]
  readonly values: readonly unknown[]
}

export function putsIn(chunks: readonly Chunk[]): Put[] {
  return chunks.flatMap(({ space, keys, values }) => keys.map((key, i) => ({ space, key, after: values[i] })))
}

export function imageOf(chunks: readonly Chunk[]): Image {
  const image: Image = new Map()
  for (const { space, keys, values } of chunks) {
    const map = entryOf(image, space, () => new Map())
    keys.forEach((key, i) => map.set(key, values[i]))
  }
  return image
}

export function chunksOf(image: Image): Chunk[] {
  return [...image].map(([space, values]) => ({
    space,
    keys: [...values.keys()],
    values: [...values.values()],
  }))
}
