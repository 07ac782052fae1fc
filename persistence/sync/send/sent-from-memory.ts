// A page that cannot open the database still sends its edits. Older ones may be waiting in that database, and
// must not land on top. So the page leaves word in localStorage of what it has sent, as checksums.
import type { Dictionary } from '../../../src/data/objects.js'
import { checksum } from '../../format/bytes.js'
import { CHECKPOINTS, documentsSpace } from '../../format/spaces.js'
import type { Reminder } from '../../page/reminder.js'
import { conflictOf } from '../../replica/conflicts.js'
import { putOf, type OutboxEntry } from '../../replica/outbox-entry.js'
import { isSynced, type Parts } from '../cache/parts.js'
import { undo } from './answers.js'

/** Stand for "some field" and "all fields" of a document. */
const ANY = 0
const ALL = 1

/** The newest marks are kept, since localStorage is small and is shared with the app. */
const MARKS_KEPT = 20_000

function markOf({ collection, key }: OutboxEntry, field: string | number): string {
  return `_${checksum(new Uint8Array(), JSON.stringify([collection, key, field])).toString(36)}`
}

export class SentFromMemory {
  private readonly reminder: Reminder

  constructor(private readonly parts: Parts) {
    this.reminder = parts.storage.reminder('sent')
  }

  /** Flags edits that are about to be sent from memory. */
  note(entries: readonly OutboxEntry[]): void {
    const times = this.times()
    for (const entry of entries) {
      const fields = entry.edits?.map(([path]) => path[0]) ?? [ALL]
      for (const field of [ANY, ...fields]) times[markOf(entry, field)] = entry.at
    }
    this.reminder.set(JSON.stringify(Object.fromEntries(Object.entries(times).slice(-MARKS_KEPT))))
  }

  /** Takes out of the outbox what newer edits have overtaken. Returns what to call once that has been saved. */
  dropOvertaken(): (() => void) | undefined {
    const { parts, reminder } = this
    const text = reminder.get()
    if (text === undefined || parts.storage.isInMemory) return undefined
    const times = this.times()
    const entries = [...parts.storage.outbox.entries()]
    parts.host.transaction(() => {
      for (const entry of entries) if (isSynced(parts, entry.collection)) this.trim(entry, times)
    })
    const isDone = entries.every(({ collection }) => isSynced(parts, collection))
    return () => isDone && reminder.get() === text && this.forget()
  }

  forget(): void {
    this.reminder.set(undefined)
  }

  private trim(entry: OutboxEntry, times: Dictionary<number>): void {
    const { storage } = this.parts
    const isOvertaken = (field: string | number): boolean => times[markOf(entry, field)] > entry.at
    const kept = isOvertaken(ALL) ? [] : (entry.edits?.filter(([path]) => !isOvertaken(path[0])) ?? [])
    if (!isOvertaken(ANY) || kept.length === entry.edits?.length || !storage.outbox.get(entry.id)) return
    const { collection } = entry
    const lost = entry.edits ? [storage.outbox.whole(entry)] : undo(this.parts, entry.id)
    // The cache may already show the newer edit, so an update is not undone there. The next pull settles it.
    if (entry.edits) storage.write([putOf({ ...entry, edits: kept })])
    const changes = lost.map((edit) => ({ ...edit, space: documentsSpace(edit.collection) }))
    storage.write([
      ...conflictOf('unseen', changes),
      { space: CHECKPOINTS, key: collection, after: undefined },
    ])
  }

  private times(): Dictionary<number> {
    try {
      return { ...(JSON.parse(this.reminder.get() ?? '{}') as Dictionary<number>) }
    } catch {
      return {}
    }
  }
}
