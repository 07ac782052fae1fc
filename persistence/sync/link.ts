import type { Demand, Readiness } from '../../src/runtime/demand.js'
import type { SyncLink } from '../../src/runtime/mounted.js'
import { addressOf } from '../../src/stream/commit.js'
import { FAILURES, OUTBOX } from '../format/spaces.js'
import { BUILT_IN } from '../remotes/remote.js'
import { asFailedEdit, type StoredFailure } from './cache/failures.js'
import { remoteOf, type Parts } from './cache/parts.js'
import type { Queue } from './send/queue.js'
import { splitId } from './send/uploads.js'

// What a collection may ask of sync.

/** How long a form waits for the server's word. */
const VERDICT_MS = 10_000

export interface LinkParts {
  readonly queue: Queue
  readonly flush: () => Promise<void>
  readonly readiness: () => Readiness
  readonly demand: Demand | undefined
}

export function linkFor(
  parts: Parts,
  collection: string,
  { queue, flush, readiness, demand }: LinkParts,
): SyncLink {
  const { storage } = parts
  const remote = remoteOf(parts, collection)
  return {
    readiness,
    demand,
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
    async verdictOn(written, onRefused) {
      // A transaction that is open around the save has yet to end.
      await Promise.resolve()
      const ids = written
        .flatMap((each) => storage.outbox.entriesFor(each.collection, each.key).at(-1)?.id ?? [])
        .flatMap((id) => [splitId(id), id])
      return new Promise((resolve) => {
        const giveUp = (): void => resolve('pending')
        const timer = setTimeout(giveUp, VERDICT_MS)
        const look = (): boolean => {
          if (ids.some((id) => storage.outbox.get(id))) return false
          clearTimeout(timer)
          subscription.dispose()
          const records = storage.read<StoredFailure>(FAILURES)
          const failures = ids
            .flatMap((id) => records.get(id) ?? [])
            .map((failure) => asFailedEdit(parts, failure))
          if (failures.length) onRefused(failures)
          resolve(failures.length ? 'failed' : 'synced')
          return true
        }
        const subscription = storage.signalOf(OUTBOX).subscribe(look)
        if (!look())
          flush()
            .then(giveUp, giveUp)
            .finally(() => clearTimeout(timer))
            .catch(giveUp)
      })
    },
  }
}
