import { randomId } from '../../../src/data/random-id.js'
import type { Doc, Key } from '../../../src/stream/commit.js'
import type { Mirrored } from '../mirrored.js'
import type { Item } from './item.js'

export interface RemovedItem {
  readonly item: Item
  readonly doc: Doc
}

/** The items that have left an array in this tick. A drag, or a refill, takes them out only to put them back. */
export class RemovedItems {
  private readonly byKey = new Map<Key, RemovedItem>()
  /** Makes a removal and the return one undo step, and one edit for a server. */
  private group: string | undefined
  private hasReturned = false

  /** `settle` removes, at the end of the tick, what `onDelete` has a say in. */
  constructor(
    private readonly collection: Mirrored,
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

    const keyOf = ({ doc }: RemovedItem): Key => doc[collection.keyField] as Key
    if (leaving.length && !this.group) queueMicrotask(() => this.endTick())
    if (leaving.length && !this.hasReturned) this.group = randomId()
    this.hasReturned ||= keysBack.some((key) => byKey.has(key))
    const back = new Set(keysBack)
    const gone = leaving.filter((removed) => !back.has(keyOf(removed)))
    if (this.group && (gone.length || this.hasReturned)) collection.joinGroup(this.group)
    // A cascade could not be taken back if the item returned.
    if (!collection.hasDeleteRules) collection.remove(gone.map(keyOf))
    upsert()
    const before = [...keysBack, ...gone.map(keyOf)].map((key) => [key, byKey.get(key)] as const)
    collection.onRollback(() =>
      before.forEach(([key, old]) => (old ? byKey.set(key, old) : byKey.delete(key))),
    )
    for (const key of keysBack) byKey.delete(key)
    for (const removed of gone) byKey.set(keyOf(removed), removed)
  }

  private endTick(): void {
    const keys = [...this.byKey.keys()].filter((key) => this.isRemovalPostponed(key))
    this.byKey.clear()
    this.group = undefined
    this.hasReturned = false
    if (keys.length) this.settle(keys)
  }
}
