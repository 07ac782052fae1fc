import { beginsWith, listEdits } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { isItemPart, keyInPart } from '../../src/data/item-paths.js'
import { keyFieldAt, type Lists } from '../../src/data/lists.js'
import { getAt } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { Typing } from '../../src/runtime/pointer.js'
import type { Doc } from '../../src/stream/commit.js'
import { withField } from '../documents/patch.js'
import { wordsFor } from '../rows/from-text.js'
import type { Rows } from '../rows/rows.js'
import { typingOn, type Laid } from './typings.js'

// What one write to a field does to the typings of its draft.

/** The value to store, or else the input with the reason why it cannot be. `doc` is what the draft shows. */
export function typingOf(
  { rows, doc, path }: { rows: Rows; doc: Doc; path: readonly string[] },
  input: unknown,
  convert: () => unknown,
): Typing {
  let edit: Typing
  try {
    edit = { path, value: rows.builder.copyValue(path, convert()) }
    // This throws now for a path that cannot be set, and not at each later read.
    withField(doc, path, edit.value)
  } catch (error) {
    if (!(error instanceof DepotError) || error.code !== 'BAD_TEXT') throw error
    edit = { path, value: input, fault: wordsFor(error, rows.words) }
  }
  const parent = path.at(-2) ?? ''
  const isKeyOfLine = isItemPart(parent) && keyInPart(parent)[0] === path.at(-1)
  return isKeyOfLine && !equal(edit.value, getAt(doc, path))
    ? { path, value: input, fault: rows.words('key') }
    : edit
}

export function isWholeList({ path, fault }: Typing, lists: Lists | undefined): boolean {
  return !fault && !!keyFieldAt(lists, path)
}

interface Before {
  readonly stored: Doc
  readonly typed: readonly Typing[]
  readonly laid: Laid
  readonly lists: Lists | undefined
}

/** The typings, with a new one in the place of those that it covers. `isEmptied` says that an input was cleared. */
export function withTyping(
  { stored, typed, laid, lists }: Before,
  edit: Typing,
  isEmptied: boolean,
): Typing[] {
  const { path } = edit
  // Typing whose place is gone is given up when the user types in that array again.
  const isCovered = ({ path: other, isLost }: Laid['typed'][number]): boolean =>
    beginsWith(other, path) || (!!isLost && other[0] === path[0])
  const others = typed.filter((_edit, i) => !isCovered(laid.typed[i]))
  const isList = isWholeList(edit, lists)
  const old = getAt(stored, path)

  const editsToAdd = (): Typing[] => {
    if (others.some((other) => beginsWith(path, other.path))) return [edit]
    if (isList)
      return listEdits(old ?? [], edit.value, lists, path).map(([place, value]) => ({ path: place, value }))
    // Emptying an input that was empty is no edit, and nor is typing the document's own value back.
    return equal(edit.value, old) || (isEmptied && (old ?? null) === null) ? [] : [edit]
  }
  // Text that does not convert stays with its line, wherever that moves.
  const unfit = laid.typed.filter(
    (each) => isList && each.fault && !each.isLost && each.path.length > path.length && isCovered(each),
  )
  return [
    ...others,
    ...editsToAdd().map((each) => typingOn(stored, others, each, laid.typed)),
    ...unfit.map((each) => ({ ...each, item: undefined })),
  ]
}
