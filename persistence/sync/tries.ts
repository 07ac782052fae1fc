// What an outbox entry remembers of the tries to send it.
import type { DepotError } from '../../src/errors.js'
import { putOf, type OutboxEntry } from '../replica/outbox-entry.js'
import type { Parts } from './parts.js'

/** How long a request may be at work after its page has left, or has given up waiting. */
const ABANDONED_MS = 30_000
/** The same after its connection has broken. */
const BROKEN_MS = 1000
const SERVER_ERRORS_ALLOWED = 5

export function isKnownOffline(): boolean {
  return (globalThis.navigator as Navigator | undefined)?.onLine === false
}

/** An entry as it is stored before it goes, since the page may not be there for the answer. */
export function asSent(entry: OutboxEntry): OutboxEntry {
  return { ...entry, isSent: true, tries: (entry.tries ?? 0) + 1, mayArriveUntil: Date.now() + ABANDONED_MS }
}

/** An entry after a try that has failed. `entry` is from before that try. */
export function afterFailure(entry: OutboxEntry, error: DepotError, wasOffline: boolean): OutboxEntry {
  const { code, status, cause } = error
  const wait = (): number | undefined => {
    const wasTurnedAway =
      ['SIGNED_OUT', 'WRONG_USER', 'BAD_ARGUMENT'].includes(code) ||
      (!!status && status >= 400 && status < 500)
    if (wasTurnedAway || (code === 'OFFLINE' && wasOffline && isKnownOffline())) return undefined
    // A proxy may give up on a server that is still at work.
    if (status === 504 || (code === 'OFFLINE' && !(cause instanceof TypeError))) return ABANDONED_MS
    return code === 'OFFLINE' || status === 502 ? BROKEN_MS : 0
  }
  const ms = wait()
  const counted = status === 500 ? (entry.serverErrors ?? 0) + 1 : undefined
  return {
    ...asSent(entry),
    mayArriveUntil: ms === undefined ? entry.mayArriveUntil : Date.now() + ms,
    serverErrors: status ? counted : entry.serverErrors,
  }
}

export function keepsFailing({ serverErrors = 0 }: OutboxEntry): boolean {
  return serverErrors >= SERVER_ERRORS_ALLOWED
}

/** Stores what an entry has learnt. Its edit may have been rewritten meanwhile, as for a replaced key. */
export function noteTry(
  { storage }: Parts,
  { id, tries, mayArriveUntil, serverErrors, setAside }: OutboxEntry,
): void {
  const entry = storage.outbox.get(id)
  if (entry) storage.write([putOf({ ...entry, tries, mayArriveUntil, serverErrors, setAside })])
}
