import { getAt } from '../../src/data/objects.js'
import {
  isKey,
  type Change,
  type Doc,
  type DocumentWrite,
  type Key,
  type Origin,
} from '../../src/stream/commit.js'
import { addressOf, MOVES, type Put } from '../format/spaces.js'
import { afterEntry, putOf, type OutboxEntry } from '../replica/outbox-entry.js'
import type { Parts } from './parts.js'
import { mapAt } from '../remotes/types.js'

/** How many replaced keys are remembered, for the app and other tabs, which may still hold them. */
const MOVES_KEPT = 10_000

/** A field of a collection that holds a key, or a list of keys, of `target`. */
export interface Reference {
  readonly path: readonly string[]
  readonly target: string
}

export function referencesOf({ host, remotes }: Parts, collection: string): Reference[] {
  const references = {
    ...host.collections.get(collection)?.references(),
    ...remotes.get(collection)?.references,
  }
  return Object.entries(references).map(([path, target]) => ({
    path: path.split('.'),
    target,
  }))
}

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
export function redirect(parts: Parts, target: string, from: Key, to: Key): void {
  const { host, storage } = parts
  const follow = (value: unknown): unknown => (value === from ? to : value)
  const puts: Put[] = []
  const writes = new Map<string, DocumentWrite>()
  for (const entry of entriesReferringTo(parts, target, from)) {
    const { collection, key } = entry
    const paths = referencesOf(parts, collection).flatMap((each) =>
      each.target === target ? [each.path] : [],
    )
    const advice = (doc: Doc): Doc => paths.reduce((result, path) => mapAt(result, path, follow), doc)
    if (entry.value) puts.push(putOf({ ...entry, value: advice(entry.value) }))
    else {
      const written = advice(afterEntry({}, entry) as Doc)
      puts.push(
        putOf({
          ...entry,
          edits: entry.edits?.map(([path, value]) => [path, getAt(written, path) ?? value]),
        }),
      )
    }
    const cached = host.collections.get(collection)?.get(key)
    if (cached)
      writes.set(addressOf(collection, key), { collection, key, after: advice(cached), isConfirmation: true })
  }
  storage.write(puts)
  if (writes.size) host.apply([...writes.values()], 'remote')
}

export function rememberMove({ storage }: Parts, collection: string, from: Key, to: Key): void {
  const moves = storage.read(MOVES)
  const [oldest] = moves.size >= MOVES_KEPT ? moves.keys() : []
  if (oldest !== undefined) storage.write([{ space: MOVES, key: oldest, after: undefined }])
  storage.write([{ space: MOVES, key: addressOf(collection, from), after: { to } }])
}

/** The key that a server has put in the place of this one, or else this one. */
export function currentKey({ host, storage }: Parts, collection: string, key: Key): Key {
  const moves = storage.read<{ to: Key }>(MOVES)
  if (!moves.size || host.collections.get(collection)?.get(key)) return key
  return moves.get(addressOf(collection, key))?.to ?? key
}

/** A document whose references use no key that a server has replaced. */
export function withCurrentKeys(parts: Parts, collection: string, doc: Doc): Doc {
  if (!parts.storage.read(MOVES).size) return doc
  return referencesOf(parts, collection).reduce(
    (result, { path, target }) =>
      mapAt(result, path, (key) => (isKey(key) ? currentKey(parts, target, key) : key)),
    doc,
  )
}

/** Once another document has an old key, that key means the new one for good. */
export function forgetReusedKeys({ storage }: Parts, origin: Origin, changes: readonly Change[]): void {
  const moves = storage.read(MOVES)
  if (!moves.size || origin === 'load' || origin === 'tab') return
  const added = changes.flatMap((change) =>
    'key' in change && !change.before ? addressOf(change.collection, change.key) : [],
  )
  const reused = added.filter((address) => moves.has(address))
  if (reused.length) storage.write(reused.map((key) => ({ space: MOVES, key, after: undefined })))
}

/** Another tab may have used a document's old key in a new reference, before it heard of the new one. */
export function updateReferences(parts: Parts, entry: OutboxEntry): void {
  for (const reference of referencesOf(parts, entry.collection)) {
    const { target } = reference
    for (const from of keysWritten(entry, reference).filter(isKey)) {
      const to = parts.storage.holds(target) ? currentKey(parts, target, from) : from
      if (to !== from) parts.host.transaction(() => redirect(parts, target, from, to))
    }
  }
}
