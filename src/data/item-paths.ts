// In a list whose items have keys, a path names an item by its key, so that it stays right when the list changes.
// Such a part of a path is text like any other, with a mark in front that no field's name has.

const ITEM = '\u0001'
/** The last part of the path of an edit that orders a list. Its value is the items' parts. */
export const ORDER = '\u0002order'

export function itemPart(keyField: string, key: unknown): string {
  return ITEM + JSON.stringify([keyField, key])
}

export function isItemPart(part: string): boolean {
  return part[0] === ITEM && part[1] === '['
}

export function keyInPart(part: string): [keyField: string, key: string | number] {
  return JSON.parse(part.slice(1)) as [string, string | number]
}

const positions = new WeakMap<readonly unknown[], Map<string, number>>()

/** -1 if the list has no such item. */
export function positionOf(list: readonly unknown[], part: string): number {
  let known = positions.get(list)
  if (!known) {
    const [keyField] = keyInPart(part)
    known = new Map(list.map((item, i) => [partOf(item, keyField) ?? '', i]))
    if (Object.isFrozen(list)) positions.set(list, known)
  }
  return known.get(part) ?? -1
}

/** Nothing for an item that has no key. */
export function partOf(item: unknown, keyField: string): string | undefined {
  const key = (item as Record<string, unknown> | null | undefined)?.[keyField]
  return typeof key === 'string' || Number.isFinite(key) ? itemPart(keyField, key) : undefined
}

/** The list with the named items in that order. Each of the others stays behind the item that it followed. */
export function inOrder(list: readonly unknown[], parts: readonly string[]): unknown[] {
  const named = parts.map((part) => positionOf(list, part)).filter((position) => position >= 0)
  const isNamed = new Set(named)
  const result: unknown[] = []
  for (const first of [-1, ...named]) {
    if (first >= 0) result.push(list[first])
    for (let i = first + 1; i < list.length && !isNamed.has(i); i++) result.push(list[i])
  }
  return result
}
