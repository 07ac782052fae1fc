// What a server's answers do to the outbox and the cache. The two change together, or neither does.
import { beginsWith, editsBetween, replay, withEdits, type Edit } from '../../../src/data/edits.js'
import { equal } from '../../../src/data/equal.js'
import { generateKey, isGeneratedKey } from '../../../src/data/generated-keys.js'
import { isItemPart } from '../../../src/data/item-paths.js'
import { getAt } from '../../../src/data/objects.js'
import type { Doc, Key } from '../../../src/stream/commit.js'
import type { Put } from '../../format/spaces.js'
import { deletedOnServer } from '../../remotes/merge.js'
import { Gone, type KeyUnknown } from '../../remotes/remote.js'
import { withoutFields } from '../../replica/enqueue.js'
import {
  afterEntry,
  differenceOf,
  putOf,
  removalOf,
  wholeEdit,
  type OutboxEntry,
  type WholeEdit,
} from '../../replica/outbox-entry.js'
import { noteAcknowledged } from '../cache/acknowledged.js'
import { freeEdits, markEdited, writeCache } from '../cache/cache.js'
import { rememberCascaded, takeCascaded } from '../cache/cascades.js'
import { endFailures, listFailures, type Reason } from '../cache/failures.js'
import { documentsOf, hasServerKeys, isSynced, keysOf, listsOf, type Parts } from '../cache/parts.js'
import { entriesReferringTo, replaceItemKeys, replaceKey } from './replace-key.js'
import { splitId } from './uploads.js'

/** Records an answer. It is called inside a save. */
export type Answer = () => void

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
    const keyed = stored && replaceItemKeys(parts, storage.outbox.get(id) as OutboxEntry, stored)
    const entry = storage.outbox.get(id) as OutboxEntry
    const edit = storage.outbox.whole(entry)
    const { after } = edit
    const truth = after && (keyed ?? after)
    const cached = documentsOf(parts, collection).get(key)
    takeFirst(parts, entry, withoutFields(truth, documentsOf(parts, collection).local))
    markEdited(parts, collection)
    noteAcknowledged(parts, edit)
    endFailures(parts, entry)
    if (entry.cause && storage.outbox.get(entry.cause)) rememberCascaded(parts, edit, entry.cause)
    else if (!after) takeCascaded(parts, id)
    // A pull may have brought newer fields meanwhile. Only the server's own document is newer still.
    if (cached && truth)
      editCache(parts, entry, stored ? editsBetween(cached, truth, listsOf(parts, collection)) : [])
    else if (!storage.outbox.entriesFor(collection, key).length) writeCache(parts, collection, key, truth)
    for (const carried of storage.outbox.causedBy(entry)) {
      const isFirst = storage.outbox.entriesFor(carried.collection, carried.key)[0] === carried
      if (carried.byServer && isFirst && isSynced(parts, carried.collection))
        acknowledge(parts, carried.id, undefined)
      else if (carried.byServer) storage.write([putOf({ ...carried, byServer: undefined })])
    }
  })
}

/** For a command that has deleted its document. */
export function acknowledgeDeletion(parts: Parts, id: string): void {
  const entry = parts.storage.outbox.get(id)
  if (!entry) return
  acknowledge(parts, id, undefined)
  if (!parts.storage.outbox.entriesFor(entry.collection, entry.key).length)
    writeCache(parts, entry.collection, entry.key, undefined)
}

/** Undoes one edit, and lists it as a failure, together with the edits that depend on it. */
export function refuse(parts: Parts, id: string, reason: Reason): void {
  const { host, storage } = parts
  const entry = storage.outbox.get(id)
  if (!entry) return
  host.transaction(() => {
    if (reason instanceof Gone) dropEditsTo(parts, entry.collection, entry.key, undefined, reason)
    else {
      // From the last one, so that each is taken off the document as it was made.
      const later = dependentsOf(parts, entry)
        .reverse()
        .flatMap((other) => undo(parts, other.id))
      listFailures(parts, [...undo(parts, id), ...later.reverse()], reason, id)
    }
    // It may be on the server after all, and a pull must bring it.
    if (entry.mayArriveUntil !== undefined || entry.isStored) markEdited(parts, entry.collection)
  })
}

/**
 * What must not be sent once an update has been refused: the files of the same save, and the document's later commands.
 * A user who approves an order means it with their edit in it. A later edit of the same fields lifts that.
 */
function dependentsOf({ storage }: Parts, refused: OutboxEntry): OutboxEntry[] {
  if (!refused.edits || refused.command) return []
  const dependents: OutboxEntry[] = []
  let open = refused.edits.map(([path]) => path)
  for (const entry of storage.outbox.entriesFor(refused.collection, refused.key)) {
    if (entry.order <= refused.order) continue
    if (splitId(entry.id) === refused.id || (entry.command && open.length)) dependents.push(entry)
    else open = open.filter((path) => !entry.edits?.some(([other]) => beginsWith(path, other)))
  }
  return dependents
}

/** For an insert that the server has taken without telling its key. Each edit that depends on it waits until it is found. */
export function awaitKey(parts: Parts, id: string, reason: KeyUnknown): void {
  const { outbox } = parts.storage
  const entry = outbox.get(id)
  if (!entry) return
  const { collection, key } = entry
  const isAlone =
    outbox.entriesFor(collection, key).length === 1 && !entriesReferringTo(parts, collection, key).length
  if (!isAlone)
    parts.storage.write([
      putOf({ ...entry, isStored: true, setAside: reason.message, mayArriveUntil: undefined }),
    ])
  else if (!reason.isAccepted) refuse(parts, id, reason)
  else {
    acknowledge(parts, id, undefined)
    keysOf(parts, collection).markTemporary(key)
  }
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
    // Later edits of an item that it adds cannot stand without it, and are kept by this failure.
    const lists = listsOf(parts, collection)
    const last = outbox.fold(collection, key, before)
    const added = (entry.edits ?? []).filter(([path, value]) => isItemPart(path[path.length - 1]) && value)
    takeFirst(parts, entry, before)
    editCache(parts, entry, editsBetween(after, before, lists))
    const lost = added.filter(([path]) => !getAt(outbox.fold(collection, key, before), path))
    const cached = documentsOf(parts, collection).get(key)
    if (!lost.length) return [edit]
    if (cached)
      writeCache(
        parts,
        collection,
        key,
        withEdits(
          cached,
          lost.map(([path]): Edit => [path]),
        ),
      )
    return [
      {
        ...edit,
        after: withEdits(
          after,
          lost.map(([path, value]): Edit => [path, getAt(last, path) ?? value]),
        ),
      },
    ]
  }
  const orphans = rebuild(parts, entry, outbox.baseOf(collection, key))
  const isGone = entry.value && !documentsOf(parts, collection).get(key)

  if (isGone && (isGeneratedKey(key) || hasServerKeys(parts, collection)))
    keysOf(parts, collection).markTemporary(key)
  const children = isGone ? entriesReferringTo(parts, collection, key) : []
  // What a removal's `onDelete` has yet to do on the server is simply not done.
  for (const caused of outbox.causedBy(entry).reverse()) {
    if (outbox.mayHaveArrived(caused) || !isSynced(parts, caused.collection))
      parts.storage.write([putOf({ ...caused, byServer: undefined })])
    else for (const lost of undo(parts, caused.id).slice(1)) orphans.push(lost)
  }
  const cascaded = after ? [] : takeCascaded(parts, id)
  return [edit, ...orphans, ...cascaded, ...children.flatMap((child) => undo(parts, child.id))]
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
    const edit = wholeEdit(entry, expected, afterEntry(expected, entry))
    expected = edit.after
    if (entry === without || !(doc ?? entry.value)) {
      if (entry !== without && entry.edits && !entry.isCorrection) orphans.push(edit)
      puts.push(removalOf(entry))
      continue
    }
    // An insert that follows a removal which did not happen is an update.
    if (doc && entry.value)
      puts.push(
        putOf({ ...entry, value: undefined, ...differenceOf(doc, entry.value, listsOf(parts, collection)) }),
      )
    doc = afterEntry(doc, entry)
    kept++
  }
  parts.storage.write([...puts, outbox.basePut(collection, key, kept ? base : undefined)])
  const cached = documentsOf(parts, collection).get(key)
  writeCache(
    parts,
    collection,
    key,
    cached && expected && doc ? replay(cached, expected, doc, listsOf(parts, collection)) : doc,
  )
  return orphans
}

/** The server has deleted a document, and may have handed its key to `inserted`. The old one's edits must not go. */
function dropEditsTo(
  parts: Parts,
  collection: string,
  key: Key,
  inserted: Doc | undefined,
  reason: Reason = deletedOnServer(key),
): void {
  const { outbox } = parts.storage
  const first = outbox.entriesFor(collection, key).at(0)
  const edit = first && outbox.whole(first)
  // After a lost reply, a pull may have brought the new document itself, and then the edits are meant for it.
  if (!first || !edit?.before || equal(edit.before, inserted)) return
  const updates = [edit, ...rebuild(parts, first, undefined)].filter(({ after }) => after)
  listFailures(parts, updates, reason)
  markEdited(parts, collection)
}

/** The server may hand out a key that a queued insert is using for now. That one moves to a generated key. */
function makeRoom(parts: Parts, collection: string, key: Key): void {
  const { fields, key: keyField } = documentsOf(parts, collection)
  if (parts.storage.outbox.entriesFor(collection, key).at(0)?.value)
    replaceKey(parts, collection, key, generateKey(fields[keyField] === 'number'))
}
