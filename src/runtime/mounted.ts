// What the store and its plugins know of the places that hold data.
import type { Edit } from '../data/edits.js'
import type { FieldTypes } from '../data/field-types.js'
import type { Lists } from '../data/lists.js'
import type { Dictionary } from '../data/objects.js'
import type { FormerKeys } from '../keys/former-keys.js'
import type { Observable } from '../knockout.js'
import type { Doc, DocumentWrite, Key, StateChange } from '../stream/commit.js'
import type { Author, Target } from '../stream/stream.js'
import type { Demand, Readiness } from './demand.js'
import type { Pointer } from './pointer.js'

/** A collection as plugins see it. Reads are not tracked, and documents are the stored ones, not copies. */
export interface Documents {
  /** The name of the key field. */
  readonly key: string
  get(key: Key): Doc | undefined
  /** In no particular order. */
  all(): Doc[]
  /** For display: the query of each watched view, and how it was run. */
  plans(): Dictionary[]
  beginLoad(): Load
  readonly fields: FieldTypes
  /** The arrays whose items have keys, with their key fields. */
  readonly lists: Lists | undefined
  /** The paths that are stored, and never sent to a server. */
  readonly local: readonly string[]
  /** The paths that its relations say hold keys, with the collection that each refers to. */
  references(): Dictionary<string>
  /** The row or draft that a stored pointer stands for, or `null`. */
  follow(pointer: Pointer): object | null
  link(sync: SyncLink): void
  /** Gives it a lasting place for its flags. */
  keepNotes(notes: Flags): void
}

/** The names of facts that hold for a collection. */
export interface Flags {
  has(name: string): boolean
  add(name: string): unknown
}

export type SyncState = 'synced' | 'pending' | 'failed'

/** An edit that a server has refused, or that has failed with one. */
export interface FailedEdit {
  readonly id: string
  readonly collection: string
  readonly key: Key
  readonly before: Doc | undefined
  readonly after: Doc | undefined
  /** Those of its edits that no later one has replaced. */
  readonly edits: readonly Edit[]
  /** The server's messages, by paths that name items by their keys. */
  readonly errors: readonly (readonly [path: readonly string[], message: string])[]
}

/** What a collection knows of the plugin that syncs it. */
export interface SyncLink {
  /** Is tracked. */
  stateOf(key: Key): SyncState
  /** Is tracked. */
  failuresOf(key: Key): FailedEdit[]
  /**
   * Waits for the server's word on the last edits of some documents, unless there cannot be one soon. `onRefused` is
   * called for a refusal, however late it comes.
   */
  verdictOn(
    written: readonly { collection: string; key: Key }[],
    onRefused: (failures: FailedEdit[]) => void,
  ): Promise<SyncState>
  /** For a collection that is pulled whole: whether its data has come. Is tracked. */
  readiness(): Readiness
  /** There if the collection's table stays on its server. */
  readonly demand: Demand | undefined
  /** Ends some failures, and makes again the edits that had failed with them. */
  settle(ids: readonly string[]): void
  /** Says that the app has brought a document with a key of its own, which the server may have given it. */
  noteBrought(key: Key): void
  readonly takesCommands: boolean
  /** Takes a command back, unless the server may have it. Returns whether it could. */
  withdraw(id: string): boolean
}

/** Many documents that are got ready unseen, a few at a time, for `apply` to show in one step. */
export interface Load {
  /** The documents are frozen throughout, and no key comes twice. */
  add(keys: readonly Key[], docs: readonly Doc[]): void
  /** For the store alone. */
  show(author: Author): void
}

/** A collection as the store sees it. */
export interface MountedCollection extends Documents {
  readonly formerKeys: FormerKeys
  readonly sync: SyncLink | undefined
  readonly size: number
  /** A checked, frozen copy of a document, which a view may show although the collection does not have it yet. */
  forShowing(doc: Doc): Doc
  /** Whether somebody watches the document, or has a draft of it. */
  isHeld(key: Key): boolean
  /** A draft that has the typing of the first of some failures, and of those that belong to it. */
  draftOf(failures: readonly FailedEdit[], options: unknown): object
  /** Brings an absent document back as it was last seen, so that editing it updates the server's. */
  recall(doc: Doc): void
  /** The writes that `onDelete` asks for before some documents are removed. `written` gives those that change anyway. */
  relatedWrites(keys: readonly Key[], written: ReadonlyMap<string, Doc | undefined>): DocumentWrite[]
  /** The documents that a relation says refer to a key. */
  referrersOf(key: Key): { collection: string; key: Key }[]
  apply(writes: readonly DocumentWrite[], author: Author, checkUnique: boolean): void
  /** Replaces the content with the caller's documents. */
  fill(docs: readonly unknown[]): void
  snapshot(): Doc[]
  /** Adds the list bindings to Knockout. */
  install(): void
}

/** One observable of the state. */
export interface MountedLeaf extends Target<StateChange> {
  readonly observable: Observable<unknown>
  /** The current value as plain data. */
  readonly value: unknown
  /** What the config gave it. */
  readonly fallback: unknown
  /** Whether an observable is inside its value. */
  holds(observable: unknown): boolean
  /** Makes the value `data` without recording it. `put` says how, when the objects behind it are not known. */
  restore(data: unknown, put: () => void): void
}
