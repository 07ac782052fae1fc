import { equal } from './equal.js'
import { getOwn, isPlain, setOwn, type Dictionary } from './objects.js'

/** A change to one field. A field is a leaf path, an array is one value, and no value means removal. */
export type Edit = readonly [path: readonly string[], value?: unknown]

/** The edits that turn `before` into `after`. */
export function editsBetween(before: Dictionary, after: Dictionary, path: readonly string[] = []): Edit[] {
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
    if (!hasLeaves) edits.push([[...path, key], value])
    else for (const edit of editsBetween(isPlain(old) ? old : {}, value, [...path, key])) edits.push(edit)
  }
  return edits
}

/** A frozen copy of `object` with the edits made. What they do not touch is shared. */
export function withEdits(object: Dictionary, edits: readonly Edit[]): Dictionary {
  return edits.reduce((result, [path, value]) => withValue(result, path, value) as Dictionary, object)
}

function withValue(parent: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (value === undefined && !(isPlain(parent) && Object.hasOwn(parent, key))) return parent
  const copy = isPlain(parent) ? { ...parent } : {}
  const child = rest.length ? withValue(getOwn(copy, key), rest, value) : value
  if (child === undefined) delete copy[key]
  else setOwn(copy, key, child)
  return Object.freeze(copy)
}

/** Makes on `base` the change that was made from `before` to `after`. */
export function replay(base: Dictionary, before: Dictionary | undefined, after: Dictionary): Dictionary {
  return base === before ? after : withEdits(base, editsBetween(before ?? {}, after))
}
