import { withEdits } from '../../src/data/edits.js'
import { getAt } from '../../src/data/objects.js'
import type { Doc, DocumentWrite, Key } from '../../src/stream/commit.js'
import { addressOf, MOVES, type Put } from '../format/spaces.js'
import { afterEntry, putOf, type OutboxEntry } from '../replica/outbox-entry.js'
import { documentsOf, type Parts } from './parts.js'

/** How many replaced keys are remembered, for references that are written after the fact. */
const MOVES_KEPT = 1000

/** A field of a collection that holds a key, or a list of keys, of `target`. */
export interface Reference {
  readonly path: readonly string[]
  readonly target: string
}

export function referencesOf({ remotes }: Parts, collection: string): Reference[] {
  return Object.entries(remotes.get(collection)?.references ?? {}).map(([path, target]) => ({
    path: path.split('.'),
    target,
  }))
}

/** What an entry itself writes to a reference. */
export function keysWritten(entry: OutboxEntry, { path }: Reference): unknown[] {
  return [getAt(afterEntry({}, entry), path) ?? []].flat()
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
  const follow = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.includes(from) ? Object.freeze(value.map(follow)) : value
    return value === from ? to : value
  }
  const puts: Put[] = []
  const writes = new Map<string, DocumentWrite>()
  for (const entry of entriesReferringTo(parts, target, from)) {
    const { collection, key } = entry
    const paths = referencesOf(parts, collection).flatMap((each) =>
      each.target === target ? [each.path] : [],
    )
    const mend = (doc: Doc): Doc =>
      withEdits(
        doc,
        paths.map((path) => [path, follow(getAt(doc, path))]),
      )
    if (entry.value) puts.push(putOf({ ...entry, value: mend(entry.value) }))
    else {
      const written = mend(afterEntry({}, entry) as Doc)
      puts.push(
        putOf({
          ...entry,
          edits: entry.edits?.map(([path, value]) => [path, getAt(written, path) ?? value]),
        }),
      )
    }
    const cached = host.collections.get(collection)?.get(key)
    if (cached)
      writes.set(addressOf(collection, key), { collection, key, after: mend(cached), isConfirmation: true })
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

/** Another tab may have used a document's old key in a new reference, before it heard of the new one. */
export function mendReferences(parts: Parts, entry: OutboxEntry): void {
  for (const reference of referencesOf(parts, entry.collection)) {
    const { target } = reference
    for (const from of keysWritten(entry, reference) as Key[]) {
      const move = parts.storage.read<{ to: Key }>(MOVES).get(addressOf(target, from))
      if (move && parts.storage.holds(target) && !documentsOf(parts, target).get(from)) {
        parts.host.transaction(() => redirect(parts, target, from, move.to))
      }
    }
  }
}
