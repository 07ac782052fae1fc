// Which entries go next.
import { addressOf, type Key } from '../../src/stream/commit.js'
import type { OutboxEntry } from '../replica/outbox-entry.js'
import { isSynced, referencesOf, remoteOf, type Parts } from './parts.js'
import { keysWritten } from './replace-key.js'

const BATCH = 1000

/** Whether an entry edits, or refers to, one of some documents. */
function touches(parts: Parts, entry: OutboxEntry, addresses: ReadonlySet<string>): boolean {
  if (!addresses.size) return false
  return (
    addresses.has(addressOf(entry.collection, entry.key)) ||
    referencesOf(parts, entry.collection).some((reference) =>
      keysWritten(entry, reference).some((key) => addresses.has(addressOf(reference.target, key as Key))),
    )
  )
}

/**
 * The synced entries in order. An insert that the server has stored under an unknown key has `trouble`: it and all
 * that rests on it wait for a pull to find that key.
 */
function* sendable(parts: Parts): Generator<OutboxEntry, undefined> {
  const waiting = new Set<string>()
  for (const entry of parts.storage.outbox.entries()) {
    if (!isSynced(parts, entry.collection)) continue
    if (entry.trouble || touches(parts, entry, waiting)) waiting.add(addressOf(entry.collection, entry.key))
    else yield entry
  }
  return undefined
}

export function firstEntry(parts: Parts): OutboxEntry | undefined {
  return sendable(parts).next().value
}

/** The entries that can go in one request: none of them needs the answer to another. */
export function nextBatch(parts: Parts): OutboxEntry[] {
  const batch: OutboxEntry[] = []
  const addresses = new Set<string>()
  for (const entry of sendable(parts)) {
    if (batch.length && (entry.collection !== batch[0].collection || touches(parts, entry, addresses))) break
    batch.push(entry)
    if (batch.length === BATCH || !remoteOf(parts, entry.collection).pushAll) break
    addresses.add(addressOf(entry.collection, entry.key))
  }
  return batch
}
