// How a change enters the outbox.
import { withEdits, type Edit } from '../../src/data/edits.js'
import type { Doc } from '../../src/stream/commit.js'
import { BASES, collectionOf, documentsSpace, OUTBOX, type Image, type Put } from '../format/spaces.js'
import {
  afterEntry,
  differenceOf,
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
  const { id, at, group, local } = change.queueing as NonNullable<StoredChange['queueing']>
  const collection = collectionOf(change.space) as string
  const { key } = change
  const before = withoutFields(change.before as Doc | undefined, local)
  const after = withoutFields(change.after as Doc | undefined, local)
  const difference = differenceOf(before, after)
  if (difference.edits?.length === 0 || !(before ?? after)) return []

  const entry: OutboxEntry = {
    id,
    order: outbox.lastOrder + 1,
    at,
    collection,
    key,
    ...difference,
    ...(group && { group }),
  }
  const last = outbox.entriesFor(collection, key).at(-1)
  if (!last) return before ? [outbox.basePut(collection, key, before), putOf(entry)] : [putOf(entry)]
  return canMerge(outbox, last, entry) ? merged(outbox, last, entry) : [putOf(entry)]
}

function canMerge(outbox: Outbox, last: OutboxEntry, next: OutboxEntry): boolean {
  if (!next.group || last.group !== next.group || last.isSent) return false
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
  const { collection, key } = last
  if (!next.edits && !next.value) return last.value ? [removalOf(last)] : [removalOf(last), putOf(next)]
  if (last.value) return [putOf({ ...last, at: next.at, value: withEdits(last.value, next.edits ?? []) })]
  const { before, after } = outbox.whole(last)
  const { edits } = differenceOf(before, afterEntry(after, next))
  if (edits?.length) return [putOf({ ...last, at: next.at, edits })]
  const isOnly = outbox.entriesFor(collection, key).length === 1
  return isOnly ? [removalOf(last), outbox.basePut(collection, key, undefined)] : [removalOf(last)]
}

/** Replaces an image's outbox with these edits. `old` gives what else is known of each. */
export function rebuildOutbox(image: Image, edits: readonly WholeEdit[], old?: Outbox): void {
  const outbox = new Outbox(new Spaces())
  for (const { id, collection, key, before, after } of edits) {
    const known = old?.get(id)
    enqueue(outbox, [
      { space: documentsSpace(collection), key, before, after, queueing: { id, at: known?.at ?? 0 } },
    ])
    const entry = outbox.get(id)
    if (entry && known?.isSent)
      outbox.spaces.write([putOf({ ...entry, isSent: true, trouble: known.trouble })])
  }
  for (const space of [OUTBOX, BASES]) image.set(space, new Map(outbox.spaces.read(space)))
}
