import { isUnreadable, type Disk } from '../database/disk.js'
import { damaged, isDamage, type OnDamage } from '../format/damage.js'
import type { SavedCommits } from '../format/records.js'
import type { Op } from '../format/spaces.js'
import type { Codec } from './codec.js'

/** The commits of one save. */
export interface LogEntry {
  readonly seq: number
  /** Of all the entries since the snapshot, this one included. */
  readonly weight: number
  readonly ops: readonly Op[]
  readonly saved: SavedCommits
}

export function appendEntry(disk: Disk, codec: Codec, { seq, ...entry }: LogEntry): PromiseLike<unknown> {
  return disk.append(seq, { seq, ...codec.encode(entry, `log entry ${seq}`) })
}

/** Decodes the records that follow `after`. There must be no gap. */
export async function decodeEntries(
  disk: Disk,
  codec: Codec,
  records: readonly unknown[],
  after: number,
  onDamage: OnDamage,
): Promise<LogEntry[]> {
  const entries: LogEntry[] = []
  let seq = after
  for (const record of records) {
    seq = nextSeq(record, seq, onDamage)
    try {
      entries.push({
        seq,
        ...((await codec.decode(disk, record, `log entry ${seq}`)) as Omit<LogEntry, 'seq'>),
      })
    } catch (error) {
      if (!isDamage(error)) throw error
      onDamage(error, 1)
    }
  }
  return entries
}

export function nextSeq(record: unknown, last: number, onDamage: OnDamage): number {
  const seq = (record as Partial<LogEntry> | null | undefined)?.seq
  if (seq === undefined || !Number.isInteger(seq) || seq <= last + 1) return last + 1
  onDamage(damaged(`log entry ${last + 1} is missing`), 1)
  return seq
}

/** All at once, unless the browser has lost one. */
export async function readLogRecords(disk: Disk, after: number): Promise<unknown[]> {
  try {
    return await disk.readLog(after)
  } catch (error) {
    if (!isUnreadable(error)) throw error
    const records: unknown[] = []
    for (const seq of await disk.keysOf('log')) if (seq > after) records.push(await disk.readEntry(seq))
    return records
  }
}

/** How many tabs' last commits are remembered. A tab that parked commits is among the latest when it matters. */
const TABS_REMEMBERED = 200

export function withSaved(known: SavedCommits, news: Iterable<readonly [string, number]>): SavedCommits {
  const saved = new Map(known)
  for (const [tab, number] of news) {
    const highest = Math.max(number, saved.get(tab) ?? 0)
    saved.delete(tab)
    saved.set(tab, highest)
  }
  return saved.size > TABS_REMEMBERED ? new Map([...saved].slice(-TABS_REMEMBERED)) : saved
}
