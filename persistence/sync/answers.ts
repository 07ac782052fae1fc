// What a server's answers do to the outbox and the cache. The two change together, or neither does.
import { editsBetween, replay, withEdits, type Edit } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { generateKey } from '../../src/data/generated-keys.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import type { Put } from '../format/spaces.js'
import { deletedOnServer } from '../remotes/merge.js'
import { withoutFields } from '../replica/enqueue.js'
import {
  afterEntry,
  differenceOf,
  putOf,
  removalOf,
  type OutboxEntry,
  type WholeEdit,
} from '../replica/outbox-entry.js'
import { freeEdits, markEdited, writeCache } from './cache.js'
import { listFailures, type Reason } from './failures.js'
import { documentsOf, type Parts } from './parts.js'
import { entriesReferringTo, replaceKey } from './replace-key.js'

/** Takes out the first entry of a document, now that the server has it. `stored` is the server's copy, if known. */
export function acknowledge(parts: Parts, id: string, stored: Doc | undefined): void {
  const { host, storage } = parts
  const sent = storage.outbox.get(id)
  if (!sent) return
  const { collection } = sent
  const key = sent.value && stored ? (stored[documentsOf(parts, collection).key] as Key) : sent.key
  if (key !== sent.key) {
    host.transaction(() => dropEditsTo(parts, collection, key, stored))
    host.transaction(() => makeRoom(parts, collection, key))
  }
  host.transaction(() => {
    if (key !== sent.key) replaceKey(parts, collection, sent.key, key)
    const entry = storage.outbox.get(id) as OutboxEntry
    const { after } = storage.outbox.whole(entry)
    const truth = after && (stored ?? after)
    const cached = documentsOf(parts, collection).get(key)
    takeFirst(parts, entry, withoutFields(truth, documentsOf(parts, collection).local))
    markEdited(parts, collection)
    // A pull may have brought newer fields meanwhile. Only the server's own document is newer still.
    if (cached && truth) editCache(parts, entry, stored ? editsBetween(cached, truth) : [])
    else if (!storage.outbox.entriesFor(collection, key).length) writeCache(parts, collection, key, truth)
  })
}

/** Undoes one edit, and lists it as a failure. An insert takes along the edits that rest on it. */
export function refuse(parts: Parts, id: string, reason: Reason): void {
  parts.host.transaction(() => listFailures(parts, undo(parts, id), reason))
}

/** For an insert that was stored under an unknown key. If nothing rests on it, a pull brings it as a new document. */
export function awaitKey(parts: Parts, id: string, reason: Reason): void {
  const { outbox } = parts.storage
  const entry = outbox.get(id)
  if (!entry) return
  const { collection, key } = entry
  const isAlone =
    outbox.entriesFor(collection, key).length === 1 && !entriesReferringTo(parts, collection, key).length
  if (isAlone) refuse(parts, id, reason)
  else parts.storage.write([putOf({ ...entry, trouble: reason.message })])
  markEdited(parts, collection)
}

/** Takes an entry out and undoes it. Returns it, and after it the entries that could not stand without it. */
export function undo(parts: Parts, id: string): WholeEdit[] {
  const { outbox } = parts.storage
  const entry = outbox.get(id)
  if (!entry) return []
  const { collection, key } = entry
  const edit = outbox.whole(entry)
  const { before, after } = edit
  if (before && after && outbox.entriesFor(collection, key)[0] === entry) {
    takeFirst(parts, entry, before)
    editCache(parts, entry, editsBetween(after, before))
    return [edit]
  }
  const orphans = rebuild(parts, entry, outbox.baseOf(collection, key))
  const isGone = entry.value && !documentsOf(parts, collection).get(key)
  const children = isGone ? entriesReferringTo(parts, collection, key) : []
  return [edit, ...orphans, ...children.flatMap((child) => undo(parts, child.id))]
}

/** The later entries are differences, so they need no rewriting: they only start from somewhere else. */
function takeFirst({ storage }: Parts, entry: OutboxEntry, base: Doc | undefined): void {
  const { collection, key } = entry
  const hasMore = storage.outbox.entriesFor(collection, key).length > 1
  storage.write([removalOf(entry), storage.outbox.basePut(collection, key, hasMore ? base : undefined)])
}

function editCache(parts: Parts, { collection, key }: OutboxEntry, edits: readonly Edit[]): void {
  const cached = documentsOf(parts, collection).get(key)
  const free = freeEdits(parts, collection, key, edits)
  if (cached && free.length) writeCache(parts, collection, key, withEdits(cached, free))
}

/** Makes a document's entries again on `base`, without one of them. Returns the updates left with nothing to edit. */
function rebuild(parts: Parts, without: OutboxEntry, base: Doc | undefined): WholeEdit[] {
  const { outbox } = parts.storage
  const { collection, key } = without
  const orphans: WholeEdit[] = []
  const puts: Put[] = []
  let expected = outbox.baseOf(collection, key)
  let doc = base
  let kept = 0
  for (const entry of outbox.entriesFor(collection, key)) {
    const edit = { id: entry.id, collection, key, before: expected, after: afterEntry(expected, entry) }
    expected = edit.after
    if (entry === without || !(doc ?? entry.value)) {
      if (entry !== without && entry.edits) orphans.push(edit)
      puts.push(removalOf(entry))
      continue
    }
    // An insert that follows a removal which did not happen is an update.
    if (doc && entry.value)
      puts.push(putOf({ ...entry, value: undefined, ...differenceOf(doc, entry.value) }))
    doc = afterEntry(doc, entry)
    kept++
  }
  parts.storage.write([...puts, outbox.basePut(collection, key, kept ? base : undefined)])
  const cached = documentsOf(parts, collection).get(key)
  writeCache(parts, collection, key, cached && expected && doc ? replay(cached, expected, doc) : doc)
  return orphans
}

/** A server that hands out a key again has deleted its old document, whose edits must not reach the new one. */
function dropEditsTo(parts: Parts, collection: string, key: Key, inserted: Doc | undefined): void {
  const { outbox } = parts.storage
  const first = outbox.entriesFor(collection, key).at(0)
  const edit = first && outbox.whole(first)
  // After a lost reply, a pull may have brought the new document itself, and then the edits are meant for it.
  if (!first || !edit?.before || equal(edit.before, inserted)) return
  const updates = [edit, ...rebuild(parts, first, undefined)].filter(({ after }) => after)
  listFailures(parts, updates, deletedOnServer(key))
}

/** The server may hand out a key that a queued insert is using for now. That one moves to a generated key. */
function makeRoom(parts: Parts, collection: string, key: Key): void {
  const { fields, key: keyField } = documentsOf(parts, collection)
  if (parts.storage.outbox.entriesFor(collection, key).at(0)?.value)
    replaceKey(parts, collection, key, generateKey(fields[keyField] === 'number'))
}
