import { editsBetween, withEdits, type Edit } from '../../src/data/edits.js'
import { isItemPart, keyInPart } from '../../src/data/item-paths.js'
import type { Lists } from '../../src/data/lists.js'
import { getAt, isPlain } from '../../src/data/objects.js'
import { isKey, type Command, type Doc, type Key } from '../../src/stream/commit.js'
import { OUTBOX, type Put } from '../format/spaces.js'

/**
 * An edit that the server has not acknowledged, as a difference. An insert has a `value`, an update has `edits`,
 * and a removal has neither. The space of bases holds the document that a key's first entry starts from.
 */
export interface OutboxEntry {
  /** Unique, and the same each time that the edit is sent. */
  readonly id: string
  readonly order: number
  readonly at: number
  readonly collection: string
  readonly key: Key
  readonly value?: Doc
  readonly edits?: readonly Edit[]
  /** With one, `edits` are only what it is expected to do, and may be none. */
  readonly command?: Command
  readonly group?: string
  /** Set before it is first sent. From then on it is never merged into. */
  readonly isSent?: boolean
  /** Set while it is not known whether the server has it: the time until which a request may still be at work. */
  readonly mayArriveUntil?: number
  /** Set on an insert that the server has stored, under a key that it did not tell. */
  readonly isStored?: boolean
  /** Set on an insert of what an old app has loaded by itself. The server may have it, under the same key. */
  readonly mayExist?: boolean
  /** Set on an update that is needed only if the server has not stored the insert before it exactly. */
  readonly isCorrection?: boolean
  /** What to look for after a lost reply, where a migration or a form has made that differ from `value`. */
  readonly sentValue?: Doc
  /** On an insert into a table that is loaded on demand: the highest key that was known before its first try. */
  readonly keyAbove?: number | undefined
  /** Set on an edit that was made while another user than the database's own was logged in. It is never sent. */
  readonly byOtherUser?: boolean
  readonly tries?: number
  /** How many of the latest tries, in a row, got a 500. */
  readonly serverErrors?: number
  /** Why it no longer holds up the entries that do not depend on it. */
  readonly setAside?: string
  /** The id of the entry that it takes back. That one may have reached the server, or neither would be here. */
  readonly undoes?: string
  /** The id of the removal whose `onDelete` has made this entry. */
  readonly cause?: string
  /** Says that the server does the same when it takes that removal, so this entry is not sent. */
  readonly byServer?: boolean
}

/** One write to one document, with both sides whole. An insert has no `before`, and a removal no `after`. */
export interface WholeEdit {
  /** Unique, and the same each time that the edit is sent. */
  readonly id: string
  readonly collection: string
  readonly key: Key
  readonly before: Doc | undefined
  readonly after: Doc | undefined
  readonly command?: Command
}

export function wholeEdit(
  { id, collection, key, command }: OutboxEntry,
  before: Doc | undefined,
  after: Doc | undefined,
): WholeEdit {
  return { id, collection, key, before, after, ...(command && { command }) }
}

export function differenceOf(
  before: Doc | undefined,
  after: Doc | undefined,
  lists: Lists | undefined,
): Pick<OutboxEntry, 'value' | 'edits'> {
  if (!after) return {}
  return before ? { edits: editsBetween(before, after, lists) } : { value: after }
}

/** What a document is after an entry. */
export function afterEntry(doc: Doc | undefined, { value, edits }: OutboxEntry): Doc | undefined {
  return edits ? doc && withEdits(doc, edits) : value
}

export function isRemoval({ value, edits }: OutboxEntry): boolean {
  return !value && !edits
}

export function putOf(entry: OutboxEntry): Put {
  return { space: OUTBOX, key: entry.id, after: entry }
}

export function removalOf({ id }: OutboxEntry): Put {
  return { space: OUTBOX, key: id, after: undefined }
}

/** No key is this long, and a long text would be costly to index. */
const LONGEST_KEY = 200

/** The values in an entry that could be the key of another document. */
export function keysMentionedIn({ value, edits }: Pick<OutboxEntry, 'value' | 'edits'>): Set<Key> {
  const keys = new Set<Key>()
  const visit = (part: unknown): void => {
    if (Array.isArray(part) || isPlain(part)) Object.values(part).forEach(visit)
    else if (isKey(part) && !(typeof part === 'string' && part.length > LONGEST_KEY)) keys.add(part)
  }
  visit(value ?? edits?.map(([, field]) => field))
  return keys
}

/** A document that has only what an entry writes. */
export function writtenBy({ value, edits }: OutboxEntry): Doc | undefined {
  const withItems = ([path, field]: Edit): Edit[] => [
    ...path
      .slice(0, -1)
      .flatMap((part, i): Edit[] =>
        isItemPart(part) ? [[path.slice(0, i + 1), Object.fromEntries([keyInPart(part)])]] : [],
      ),
    [path, field],
  ]
  const put = (doc: Doc, [path, field]: Edit): Doc =>
    getAt(doc, path) === undefined ? withEdits(doc, [[path, field]]) : doc
  return edits ? edits.flatMap(withItems).reduce(put, {}) : value
}
