import type { Observable } from '../knockout.js'
import type { Doc } from '../stream/commit.js'

// How storage has a view show its last rows while the collections are still loading.

/** A window of a view, as it was last shown. */
export interface Preview {
  /** The same for equal queries. */
  readonly query: string
  readonly offset: number
  readonly limit: number | null
  readonly total: number
  readonly docs: readonly Doc[]
}

/** On a view: its `Previewable`. */
export const PREVIEWABLE: unique symbol = Symbol('previewable')

export interface Previewable {
  readonly collection: string
  /** Until the store has loaded, a window shows the one of these that has its query and its bounds. */
  readonly previews: Observable<readonly Preview[]>
  /** Is told of each window that is drawn with current rows. */
  onShown: ((window: Preview) => void) | undefined
}
