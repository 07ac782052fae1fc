// What an outbox entry remembers of the tries to send it.
import type { DepotError } from '../../../src/errors.js'
import { addressOf } from '../../../src/stream/commit.js'
import { BUILT_IN } from '../../remotes/remote.js'
import { putOf, type OutboxEntry } from '../../replica/outbox-entry.js'
import { remoteOf, type Parts } from '../cache/parts.js'
import { PAUSES } from '../session/session.js'

/** How long a request may be at work after its page has left, or has given up waiting. */
const ABANDONED_MS = 30_000
/** The same after its connection has broken. */
const BROKEN_MS = 1000
/** A request that has been left behind is waited for this long at most, unless the remote has a `timeout`. */
const PATIENCE_MS = 5000
const SERVER_ERRORS_ALLOWED = 5

export function isKnownOffline(): boolean {
  return (globalThis.navigator as Navigator | undefined)?.onLine === false
}

/** The time after which an entry's earlier tries are taken to have ended. */
export function settledAt(parts: Parts, { collection, mayArriveUntil = 0 }: OutboxEntry): number {
  return Math.min(
    mayArriveUntil,
    Date.now() + (remoteOf(parts, collection)[BUILT_IN]?.timeout ?? PATIENCE_MS),
  )
}

/**
 * An update that is sent again may still be followed by its first try. So the document's next edit has to wait, or
 * that try would undo it.
 */
export function holdNextEdits(parts: Parts, entry: OutboxEntry): void {
  const until = settledAt(parts, entry)
  if (!entry.edits || until <= Date.now() || remoteOf(parts, entry.collection).idempotent) return
  const ended = [...parts.storage.read<Pause>(PAUSES)].filter(
    ([, pause]) => pause.but && pause.until < Date.now(),
  )
  parts.storage.write([
    ...ended.map(([key]) => ({ space: PAUSES, key, after: undefined })),
    { space: PAUSES, key: addressOf(entry.collection, entry.key), after: { until, but: entry.id } },
  ])
}

interface Pause {
  readonly until: number
  /** The entry that need not wait. */
  readonly but?: string
}

/** Milliseconds until some entries may be sent. */
export function pauseFor({ storage }: Parts, entries: readonly OutboxEntry[]): number {
  const pauses = storage.read<Pause>(PAUSES)
  const untilOf = ({ id, collection, key }: OutboxEntry): number => {
    const pause = pauses.get(addressOf(collection, key))
    return pause && pause.but !== id ? pause.until : 0
  }
  return Math.max(pauses.get('send')?.until ?? 0, ...(pauses.size ? entries.map(untilOf) : [])) - Date.now()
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
  const counted = mayBeOwnFault(error) ? (entry.serverErrors ?? 0) + 1 : undefined
  return {
    ...asSent(entry),
    mayArriveUntil: ms === undefined ? entry.mayArriveUntil : Date.now() + ms,
    serverErrors: status ? counted : entry.serverErrors,
  }
}

/** A crash may be caused by this one edit, and so may the error page of a firewall. */
export function mayBeOwnFault({ code, status }: DepotError): boolean {
  return status === 500 || (code === 'BAD_REPLY' && status === 403)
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
