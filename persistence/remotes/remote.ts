import type { FieldTypes } from '../../src/data/field-types.js'
import type { Lists } from '../../src/data/lists.js'
import type { Dictionary } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { Key } from '../../src/stream/commit.js'
import type { WholeEdit } from '../replica/outbox-entry.js'

export interface RemoteContext {
  /** The name of the collection's key field. */
  readonly keyField: string
  /** Aborted when the reply is no longer wanted. */
  readonly signal: AbortSignal
  /** The collection's `fields`. */
  readonly fields?: FieldTypes
  /** The collection's `lists`. */
  readonly lists?: Lists | undefined
  /** An edit's `after`, with what pulls have brought for the other fields since it was made. */
  readonly latest?: (edit: RemoteEdit) => Readonly<Dictionary> | undefined
  /** Lists in `failures()` an edit that the server took, and has lost since. */
  readonly reportLost?: (edit: Omit<RemoteEdit, 'collection'>, message: string) => void
  readonly [NOTES]?: Notes
}

/** Where `rest` and `couch` keep what they have learnt of their server. All tabs share it, until `clear()`. */
export const NOTES: unique symbol = Symbol('notes')

export interface Notes {
  get(name: string): unknown
  /** `undefined` forgets it. */
  set(name: string, value: unknown): unknown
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

/** One page of a table that stays on its server. */
export interface PageRequest {
  /** The view's query, with its observables read. */
  readonly find: Dictionary & { readonly $search?: { readonly text: string; readonly in: readonly string[] } }
  /** As in `['-date', 'title']`. */
  readonly sort: readonly string[]
  readonly nulls?: 'last' | undefined
  readonly offset: number
  readonly limit: number
  /** From 1. `offset` is always a whole number of pages. */
  readonly page: number
}

export interface PageReply {
  readonly documents: readonly Dictionary[]
  /** How many documents match, if the server says. */
  readonly total?: number | undefined
  /** Whether another page follows. By default the total tells, or else a full page is taken to have one. */
  readonly more?: boolean | undefined
}

export interface OnDemand {
  /** How many documents the cache keeps. 10,000 by default. */
  keep?: number
  /** For a server whose pages have one size. */
  pageSize?: number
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
  /** Leaves the table on the server, where `query` asks for its pages. `pull` then brings a part that is always kept. */
  readonly onDemand?: boolean | OnDemand | undefined
  query?(request: PageRequest, context: PullContext): Promise<PageReply>
  /** Carries out the `command` of an edit. Resolves as `push` does. */
  command?(
    edit: RemoteEdit & Required<Pick<RemoteEdit, 'command'>>,
    context: RemoteContext,
  ): Promise<Dictionary | null | undefined | void>
  /** The fields of this collection that hold keys, with the collection that each refers to. */
  readonly references?: Dictionary<string>
  /** Milliseconds between pulls. */
  readonly interval?: number
  /** Folds all the unsent edits of a document into one. */
  readonly merge?: boolean
  /** Says that the server stores an edit once, however often it is sent with one `id`. */
  readonly idempotent?: boolean
  readonly [BUILT_IN]?: BuiltInRemote
}

/** What only `rest` and `couch` have. */
export const BUILT_IN: unique symbol = Symbol('built-in remote')

export interface BuiltInRemote {
  /** Names the part that a pull brings, and is empty for the whole. The observables that it reads are followed. */
  readonly part: () => string
  /** False if it is loaded on demand, and has no part to pull. */
  readonly pulls?: boolean
  /** Whether it can ask for computed fields and related documents. */
  readonly asksFreely?: boolean
  /** Whether the server gives each new document its key. */
  readonly serverKeys?: boolean | undefined
  /** Whether an edit with a file goes as a form, with only the fields that it has changed. */
  readonly sendsForms?: boolean
  /** How long the app says that a request may take. */
  readonly timeout?: number | undefined
  /** `whole` is the remote's own `pull`. While the app has not replaced that, it is read through `page`. */
  readonly pages?: {
    readonly whole: Remote['pull']
    readonly page: (context: PageContext) => Promise<PulledPage>
  }
  /** The server's document, `null` if it has none, or `undefined` if it does not say. */
  readonly read: (key: Key, context: PullContext) => Promise<Dictionary | null | undefined>
  /** The documents among which some inserts would be, if they have been stored. */
  readonly search?: (inserts: readonly Dictionary[], context: PullContext) => Promise<Found>
  /** Calls `onNews` whenever there is something to pull, until it fails or is aborted. */
  readonly follow?: (signal: AbortSignal, onNews: () => void) => Promise<void>
  /** A document in the server's form, as the collection has it. */
  readonly decode: (doc: Dictionary, context: PullContext) => Dictionary
}

export interface Found {
  readonly documents: readonly Dictionary[]
  /** False if the search was given up before its end. */
  readonly isAll: boolean
}

export interface PageContext extends PullContext {
  /** What the page before gave. */
  readonly cursor: unknown
  /** The cached documents that no page before has had. */
  missing(): ReadonlySet<Key>
}

/** One page of a list. On the last, `complete` speaks of all the pages together. */
export interface PulledPage extends PullReply {
  /** There if another page follows. It can be stored. */
  readonly cursor?: unknown
  /** From 0 to 1. */
  readonly progress?: number
  /** The keys of documents that have left the part, and that the server still has. */
  readonly absent?: readonly Key[]
  /** Says that the cached documents which it does not name are as the server has them. */
  readonly isCurrent?: boolean
  /** Says that the list shows signs of having more, and that no option settles it. */
  readonly seemsPartial?: boolean
}

/** The refusal of an edit whose document the server has deleted. */
export class Gone extends DepotError {
  constructor(message: string, details?: { status?: number; body?: unknown }) {
    super('REFUSED', message, details)
  }
}

/** For an insert that the server has taken, without telling its key. */
export class KeyUnknown extends DepotError {
  constructor(keyField: string, status: number) {
    super('REFUSED', `The server took the new document, but its reply has no "${keyField}".`, { status })
  }

  /** Whether the server will store it later. */
  get isAccepted(): boolean {
    return this.status === 202
  }
}
