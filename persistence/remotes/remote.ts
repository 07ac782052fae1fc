import type { Dictionary } from '../../src/data/objects.js'
import type { Key } from '../../src/stream/commit.js'
import type { WholeEdit } from '../replica/outbox-entry.js'

export interface RemoteContext {
  /** The name of the collection's key field. */
  readonly keyField: string
  /** Aborted when the reply is no longer wanted. */
  readonly signal: AbortSignal
}

export interface PullContext extends RemoteContext {
  /** What the last reply gave, if there was one. */
  readonly checkpoint: unknown
  /** The cached document with a key. */
  cached(key: Key): Readonly<Dictionary> | undefined
}

export interface PullReply {
  readonly documents: readonly Dictionary[]
  /** The keys of documents that the server has deleted. */
  readonly removed?: readonly Key[]
  /** Says that `documents` is everything, so that a cached document which is not in it is removed. */
  readonly complete?: boolean
  /** Plain data, stored with the documents and given to the next pull. */
  readonly checkpoint?: unknown
  /** Asks for another pull straight away. */
  readonly more?: boolean
}

/** One write to one document. An insert has no `before`, and a removal no `after`. */
export type RemoteEdit = WholeEdit

/**
 * A server, for one collection. To refuse an edit for good, `push` throws a `DepotError` with the code
 * `REFUSED`. Anything else that is thrown leads to another try.
 */
export interface Remote {
  pull(context: PullContext): Promise<PullReply>
  /** Resolves to the document as the server has it now, or to nothing if that is not known. */
  push(edit: RemoteEdit, context: RemoteContext): Promise<Dictionary | undefined | void>
  /** The fields of this collection that hold keys, with the collection that each refers to. */
  readonly references?: Dictionary<string>
  /** Milliseconds between pulls. */
  readonly interval?: number
}
