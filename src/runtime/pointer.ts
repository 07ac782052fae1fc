import type { Dictionary } from '../data/objects.js'
import type { Doc, Key } from '../stream/commit.js'

/** One edit in a draft. With a `fault`, the value is text that does not convert. */
export interface Typing {
  readonly path: readonly string[]
  readonly value?: unknown
  readonly fault?: string
  /** If the path leads through an array: the item there, as the document had it when this was typed. */
  readonly item?: unknown
}

/** What stands for a row or a draft in stored state. */
export interface Pointer {
  readonly $depot: 'row' | 'draft'
  readonly collection: string
  /** A draft of a new document has none. */
  readonly key?: Key
  readonly doc?: Doc
  readonly typed?: readonly Typing[]
  /** The failures that saving it ends. */
  readonly failures?: readonly string[]
  /** By the relations that its `with` names: the drafts that are new or edited, and the keys of those taken out. */
  readonly related?: Readonly<
    Dictionary<{ readonly drafts: readonly Pointer[]; readonly removed: readonly Key[] }>
  >
  readonly with?: readonly string[]
}
