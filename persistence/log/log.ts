import { isPlain } from '../../src/data/objects.js'
import { randomId } from '../../src/data/random-id.js'
import { DepotError } from '../../src/errors.js'
import type { Disk } from '../database/disk.js'
import { damaged, refuseDamage } from '../format/damage.js'
import { FORMAT, isLabel, type Head, type Label, type SavedCommits } from '../format/records.js'
import type { Chunk, Op } from '../format/spaces.js'
import { filesIn, weigh } from '../format/values.js'
import type { Incoming } from '../replica/incoming.js'
import { allChangesOf, type Unsaved } from '../replica/replay.js'
import type { Replica } from '../replica/replica.js'
import { Codec } from './codec.js'
import { appendEntry, decodeEntries, withSaved, type LogEntry } from './entries.js'
import type { Files } from './files.js'
import type { Keyring } from './keyring.js'
import { opOf } from './ops.js'
import { decodeHead, readContent, verifyHead, writeSnapshot, type OnProgress } from './snapshot.js'

/** The log may weigh a quarter as much as the snapshot, and this much more. */
const SPARE_WEIGHT = 64_000
/** What IndexedDB and the checksum add to each record. */
const RECORD_WEIGHT = 64
/** Each entry is a record to read at the next start, so their number is bounded too. */
const MAX_ENTRIES = 5000

/** How far a tab has read. */
export interface Position {
  readonly head: Head
  readonly seq: number
  readonly weight: number
  readonly saved: SavedCommits
}

/** What the log has beyond a position: some more ops, or else its whole content. */
export interface Reading {
  readonly position: Position
  readonly ops?: readonly Op[]
  readonly content?: Incoming
}

/** Checks what can be checked of a head without a key. `undefined` means an empty database. */
export async function labelIn(disk: Disk, record: unknown, version: number): Promise<Label | undefined> {
  if (isPlain(record) && ((record.format as number) > FORMAT || (record.version as number) > version)) {
    throw new DepotError(
      'OUTDATED',
      'The data was stored by a newer version of the app. Reload the page to get that version.',
    )
  }
  if (isLabel(record)) return record
  const isEmpty =
    record === undefined && !(await disk.keysOf('chunks')).length && !(await disk.keysOf('log')).length
  if (isEmpty) return undefined
  throw damaged('its head record is missing or unreadable')
}

/** Reads the log from where this tab left off, and writes the replica's unsaved commits to it. */
export class Log {
  position: Position | undefined
  /** Set while a compaction has failed for lack of room, which an append may not. */
  postponesCompaction = false
  /** Whether the last write was a compaction that could have been an append. */
  wasCompacting = false

  constructor(
    private readonly replica: Replica,
    private readonly keyring: Keyring,
    private readonly files: Files,
    private readonly version: number,
    private readonly onProgress: OnProgress,
    private readonly onPreviews: (chunk: Chunk) => void,
  ) {}

  codecFor(label: Label | undefined): Codec {
    return new Codec(this.files, this.keyring.cipherFor(label?.key))
  }

  /** `records` are the log's after this tab's position. */
  async read(disk: Disk, label: Label, records: readonly unknown[]): Promise<Reading> {
    const { position } = this
    verifyHead(label)
    const codec = this.codecFor(label)
    const isSameDatabase = position?.head.id === label.id && position.head.cleared === label.cleared
    const head =
      isSameDatabase && position.head.seq === label.seq ? position.head : decodeHead(label, this.keyring)
    // The entries that this tab has not read may have gone into a snapshot.
    const firstSeq = (records[0] as Partial<LogEntry> | null | undefined)?.seq
    if (isSameDatabase && (head.seq <= position.seq || firstSeq === position.seq + 1)) {
      const entries = await decodeEntries(disk, codec, records, position.seq, refuseDamage)
      return { position: advanced({ ...position, head }, entries), ops: entries.flatMap(({ ops }) => ops) }
    }
    const content = this.replica.spaces.expect(!this.replica.isLoaded)
    const { entries } = await readContent(disk, head, codec, refuseDamage, {
      onChunk: (chunk, fraction) => {
        content.add(chunk)
        this.onProgress(fraction)
      },
      onPreviews: (chunk) => this.replica.isLoaded || this.onPreviews(chunk),
    })
    return { position: advanced(startOf(head), entries), content }
  }

  /** Appends commits, or compacts if the log has no room for them. Resolves to the position after them. */
  async append(disk: Disk, position: Position, commits: readonly Unsaved[]): Promise<Position> {
    const room = this.roomAfter(position)
    const made = opsOf(commits, Math.max(room, SPARE_WEIGHT / 2))
    const codec = this.codecFor(position.head)
    const entry = {
      seq: position.seq + 1,
      weight: 0,
      ops: made?.ops ?? [],
      saved: withSaved(new Map(), numbersOf(commits)),
    }
    this.wasCompacting = !made || made.weight > room
    if (made && !this.wasCompacting) {
      const weighed = { ...entry, weight: position.weight + made.weight }
      const stillUsed = this.filesAfter(commits)
      await appendEntry(disk, codec, weighed)
      if (stillUsed) await this.files.deleteAllBut(disk, stillUsed)
      await this.files.write(
        disk,
        new Set([...codec.named].filter((file) => stillUsed?.has(file) ?? true)),
        codec.cipher,
      )
      return advanced(position, [weighed])
    }
    const next = await this.snapshot(disk, position.head, position, commits, codec, false)
    // With this entry, tabs that were up to date follow on without reading the snapshot.
    if (made) await appendEntry(disk, codec, entry)
    return next
  }

  /** Replaces all that is on disk with memory. `label` is that of the database, unless it is to be a new one. */
  replace(
    disk: Disk,
    label: Label | undefined,
    cleared: string,
    commits: readonly Unsaved[],
    changesKey: boolean,
  ): Promise<Position> {
    const key = changesKey || label?.key ? this.keyring.keyFor(label?.key) : undefined
    const about = { id: label?.id ?? randomId(), cleared, key: key?.wrapped }
    this.wasCompacting = false
    const codec = new Codec(this.files, key?.cipher)
    return this.snapshot(disk, about, this.position, commits, codec, about.key?.id !== label?.key?.id)
  }

  private async snapshot(
    disk: Disk,
    { id, cleared, key }: Pick<Label, 'id' | 'cleared' | 'key'>,
    from: Position | undefined,
    commits: readonly Unsaved[],
    codec: Codec,
    isNewKey: boolean,
  ): Promise<Position> {
    const saved = withSaved(from?.saved ?? new Map(), numbersOf(commits))
    const about = {
      format: FORMAT,
      version: this.version,
      id,
      cleared,
      key,
      seq: (from?.seq ?? 0) + 1,
      saved,
    }
    const { onProgress } = this
    return startOf(
      await writeSnapshot(disk, this.replica.spaces.chunks(), about, codec, { isNewKey, onProgress }),
    )
  }

  /** If the commits let go of any file: all the files that are still in use. */
  private filesAfter(commits: readonly Unsaved[]): Set<Blob> | undefined {
    if (!this.files.areInUse) return undefined
    const dropsFile = commits.flatMap(allChangesOf).some(({ before, after }) => {
      const had = filesIn(before)
      const has = had.size ? filesIn(after) : had
      return [...had].some((file) => !has.has(file))
    })
    return dropsFile ? filesIn(this.replica.spaces.chunks().map(({ values }) => values)) : undefined
  }

  private roomAfter({ head, seq, weight }: Position): number {
    if (this.postponesCompaction) return Infinity
    return seq - head.seq >= MAX_ENTRIES ? -1 : head.weight / 4 + SPARE_WEIGHT - weight
  }
}

function startOf(head: Head): Position {
  return { head, seq: head.seq, weight: 0, saved: head.saved }
}

function advanced(from: Position, entries: readonly LogEntry[]): Position {
  const last = entries.at(-1)
  if (!last) return from
  const saved = withSaved(
    from.saved,
    entries.flatMap((entry) => [...entry.saved]),
  )
  return { head: from.head, seq: last.seq, weight: last.weight, saved }
}

export function numbersOf(commits: readonly Unsaved[]): [string, number][] {
  return commits.map(({ tab, number }) => [tab, number])
}

/** The ops of some commits, unless they weigh more than `limit`. */
function opsOf(commits: readonly Unsaved[], limit: number): { ops: Op[]; weight: number } | undefined {
  const ops: Op[] = []
  let weight = RECORD_WEIGHT
  for (const commit of commits) {
    for (const change of allChangesOf(commit)) {
      const op = opOf(change, change.before)
      // What an op overwrites is dead weight in the snapshot, which a compaction would free.
      weight += weigh(op) + Math.max(0, weigh(change.before) - weigh(change.after))
      if (weight > limit) return undefined
      ops.push(op)
    }
  }
  return { ops, weight }
}
