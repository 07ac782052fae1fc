import type { Dictionary } from '../data/objects.js'
import type { DepotError } from '../errors.js'
import type { Doc, Key } from '../stream/commit.js'

// How a collection gets at a table that stays on its server. Sync does the work, so no other app carries it.

/** docs/on-demand.md describes each. */
export type ViewStatus = 'loading' | 'current' | 'stale' | 'partial' | 'error'

export interface Readiness {
  readonly status: ViewStatus
  readonly error: DepotError | null
}

/** A query, with what it takes to place an edited document in its result. */
export interface Question {
  /** The same for equal queries. */
  readonly id: string
  readonly find: Dictionary
  /** As in `['-date', 'title']`. */
  readonly sort: readonly string[]
  readonly nulls: 'last' | undefined
  /** Whether a path is a computed field, or goes through a relation. */
  isUnstored(path: string): boolean
  matches(doc: Doc): boolean
  compare(a: Doc, b: Doc): number
}

export interface Stretch {
  readonly offset: number
  readonly limit: number | null
}

export interface Shown extends Readiness {
  /** With the status `partial`, these are to be taken from the cache. */
  readonly docs: readonly Doc[]
  readonly total: number
  readonly isTotalKnown: boolean
}

export interface DemandWindow {
  /** Is tracked. */
  read(question: Question, stretch: Stretch): Shown
  /** Until the result is called, the window asks for what it reads: its rows, or only its total. */
  watch(part: 'rows' | 'total'): () => void
}

export interface Demand {
  /** A window that scrolls asks in blocks, and not for each place that it comes to. */
  window(scrolls: boolean): DemandWindow
  /** Loads a document that is missing or may be out of date, together with the others that are wanted just now. */
  want(key: Key): void
  load(key: Key): Promise<void>
  query(question: Question, stretch: Stretch): Promise<readonly Doc[]>
}
