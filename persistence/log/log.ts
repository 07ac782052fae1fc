import { isPlain } from '../../src/data/objects.js'
import { randomId } from '../../src/data/random-id.js'
import { DepotError } from '../../src/errors.js'
import type { Disk } from '../database/disk.js'
import { damaged, FORMAT, isHead, type Head, type LogEntry, type Op } from '../format.js'
import { weigh } from '../values.js'
import { checkEntries, opOf, type Put } from './ops.js'
import { itemsOf, type Replica, type Unsaved } from './replica.js'
import { readContent, writeSnapshot, type OnProgress } from './snapshot.js'

/** The log may weigh a quarter as much as the snapshot, and this much more. */
const SPARE_WEIGHT = 64_000
/** What IndexedDB adds to each record. */
const RECORD_WEIGHT = 64
/** Each entry is a record to read at the next start, so their number is bounded too. */
const MAX_ENTRIES = 5000

/** How far this tab has read. */
interface Position {
  readonly head: Head
  readonly seq: number
  readonly weight: number
}

/** What a turn found on disk. */
export type News =
  | { readonly kind: 'empty' }
  | { readonly kind: 'entries'; readonly head: Head; readonly entries: readonly LogEntry[] }
  | {
      readonly kind: 'whole'
      readonly head: Head
      readonly content: readonly Put[]
      readonly last?: LogEntry
    }

export interface Saved {
  readonly commits: readonly Unsaved[]
  readonly position: Position
  readonly snapshotAsks?: number
}

/** Reads the log into the replica, and writes the replica's unsaved commits to it. */
export class Log {
  /** Set while a compaction has failed for lack of room, which an append may not. */
  postponesCompaction = false
  /** Whether the last write was a compaction that could have been an append. */
  wasCompacting = false
  private position: Position | undefined
  /** How often a snapshot was asked for, because memory holds what the log does not, and how often one came. */
  private snapshotAsks = 0
  private snapshotsDone = 0
  /** The token of a `clear()` that is not on disk yet. */
  private clearing: string | undefined

  constructor(
    private readonly replica: Replica,
    private readonly version: number,
    private readonly onProgress: OnProgress,
  ) {}

  get hasUnsaved(): boolean {
    return this.replica.unsaved.length > 0 || this.mustSnapshot
  }

  private get mustSnapshot(): boolean {
    return this.snapshotAsks > this.snapshotsDone
  }

  private askForSnapshot(): void {
    this.snapshotAsks++
  }

  /** From now on, memory is the truth and the disk is to be replaced with it. */
  clear(): void {
    this.clearing = randomId()
    this.askForSnapshot()
  }

  async read(disk: Disk): Promise<News> {
    const { position } = this
    const [head, entries] = await disk.readHeadAndLog(position?.seq)
    if (isPlain(head) && ((head.format as number) > FORMAT || (head.version as number) > this.version)) {
      throw new DepotError(
        'OUTDATED',
        'The data was stored by a newer version of the app. Reload the page to get that.',
      )
    }
    if (this.clearing) return { kind: 'empty' }
    if (head === undefined && !(await disk.countRecords())) return { kind: 'empty' }
    if (!isHead(head)) throw damaged('its head record is missing or unreadable')
    // The entries that this tab has not read may have gone into a snapshot.
    if (position?.head.id === head.id && position.head.cleared === head.cleared) {
      const canFollow =
        head.seq <= position.seq || (entries[0] as LogEntry | undefined)?.seq === position.seq + 1
      if (canFollow) return { kind: 'entries', head, entries: checkEntries(entries, position.seq) }
    }
    return { kind: 'whole', head, ...(await readContent(disk, head, this.onProgress)) }
  }

  /** Whether the database has been cleared by another tab since this one last read it. */
  wasCleared(news: News): boolean {
    if (news.kind === 'empty' || !this.position || this.clearing) return false
    return news.head.cleared !== '' && news.head.cleared !== this.position.head.cleared
  }

  /** Whether the database that this tab knew is gone. */
  wasWiped(news: News): boolean {
    if (!this.position || this.clearing || this.mustSnapshot || this.wasCleared(news)) return false
    return news.kind === 'empty' || news.head.id !== this.position.head.id
  }

  /** Brings memory up to what was read. Whatever only memory has survives a first load and a wipe. */
  take(news: News, isFirstLoad: boolean): void {
    const { replica, position } = this
    if (this.clearing) return
    if (news.kind === 'empty') {
      replica.memory.showState(new Set(), 'load')
      return this.askForSnapshot()
    }
    const last = news.kind === 'whole' ? news.last : news.entries.at(-1)
    if (news.kind === 'whole') {
      if (isFirstLoad) replica.yieldState(news.content)
      const keepsExtras = this.mustSnapshot || position?.head.id !== news.head.id
      if (replica.takeWhole(news.content, position ? 'tab' : 'load', keepsExtras) && keepsExtras)
        this.askForSnapshot()
    } else if (last) {
      replica.takeOps(news.entries.flatMap(({ ops }) => ops))
    }
    const { seq, weight } =
      last ?? (news.kind === 'entries' && position ? position : { seq: news.head.seq, weight: 0 })
    this.position = { head: news.head, seq, weight: seq === news.head.seq ? 0 : weight }
  }

  /** Writes what is unsaved. Pass the result to `confirm` once the transaction has committed. */
  async write(disk: Disk, news: News): Promise<Saved | undefined> {
    if (!this.hasUnsaved) return undefined
    const { position, snapshotAsks } = this
    const commits = [...this.replica.unsaved]
    const seq = (position?.seq ?? 0) + 1
    const room = position && !this.mustSnapshot ? this.roomAfter(position) : -1
    const made = this.mustSnapshot ? undefined : opsOf(commits, Math.max(room, SPARE_WEIGHT / 2))
    const fits = position && made && made.weight <= room
    this.wasCompacting = !fits && !this.mustSnapshot
    if (fits) {
      const weight = position.weight + made.weight
      await disk.append({ seq, weight, ops: made.ops })
      return { commits, position: { head: position.head, seq, weight } }
    }
    const id = news.kind === 'empty' || this.clearing ? randomId() : news.head.id
    const about = {
      format: FORMAT,
      version: this.version,
      id,
      cleared: this.clearing ?? position?.head.cleared ?? '',
      seq,
    }
    const head = await writeSnapshot(disk, this.replica.memory.spaces(), about, this.onProgress)
    // With this entry, tabs that were up to date follow on without reading the snapshot.
    if (made) await disk.append({ seq, weight: 0, ops: made.ops })
    return { commits, position: { head, seq, weight: 0 }, snapshotAsks }
  }

  confirm({ commits, position, snapshotAsks }: Saved): void {
    this.replica.confirm(commits)
    this.position = position
    this.snapshotsDone = snapshotAsks ?? this.snapshotsDone
    if (this.clearing === position.head.cleared) this.clearing = undefined
  }

  private roomAfter({ head, seq, weight }: Position): number {
    if (this.postponesCompaction) return Infinity
    return seq - head.seq >= MAX_ENTRIES ? -1 : head.weight / 4 + SPARE_WEIGHT - weight
  }
}

/** The ops of some commits, unless they weigh more than `limit`. */
function opsOf(commits: readonly Unsaved[], limit: number): { ops: Op[]; weight: number } | undefined {
  const ops: Op[] = []
  let weight = RECORD_WEIGHT
  for (const commit of commits) {
    for (const item of itemsOf(commit)) {
      const op = opOf(item)
      // What an op overwrites is dead weight in the snapshot, which a compaction would free.
      weight += weigh(op) + Math.max(0, weigh(item.before) - weigh(item.after))
      if (weight > limit) return undefined
      ops.push(op)
    }
  }
  return { ops, weight }
}
