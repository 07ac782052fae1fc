import { randomId } from '../../../src/data/random-id.js'
import type { Doc, Key } from '../../../src/stream/commit.js'
import { joinRun } from '../../../src/stream/edit-groups.js'
import { LOCAL } from '../../../src/stream/stream.js'
import type { LiveCollection } from '../../live-collection.js'
import type { Item } from './item.js'

export interface RemovedItem {
  readonly item: Item
  readonly doc: Doc
}

/** The items that have left an array in this tick. A drag, or a refill, takes them out only to put them back. */
export class RemovedItems {
  private readonly byKey = new Map<Key, RemovedItem>()
  /** Makes a removal and the return one undo step, and one edit for a server. */
  private run: string | undefined
  private hasReturned = false

  /** `settle` removes, at the end of the tick, what `onDelete` has a say in. */
  constructor(
    private readonly collection: LiveCollection,
    private readonly settle: (keys: Key[]) => void,
  ) {}

  /** Whether a document is still there only because its removal is put off. */
  isRemovalPostponed(key: Key): boolean {
    return this.byKey.has(key) && this.collection.hasDeleteRules
  }

  get(key: Key): RemovedItem | undefined {
    return this.byKey.get(key)
  }

  /** Makes the writes for one change of the array, inside a transaction. */
  write(leaving: readonly RemovedItem[], keysBack: readonly Key[], upsert: () => void): void {
    const { collection, byKey } = this
    const { stream } = collection.parts.runtime
    const keyOf = ({ doc }: RemovedItem): Key => collection.parts.rows.builder.keyOf(doc)
    if (leaving.length && !this.run) queueMicrotask(() => this.endTick())
    if (leaving.length && !this.hasReturned) this.run = randomId()
    this.hasReturned ||= keysBack.some((key) => byKey.has(key))
    const back = new Set(keysBack)
    const gone = leaving.filter((removed) => !back.has(keyOf(removed)))
    joinRun(gone.length || this.hasReturned ? this.run : undefined)
    // A cascade could not be taken back if the item returned.
    if (!collection.hasDeleteRules) collection.remove(gone.map(keyOf))
    upsert()
    const before = [...keysBack, ...gone.map(keyOf)].map((key) => [key, byKey.get(key)] as const)
    stream.record(LOCAL, [], {
      revert: () => before.forEach(([key, old]) => (old ? byKey.set(key, old) : byKey.delete(key))),
    })
    for (const key of keysBack) byKey.delete(key)
    for (const removed of gone) byKey.set(keyOf(removed), removed)
  }

  private endTick(): void {
    const keys = [...this.byKey.keys()].filter((key) => this.isRemovalPostponed(key))
    this.byKey.clear()
    this.run = undefined
    this.hasReturned = false
    if (keys.length) this.settle(keys)
  }
}
