// How a change enters the outbox.
import { withEdits, type Edit } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import type { Doc } from '../../src/stream/commit.js'
import { BASES, collectionOf, documentsSpace, OUTBOX, type Image, type Put } from '../format/spaces.js'
import {
  afterEntry,
  differenceOf,
  isRemoval,
  keysMentionedIn,
  putOf,
  removalOf,
  type OutboxEntry,
  type WholeEdit,
} from './outbox-entry.js'
import { Outbox } from './outbox.js'
import { Spaces, type StoredChange } from './spaces.js'

export function withoutFields(doc: Doc | undefined, paths: readonly string[] = []): Doc | undefined {
  return (
    doc &&
    withEdits(
      doc,
      paths.map((path): Edit => [path.split('.')]),
    )
  )
}

/** Queues those of some changes that are meant for a server. Returns the changes that this makes to the outbox. */
export function enqueue(outbox: Outbox, changes: readonly StoredChange[]): StoredChange[] {
  return changes.flatMap((change) => (change.queueing ? outbox.spaces.change(putsFor(outbox, change)) : []))
}

function putsFor(outbox: Outbox, change: StoredChange): Put[] {
  const { local, isUndo, ...about } = change.queueing as NonNullable<StoredChange['queueing']>
  const collection = collectionOf(change.space) as string
  const { key } = change
  const before = withoutFields(change.before as Doc | undefined, local)
  const after = withoutFields(change.after as Doc | undefined, local)
  const difference = differenceOf(before, after, outbox.spaces.listsOf(collection))
  if ((difference.edits?.length === 0 && !about.command) || !(before ?? after)) return []

  const entry: OutboxEntry = { ...about, order: outbox.lastOrder + 1, collection, key, ...difference }
  const last = outbox.entriesFor(collection, key).at(-1)
  if (!last) return before ? [outbox.basePut(collection, key, before), putOf(entry)] : [putOf(entry)]
  const takenBack = isUndo && takingBack(outbox, entry)
  if (takenBack) return takenBack
  return canMerge(outbox, last, entry) ? merged(outbox, last, entry) : [putOf(entry)]
}

/** If an undo leads back to where some of the document's last entries began, those need not be sent. */
function takingBack(outbox: Outbox, undo: OutboxEntry): Put[] | undefined {
  const { collection, key } = undo
  const entries = outbox.entriesFor(collection, key)
  const last = entries[entries.length - 1]
  const versions = [outbox.baseOf(collection, key)]
  for (const entry of entries) versions.push(afterEntry(versions.at(-1), entry))
  const target = afterEntry(versions.pop(), undo)
  let start = entries.length - 1
  while (start >= 0 && !equal(versions[start], target)) start--
  // A document that comes back may have newer fields, from a pull, than its entries know of.
  const isReturn = start < 0 && isRemoval(last) && !!undo.value
  const undone = entries.slice(isReturn ? -1 : start)
  if ((start < 0 && !isReturn) || undone.some(({ command }) => command)) return undefined
  if (undone.some((entry) => outbox.mayHaveArrived(entry)))
    return undone.length === 1 && !isReturn ? [putOf({ ...undo, undoes: last.id })] : undefined
  if (
    undone[0].value &&
    outbox.mentioning(key).some((other) => other.order > undone[0].order && !undone.includes(other))
  )
    return undefined
  if (!isReturn) return outbox.removals(undone)
  return [
    removalOf(last),
    putOf({
      ...undo,
      value: undefined,
      ...differenceOf(versions.at(-1), target, outbox.spaces.listsOf(collection)),
    }),
  ]
}

function canMerge(outbox: Outbox, last: OutboxEntry, next: OutboxEntry): boolean {
  if (
    !next.group ||
    last.group !== next.group ||
    last.isSent ||
    last.byServer ||
    next.cause ||
    outbox.causedBy(last).length
  )
    return false
  const isLater = (other: OutboxEntry): boolean => other.order > last.order
  // A merged edit keeps its place, so it must not come to refer to a document that is inserted after it.
  const refersToLater = [...keysMentionedIn(next)].some((key) => outbox.insertsOf(key).some(isLater))
  if (next.edits) return !refersToLater
  // A removal and an insert are an update. An insert and its removal cancel out, unless something in between
  // refers to the document.
  if (next.value) return !last.value && !last.edits && !refersToLater
  return !(last.value && outbox.mentioning(last.key).some(isLater))
}

function merged(outbox: Outbox, last: OutboxEntry, next: OutboxEntry): Put[] {
  if (!next.edits && !next.value) return last.value ? [removalOf(last)] : [removalOf(last), putOf(next)]
  if (last.value) return [putOf({ ...last, at: next.at, value: withEdits(last.value, next.edits ?? []) })]
  const { before, after } = outbox.whole(last)
  const { edits } = differenceOf(before, afterEntry(after, next), outbox.spaces.listsOf(last.collection))
  return edits?.length ? [putOf({ ...last, at: next.at, edits })] : outbox.removals([last])
}

/** Replaces an image's outbox with these edits. */
export function rebuildOutbox(image: Image, edits: readonly WholeEdit[]): void {
  const outbox = new Outbox(new Spaces())
  for (const { id, collection, key, before, after } of edits)
    enqueue(outbox, [{ space: documentsSpace(collection), key, before, after, queueing: { id, at: 0 } }])
  for (const space of [OUTBOX, BASES]) image.set(space, new Map(outbox.spaces.read(space)))
}
