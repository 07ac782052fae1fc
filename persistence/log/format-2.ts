// Formats 2 and 3 have the same records. They differ in what an outbox entry says.
import { putOf, type OutboxEntry } from '../replica/outbox-entry.js'
import type { Outbox } from '../replica/outbox.js'

/** Brings the outbox of format 1 or 2 up to date. */
export function convertOutbox(outbox: Outbox): void {
  const entries = [...outbox.entries()] as (OutboxEntry & { trouble?: unknown })[]
  const first = entries.find(({ trouble }) => !trouble)
  const puts = entries.flatMap(({ trouble, ...entry }) => {
    if (typeof trouble === 'string') return putOf({ ...entry, isStored: true, setAside: trouble })
    // Those formats did not note what had been sent, but only the first entry can have been.
    return entry.id === first?.id ? putOf({ ...entry, isSent: true, mayArriveUntil: 0 }) : []
  })
  outbox.spaces.write(puts)
}
