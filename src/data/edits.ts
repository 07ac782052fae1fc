import { equal, sameItems } from './equal.js'
import { inOrder, isItemPart, ORDER, positionOf } from './item-paths.js'
import { keyFieldAt, partsOf, type Lists } from './lists.js'
import { getAt, getOwn, isPlain, setOwn, type Dictionary } from './objects.js'

/**
 * A change to one field. A field is a leaf path, and no value means removal. An array is one value, unless it is one
 * of a collection's `lists`. Then its items are added, removed, edited and ordered by edits of their own.
 */
export type Edit = readonly [path: readonly string[], value?: unknown]

/** The edits that turn `before` into `after`. */
export function editsBetween(
  before: Dictionary,
  after: Dictionary,
  lists?: Lists,
  path: readonly string[] = [],
): Edit[] {
  const edits: Edit[] = []
  for (const key of Object.keys(before)) {
    if (!Object.hasOwn(after, key)) edits.push([[...path, key]])
  }
  for (const key of Object.keys(after)) {
    const old = getOwn(before, key)
    const value = after[key]
    if (equal(old, value)) continue
    // A new object is listed leaf by leaf, so that two writers who both add it keep each other's fields.
    const hasLeaves = isPlain(value) && (isPlain(old) || Object.keys(value).length > 0)
    const inner = hasLeaves
      ? editsBetween(isPlain(old) ? old : {}, value, lists, [...path, key])
      : listEdits(old, value, lists, [...path, key])
    for (const edit of inner) edits.push(edit)
  }
  return edits
}

/** The edits that turn one value into another, by item if they are lists. */
export function listEdits(
  before: unknown,
  after: unknown,
  lists: Lists | undefined,
  path: readonly string[],
): Edit[] {
  const keyField = keyFieldAt(lists, path)
  const old = keyField && partsOf(before ?? [], keyField)
  const parts = keyField && partsOf(after, keyField)
  if (!old || !parts || (!before && !parts.length)) return [[path, after]]
  const kept = new Set(parts)
  const edits = old.filter((part) => !kept.has(part)).map((part): Edit => [[...path, part]])
  const added: string[] = []
  parts.forEach((part, i) => {
    const was = getAt(before, [part]) as Dictionary | undefined
    const item = (after as Dictionary[])[i]
    if (!was) added.push(part)
    if (was !== item)
      edits.push(
        ...(was ? editsBetween(was, item, lists, [...path, part]) : [[[...path, part], item] as const]),
      )
  })
  const isInOrder = sameItems([...old.filter((part) => kept.has(part)), ...added], parts)
  return isInOrder ? edits : [...edits, [[...path, ORDER], Object.freeze(parts)]]
}

/** A frozen copy of `object` with the edits made. What they do not touch is shared. */
export function withEdits(object: Dictionary, edits: readonly Edit[]): Dictionary {
  return edits.reduce((result, [path, value]) => withValue(result, path, value) as Dictionary, object)
}

function withValue(parent: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === ORDER || isItemPart(key)) return withItem(parent, key, rest, value)
  if (value === undefined && !(isPlain(parent) && Object.hasOwn(parent, key))) return parent
  const copy = isPlain(parent) ? { ...parent } : {}
  const child = rest.length ? withValue(getOwn(copy, key), rest, value) : value
  if (child === undefined) delete copy[key]
  else setOwn(copy, key, child)
  return Object.freeze(copy)
}

/** An edit of an item that has gone does nothing, as a removal beats an edit. */
function withItem(parent: unknown, part: string, rest: readonly string[], value: unknown): unknown {
  const list: readonly unknown[] = Array.isArray(parent) ? parent : []
  if (part === ORDER) return list.length ? Object.freeze(inOrder(list, value as string[])) : parent
  const position = positionOf(list, part)
  if (position < 0) return rest.length || value === undefined ? parent : Object.freeze([...list, value])
  const item = rest.length ? withValue(list[position], rest, value) : value
  return Object.freeze([
    ...list.slice(0, position),
    ...(item === undefined ? [] : [item]),
    ...list.slice(position + 1),
  ])
}

/** Makes on `base` the change that was made from `before` to `after`. */
export function replay(
  base: Dictionary,
  before: Dictionary | undefined,
  after: Dictionary,
  lists?: Lists,
): Dictionary {
  return base === before ? after : withEdits(base, editsBetween(before ?? {}, after, lists))
}

export function beginsWith(path: readonly string[], start: readonly string[]): boolean {
  return start.every((part, i) => part === path[i])
}
