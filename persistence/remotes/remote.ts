import type { FieldTypes } from '../../src/data/field-types.js'
import type { Dictionary } from '../../src/data/objects.js'
import type { Key } from '../../src/stream/commit.js'
import type { WholeEdit } from '../replica/outbox-entry.js'

export interface RemoteContext {
  /** The name of the collection's key field. */
  readonly keyField: string
  /** Aborted when the reply is no longer wanted. */
  readonly signal: AbortSignal
  /** The collection's `fields`. */
  readonly fields?: FieldTypes
  /** An edit's `after`, with what pulls have brought for the other fields since it was made. */
  readonly latest?: (edit: RemoteEdit) => Readonly<Dictionary> | undefined
  /** Lists in `failures()` an edit that the server took, and has lost since. */
  readonly reportLost?: (edit: Omit<RemoteEdit, 'collection'>, message: string) => void
}

export interface PullContext extends RemoteContext {
  /** What the last reply gave, if there was one. */
  readonly checkpoint: unknown
  /** Whether the cache has changed by other means than a pull since then. */
  readonly edited?: boolean
  /** The cached document with a key. */
  cached(key: Key): Readonly<Dictionary> | undefined
  /** The keys of the cached documents that came from the server. */
  readonly keys?: () => Key[]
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

/** What `push` would have resolved to, or have thrown. */
export type PushResult = Dictionary | Error | undefined | void

/**
 * A server, for one collection. To refuse an edit for good, `push` throws a `DepotError` with the code
 * `REFUSED`. Anything else that is thrown leads to another try.
 */
export interface Remote {
  pull(context: PullContext): Promise<PullReply>
  /** Resolves to the document as the server has it now, or to nothing if that is not known. */
  push(edit: RemoteEdit, context: RemoteContext): Promise<Dictionary | undefined | void>
  /** Sends edits of distinct documents together, and resolves to a result for each, in their order. */
  pushAll?(edits: readonly RemoteEdit[], context: RemoteContext): Promise<readonly PushResult[]>
  /** The fields of this collection that hold keys, with the collection that each refers to. */
  readonly references?: Dictionary<string>
  /** Milliseconds between pulls. */
  readonly interval?: number
  /** Folds all the unsent edits of a document into one. */
  readonly merge?: boolean
  readonly [BUILT_IN]?: BuiltInRemote
}

/** What only `rest` and `couch` have. */
export const BUILT_IN: unique symbol = Symbol('built-in remote')

export interface BuiltInRemote {
  /** Names the part that a pull brings. The observables that it reads are followed. */
  readonly part?: () => string
  /** Calls `onNews` whenever there is something to pull, until it fails or is aborted. */
  readonly follow?: (signal: AbortSignal, onNews: () => void) => Promise<void>
  /** A document in the server's form, as the collection has it. */
  readonly decode: (doc: Dictionary, context: PullContext) => Dictionary
}

/** Marks the `REFUSED` of an insert that the server has stored, under a key that it did not tell. */
export const KEY_UNKNOWN: unique symbol = Symbol('key unknown')
