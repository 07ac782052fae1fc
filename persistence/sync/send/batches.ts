// Which entries go next. They go in order, except that one which has to wait holds up only those that depend on it.
import { withEdits, type Edit } from '../../../src/data/edits.js'
import { isGeneratedKey } from '../../../src/data/generated-keys.js'
import { randomId } from '../../../src/data/random-id.js'
import { keysAt } from '../../../src/keys/former-keys.js'
import { addressOf, type Key } from '../../../src/stream/commit.js'
import { BUILT_IN } from '../../remotes/remote.js'
import { referredBy } from '../../replica/needed.js'
import {
  differenceOf,
  isRemoval,
  keysMentionedIn,
  putOf,
  writtenBy,
  type OutboxEntry,
} from '../../replica/outbox-entry.js'
import { hasServerKeys, isSynced, listsOf, referencesOf, remoteOf, type Parts } from '../cache/parts.js'

const BATCH = 1000

/** The documents that an entry makes its own refer to. */
export function targetsOf(parts: Parts, entry: OutboxEntry): { target: string; key: Key }[] {
  return referencesOf(parts, entry.collection).flatMap(({ path, target }) =>
    keysAt(writtenBy(entry), path).map((key) => ({ target, key })),
  )
}

/** A command's body has no declared references, but a key that this library has generated is plainly one. */
export function keysInCommand({ command }: OutboxEntry): Key[] {
  return command ? [...keysMentionedIn({ value: { body: command.body } })].filter(isGeneratedKey) : []
}

/** The queued inserts, from this entry on, that it refers to by a key which the server may yet replace. */
function laterInserts(parts: Parts, entry: OutboxEntry): OutboxEntry[] {
  return targetsOf(parts, entry).flatMap(({ target, key }) => {
    const first = parts.storage.outbox.entriesFor(target, key).at(0)
    if (!first?.value || first.order < entry.order || !isSynced(parts, target)) return []
    return hasServerKeys(parts, target) || (!remoteOf(parts, target)[BUILT_IN] && isGeneratedKey(key))
      ? first
      : []
  })
}

/** `mayTry` says whether an entry that has been set aside is to go too. */
function* sendable(parts: Parts, mayTry: (entry: OutboxEntry) => boolean): Generator<OutboxEntry, undefined> {
  const { outbox } = parts.storage
  const waiting = new Set<string>()
  const waitingInserts = new Set<string>()
  /** What the waiting entries refer to, or used to. None of it may be removed ahead of them. */
  const needed = new Set<string>()
  for (const entry of outbox.entries()) {
    const { collection, key } = entry
    if (!isSynced(parts, collection)) continue
    const address = addressOf(collection, key)
    const isCarried = !!outbox.carrierOf(entry)
    const mustWait =
      isCarried ||
      (!!entry.setAside && !mayTry(entry)) ||
      waiting.has(address) ||
      (isRemoval(entry) && needed.has(address)) ||
      (waitingInserts.size > 0 && refersTo(parts, entry, waitingInserts)) ||
      laterInserts(parts, entry).length > 0 ||
      keysInCommand(entry).some(
        (each) => outbox.insertsOf(each).some(({ order }) => order < entry.order) && each !== key,
      )
    if (!mustWait) {
      yield entry
      continue
    }
    // An entry behind a carried one goes after that one's removal in any case.
    const holdsParents =
      !isCarried &&
      !outbox
        .entriesFor(collection, key)
        .some((other) => other.order < entry.order && outbox.carrierOf(other))
    waiting.add(address)
    if (entry.value) waitingInserts.add(address)
    const versions = holdsParents ? [outbox.baseOf(collection, key), writtenBy(entry)] : []
    for (const parent of referredBy(parts.host, collection, versions)) needed.add(parent)
  }
  return undefined
}

function refersTo(parts: Parts, entry: OutboxEntry, addresses: ReadonlySet<string>): boolean {
  return targetsOf(parts, entry).some(({ target, key }) => addresses.has(addressOf(target, key)))
}

/** The entries that can go in one request: none of them needs the answer to another. */
export function nextBatch(
  parts: Parts,
  mayTry: (entry: OutboxEntry) => boolean = () => false,
): OutboxEntry[] {
  const batch: OutboxEntry[] = []
  const addresses = new Set<string>()
  for (const entry of sendable(parts, mayTry)) {
    const address = addressOf(entry.collection, entry.key)
    if (
      batch.length &&
      (entry.collection !== batch[0].collection ||
        entry.command ||
        addresses.has(address) ||
        refersTo(parts, entry, addresses))
    )
      break
    batch.push(entry)
    if (
      batch.length === BATCH ||
      entry.setAside ||
      entry.command ||
      !remoteOf(parts, entry.collection).pushAll
    )
      break
    addresses.add(address)
  }
  return batch
}

/**
 * New documents that refer to each other cannot be sent whole. One of them goes without the reference, which follows
 * as an update. Returns whether there were any.
 */
export function breakCycle(parts: Parts): boolean {
  const { outbox } = parts.storage
  const waitsFor = (entry: OutboxEntry): OutboxEntry | undefined =>
    targetsOf(parts, entry)
      .map(({ target, key }) => outbox.entriesFor(target, key).at(0))
      .find((first) => first?.value)
  for (const start of outbox.entries()) {
    if (!start.value || !isSynced(parts, start.collection) || !laterInserts(parts, start).length) continue
    const seen = new Set<OutboxEntry>()
    let entry: OutboxEntry | undefined = laterInserts(parts, start)[0]
    for (; entry && entry !== start && !seen.has(entry); entry = waitsFor(entry)) seen.add(entry)
    if (entry !== start) continue
    const later = new Set(laterInserts(parts, start).map(({ collection, key }) => addressOf(collection, key)))
    const names = referencesOf(parts, start.collection).flatMap(({ path, target }) =>
      keysAt(start.value, path).some((key) => later.has(addressOf(target, key))) ? path[0] : [],
    )
    const value = withEdits(
      start.value,
      names.map((name): Edit => [[name]]),
    )
    const { at, collection, key, order } = start
    const update = {
      id: randomId(),
      order: order + 0.5,
      at,
      collection,
      key,
      ...differenceOf(value, start.value, listsOf(parts, collection)),
    }
    parts.storage.write([putOf({ ...start, value }), putOf(update)])
    return true
  }
  return false
}
