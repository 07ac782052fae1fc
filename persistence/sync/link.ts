import type { SyncLink } from '../../src/runtime/mounted.js'
import { addressOf } from '../../src/stream/commit.js'
import { FAILURES, OUTBOX } from '../format/spaces.js'
import { BUILT_IN } from '../remotes/remote.js'
import { asFailedEdit, type StoredFailure } from './failures.js'
import { remoteOf, type Parts } from './parts.js'
import type { Queue } from './queue.js'
import { splitId } from './uploads.js'

// What a collection may ask of sync.

/** How long a form waits for the server's word. */
const VERDICT_MS = 10_000

export function linkFor(
  parts: Parts,
  queue: Queue,
  flush: () => Promise<void>,
  collection: string,
): SyncLink {
  const { storage } = parts
  const remote = remoteOf(parts, collection)
  return {
    takesCommands: !!remote.command,
    withdraw(id) {
      const entry = storage.outbox.get(id)
      if (!entry || storage.outbox.mayHaveArrived(entry)) return false
      queue.discard(entry)
      return true
    },
    noteBrought(key) {
      if (remote[BUILT_IN]?.serverKeys) queue.brought.add(addressOf(collection, key))
    },
    stateOf(key) {
      storage.signalOf(OUTBOX).track()
      if (storage.outbox.entriesFor(collection, key).length) return 'pending'
      return queue.byDocument().has(addressOf(collection, key)) ? 'failed' : 'synced'
    },
    failuresOf: (key) =>
      (queue.byDocument().get(addressOf(collection, key)) ?? []).map((failure) =>
        asFailedEdit(parts, failure),
      ),
    settle: (ids) => queue.settle(ids),
    async verdictOn(written) {
      // A transaction that is open around the save has yet to end.
      await Promise.resolve()
      const ids = written
        .flatMap((each) => storage.outbox.entriesFor(each.collection, each.key).at(-1)?.id ?? [])
        .flatMap((id) => [splitId(id), id])
      const isQueued = (): boolean => ids.some((id) => storage.outbox.get(id))
      if (isQueued()) await untilSent(parts, isQueued, flush())
      const records = storage.read<StoredFailure>(FAILURES)
      const failures = ids
        .flatMap((id) => records.get(id) ?? [])
        .map((failure) => asFailedEdit(parts, failure))
      const state = isQueued() ? 'pending' : 'synced'
      return { state: failures.length ? 'failed' : state, failures }
    },
  }
}

function untilSent({ storage }: Parts, isQueued: () => boolean, sending: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer)
      subscription.dispose()
      resolve()
    }
    const timer = setTimeout(end, VERDICT_MS)
    const subscription = storage.signalOf(OUTBOX).subscribe(() => isQueued() || end())
    sending.then(end, end)
  })
}
