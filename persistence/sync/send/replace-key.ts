import { withEdits } from '../../../src/data/edits.js'
import { isGeneratedKey } from '../../../src/data/generated-keys.js'
import { withItemKeys } from '../../../src/data/lists.js'
import { getAt, isPlain, mapAt } from '../../../src/data/objects.js'
import type { MountedCollection } from '../../../src/runtime/mounted.js'
import { addressOf, type Doc, type DocumentWrite, type Key } from '../../../src/stream/commit.js'
import { FAILURES, type Put } from '../../format/spaces.js'
import { matchItems } from '../../remotes/match-items.js'
import { BUILT_IN } from '../../remotes/remote.js'
import { differenceOf, putOf, writtenBy, type OutboxEntry } from '../../replica/outbox-entry.js'
import { writeCache } from '../cache/cache.js'
import { failuresOf } from '../cache/failures.js'
import {
  documentsOf,
  isSynced,
  keysOf,
  listsOf,
  referencesOf,
  remoteOf,
  syncedNames,
  type Parts,
} from '../cache/parts.js'
import { keysInCommand, targetsOf } from './batches.js'

/** The queued edits that make a document refer to this one. */
export function entriesReferringTo(parts: Parts, target: string, key: Key): OutboxEntry[] {
  return parts.storage.outbox
    .mentioning(key)
    .filter((entry) => targetsOf(parts, entry).some((each) => each.target === target && each.key === key))
}

/** Points the references to one key at another. Only a queued edit, or one that is never sent, can have written it. */
function redirect(parts: Parts, target: string, from: Key, to: Key): void {
  const { host, storage } = parts
  const replace = (value: unknown): unknown => (value === from ? to : value)
  const puts: Put[] = []
  const writes = new Map<string, DocumentWrite>()
  for (const entry of entriesReferringTo(parts, target, from)) {
    const { collection, key } = entry
    const paths = referencesOf(parts, collection).flatMap((each) =>
      each.target === target ? [each.path] : [],
    )
    const follow = (doc: Doc): Doc => paths.reduce((result, path) => mapAt(result, path, replace), doc)
    if (entry.value) puts.push(putOf({ ...entry, value: follow(entry.value) }))
    else {
      const written = follow(writtenBy(entry) as Doc)
      puts.push(
        putOf({
          ...entry,
          edits: entry.edits?.map(([path, value]) => [path, getAt(written, path) ?? value]),
        }),
      )
    }
    const cached = host.collections.get(collection)?.get(key)
    if (cached)
      writes.set(addressOf(collection, key), { collection, key, after: follow(cached), isConfirmation: true })
  }
  for (const { collection, key } of (host.collections.get(target) as MountedCollection).referrersOf(from)) {
    const after = keysOf(parts, collection).inReferences(documentsOf(parts, collection).get(key) as Doc)
    if (!isSynced(parts, collection))
      writes.set(addressOf(collection, key), { collection, key, after, isConfirmation: true })
  }
  storage.write(puts)
  if (writes.size) host.apply([...writes.values()], 'remote')
}

/** Gives another key to a document that is queued for inserting: in its entries, the cache, and references to it. */
export function replaceKey(parts: Parts, collection: string, from: Key, to: Key): void {
  const { host, storage } = parts
  const documents = documentsOf(parts, collection)
  const rekey = (doc: Doc): Doc => withEdits(doc, [[[documents.key], to]])
  const entries = storage.outbox.entriesFor(collection, from)
  storage.write(
    entries.map((entry) => putOf({ ...entry, key: to, ...(entry.value && { value: rekey(entry.value) }) })),
  )
  const cached = documents.get(from)
  // If a pull has brought the server's copy already, the edits that were made to that one stay.
  const after = storage.outbox.fold(collection, to, undefined)
  const writes: DocumentWrite[] = [
    { collection, key: from, after: undefined },
    {
      collection,
      key: to,
      after: after && { ...(cached && rekey(cached)), ...after },
      movedFrom: from,
      isConfirmation: true,
    },
  ]
  host.apply(writes, 'remote')
  redirect(parts, collection, from, to)
  const listed = failuresOf(parts, collection, from).map((failure) => ({
    ...failure,
    key: to,
    before: failure.before && rekey(failure.before),
    after: failure.after && rekey(failure.after),
  }))
  storage.write(listed.map((after) => ({ space: FAILURES, key: after.id, after })))
}

/** Another tab may have used a document's old key in a new reference, before it heard of the new one. */
export function updateReferences(parts: Parts, entry: OutboxEntry): void {
  const current = (key: Key): Key =>
    syncedNames(parts)
      .map((name) => keysOf(parts, name).current(key))
      .find((each) => each !== key) ?? key
  const replace = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(replace)
    if (isPlain(value))
      return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, replace(part)]))
    return isGeneratedKey(value) ? current(value as Key) : value
  }
  if (entry.command && keysInCommand(entry).some((key) => current(key) !== key))
    parts.storage.write([
      putOf({ ...entry, command: { ...entry.command, body: replace(entry.command.body) } }),
    ])
  for (const { target, key: from } of targetsOf(parts, entry)) {
    const to = parts.storage.holds(target) ? keysOf(parts, target).current(from) : from
    if (to !== from) parts.host.transaction(() => redirect(parts, target, from, to))
  }
}

/** A key in an entry that no server knows, and that no queued insert will have replaced. */
export function temporaryKeyIn(parts: Parts, entry: OutboxEntry): Key | undefined {
  const isTemporary = (target: string, key: Key, isReference: boolean): boolean => {
    if (!isSynced(parts, target) || parts.storage.outbox.entriesFor(target, key).some(({ value }) => value))
      return false
    const mayBeOurs = isReference && isGeneratedKey(key) && !documentsOf(parts, target).get(key)
    return (
      keysOf(parts, target).isTemporary(key) || (mayBeOurs && !!remoteOf(parts, target)[BUILT_IN]?.serverKeys)
    )
  }
  if (isTemporary(entry.collection, entry.key, false)) return entry.key
  return (
    targetsOf(parts, entry).find(({ target, key }) => isTemporary(target, key, true))?.key ??
    keysInCommand(entry).find((key) => syncedNames(parts).some((name) => isTemporary(name, key, false)))
  )
}

/** Gives the new items in an entry's lists the keys that they have in the server's answer. Returns that answer. */
export function replaceItemKeys(parts: Parts, entry: OutboxEntry, stored: Doc): Doc {
  const { outbox } = parts.storage
  const { collection, key } = entry
  const lists = listsOf(parts, collection)
  if (!lists) return stored
  const { doc, replaced } = matchItems(outbox.whole(entry).after, stored, lists, true)
  if (!replaced.size) return doc
  for (const [from, to] of replaced) keysOf(parts, collection).replaceItemKey(from, to)
  const rekey = (version: Doc | undefined): Doc | undefined =>
    withItemKeys(version, lists, (each) => replaced.get(each) ?? each)
  const puts = outbox.entriesFor(collection, key).map((each) => {
    const { before, after } = outbox.whole(each)
    return putOf({ ...each, ...differenceOf(rekey(before), rekey(after), lists) })
  })
  parts.storage.write(puts)
  const cached = documentsOf(parts, collection).get(key)
  if (cached) writeCache(parts, collection, key, rekey(cached))
  return doc
}
