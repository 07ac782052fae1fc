import type { Doc, Key } from '../stream/commit.js'

/** One edit in a draft. With a `fault`, the value is text that does not convert. */
export interface Typing {
  readonly path: readonly string[]
  readonly value?: unknown
  readonly fault?: string
}

/** What stands for a row or a draft in stored state. */
export interface Pointer {
  readonly $depot: 'row' | 'draft'
  readonly collection: string
  /** A draft of a new document has none. */
  readonly key?: Key
  readonly doc?: Doc
  readonly typed?: readonly Typing[]
}
