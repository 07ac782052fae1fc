import { equal } from '../data/equal.js'
import { getOwn, hasFields } from '../data/objects.js'

/** What tells one item from another, where it has that. */
export function idOf(item: unknown): unknown {
  return hasFields(item) ? (getOwn(item, 'id') ?? getOwn(item, '_id') ?? undefined) : undefined
}

/**
 * The one rule for which new item of a list is which old one. An item is the same if it is unchanged, or else if
 * it has the same id. The changed items that have no id are paired in their order. Both lists are plain data.
 * Returns the old position of each new item. `fits` may rule a pair out.
 */
export function pairItems(
  old: readonly unknown[],
  next: readonly unknown[],
  fits: (oldPosition: number, position: number) => boolean = () => true,
): (number | undefined)[] {
  const spare = new Set(old.keys())
  const take = (position: number, isSame: (a: unknown, b: unknown) => boolean): number | undefined => {
    for (const i of spare)
      if (isSame(old[i], next[position]) && fits(i, position) && spare.delete(i)) return i
    return undefined
  }
  return next
    .map((_item, position) => take(position, equal))
    .map((found, position) => found ?? take(position, (a, b) => equal(idOf(a), idOf(b))))
}
