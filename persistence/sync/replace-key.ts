import { withEdits } from '../../src/data/edits.js'
import { getAt, mapAt } from '../../src/data/objects.js'
import type { Reference } from '../../src/keys/former-keys.js'
import { addressOf, isKey, type Doc, type DocumentWrite, type Key } from '../../src/stream/commit.js'
import type { Put } from '../format/spaces.js'
import { afterEntry, putOf, type OutboxEntry } from '../replica/outbox-entry.js'
import { documentsOf, keysOf, referencesOf, type Parts } from './parts.js'

/** What an entry itself writes to a reference. */
export function keysWritten(entry: OutboxEntry, { path }: Reference): unknown[] {
  const keys = new Set<unknown>()
  mapAt(afterEntry({}, entry), path, (key) => {
    keys.add(key)
    return key
  })
  return [...keys]
}

/** The queued edits that make a document refer to this one. */
export function entriesReferringTo(parts: Parts, target: string, key: Key): OutboxEntry[] {
  return parts.storage.outbox
    .mentioning(key)
    .filter((entry) =>
      referencesOf(parts, entry.collection).some(
        (reference) => reference.target === target && keysWritten(entry, reference).includes(key),
      ),
    )
}

/** Points the references to one key at another. Only a queued edit can have written such a key. */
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
      const written = follow(afterEntry({}, entry) as Doc)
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
}

/** Another tab may have used a document's old key in a new reference, before it heard of the new one. */
export function updateReferences(parts: Parts, entry: OutboxEntry): void {
  for (const reference of referencesOf(parts, entry.collection)) {
    const { target } = reference
    for (const from of keysWritten(entry, reference).filter(isKey)) {
      const to = parts.storage.holds(target) ? keysOf(parts, target).current(from) : from
      if (to !== from) parts.host.transaction(() => redirect(parts, target, from, to))
    }
  }
}
