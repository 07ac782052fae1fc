import { beginsWith, withEdits } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { isItemPart, keyInPart, ORDER } from '../../src/data/item-paths.js'
import { isPosition } from '../../src/data/lists.js'
import { getAt, getOwn, isPlain } from '../../src/data/objects.js'
import { messageOf } from '../../src/errors.js'
import type { Typing } from '../../src/runtime/pointer.js'
import { isKey, type Doc } from '../../src/stream/commit.js'
import { withField } from '../documents/patch.js'
import type { RecordSource } from '../rows/record.js'

// A draft's edits, and how they are laid over a document that may have changed since they were typed.

export interface Laid {
  readonly doc: Doc
  /** The typings under the paths that they have now, with a `fault` for each that cannot be made. */
  readonly typed: readonly LaidTyping[]
}

interface LaidTyping extends Typing {
  /** Says that its place is gone, so no field shows its value. */
  readonly isLost?: true
}

const isListEdit = (path: readonly string[]): boolean =>
  path.at(-1) === ORDER || isItemPart(path.at(-1) ?? '')

/** How many parts of a path lead to its first item. 0 if it goes through no array. */
function lengthToItem(doc: Doc, path: readonly string[]): number {
  return (
    1 +
    path.findIndex(
      (part, i) => isItemPart(part) || (isPosition(part) && Array.isArray(getAt(doc, path.slice(0, i)))),
    )
  )
}

/** An edit as it is kept: with the stored item that it is about, so that it can find that again. */
export function typingOn(
  stored: Doc,
  others: readonly Typing[],
  edit: Typing,
  earlier: readonly Typing[] = [],
): Typing {
  const start = edit.path.slice(0, lengthToItem(stored, edit.path))
  // An item in an array that the draft has replaced is the draft's own.
  const isOwn =
    !start.length || others.some(({ path }) => path.length <= start.length && beginsWith(start, path))
  const item =
    isOwn || isListEdit(edit.path)
      ? undefined
      : (getAt(stored, start) ?? earlier.find(({ path }) => beginsWith(path, start))?.item)
  return item === undefined ? edit : { ...edit, item }
}

export function layOver(stored: Doc, typings: readonly Typing[], { formerKeys, words }: RecordSource): Laid {
  let doc = stored
  const typed = typings.map((given): LaidTyping => {
    let path = formerKeys.inPath(given.path)
    const value = path.at(-1) === ORDER ? formerKeys.inPath(given.value as string[]) : given.value
    if (given.item !== undefined) {
      const length = lengthToItem(stored, path)
      if (isItemPart(path[length - 1] ?? '')) doc = withItemsBack(doc, path, length, given.item)
      else {
        const position = positionNow(
          getAt(stored, path.slice(0, length - 1)),
          Number(path[length - 1]),
          given.item,
        )
        if (!length || position < 0) return { ...given, isLost: true, fault: words('changed') }
        path = path.map((part, i) => (i === length - 1 ? String(position) : part))
      }
    }
    try {
      if (!given.fault) doc = isListEdit(path) ? withEdits(doc, [[path, value]]) : withField(doc, path, value)
      return { ...given, path, value }
    } catch (error) {
      // The document has changed shape under the edit.
      return { ...given, path, value, isLost: true, fault: messageOf(error) }
    }
  })
  return { doc, typed }
}

/** A line that somebody else has removed stays in a draft that has typing for it, as a removed document does. */
function withItemsBack(doc: Doc, path: readonly string[], length: number, item: unknown): Doc {
  return path.reduce((result, part, i) => {
    const place = path.slice(0, i + 1)
    if (!isItemPart(part) || getAt(result, place)) return result
    const old = getAt(item, place.slice(length))
    return isPlain(old)
      ? withEdits(result, [[place, withEdits(old, [[[keyInPart(part)[0]], keyInPart(part)[1]]])]])
      : result
  }, doc)
}

/** In an array that is not declared, an item is known only by being unchanged, or by its id. */
function positionNow(list: unknown, position: number, item: unknown): number {
  if (!Array.isArray(list)) return -1
  if (equal(list[position], item)) return position
  const id = getOwn(item, 'id') ?? getOwn(item, '_id')
  const isIt = (each: unknown): boolean =>
    equal(each, item) || (isKey(id) && (getOwn(each, 'id') ?? getOwn(each, '_id')) === id)
  return list.filter(isIt).length === 1 ? list.findIndex(isIt) : -1
}
