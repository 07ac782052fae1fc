import { equal, sameItems } from '../../../src/data/equal.js'
import { DepotError } from '../../../src/errors.js'
import type { DemandWindow, Question, Shown, Stretch } from '../../../src/runtime/demand.js'
import { Signal } from '../../../src/signal.js'
import type { Doc, Key } from '../../../src/stream/commit.js'
import { OUTBOX } from '../../format/spaces.js'
import { Timer } from '../../page/timer.js'
import { conditionsOf } from '../../remotes/conditions.js'
import { pagesSpace } from '../cache/acknowledged.js'
import { documentsOf, type Parts } from '../cache/parts.js'
import type { Job } from '../session/job.js'
import { withEditsOnTop, type StoredPage } from './overlay.js'
import { BLOCK, type Block, type RemoteTable } from './table.js'

/** How long a query that is being typed must rest before it is sent. */
const TYPING_MS = 250
/** A view without a limit loads no more rows than this. */
const MOST_ROWS = 1000

const TOO_LONG = new DepotError(
  'PARTIAL',
  `A view without a limit shows at most ${MOST_ROWS} rows of a table that is loaded on demand. Give it a limit, or use virtualForeach.`,
)

/** A block that at least one window watches. */
export interface Slot {
  readonly block: Block
  readonly job: Job
  watchers: number
  /** Whether the stored page is the answer to this slot's latest request. */
  isFresh: boolean
  /** Why asking again cannot help. */
  refusal?: DepotError | undefined
  /** Set while it asks for rows that another tab has evicted. Evicting in return could go on for ever. */
  isHealing?: boolean
}

export interface WindowSource {
  readonly parts: Parts
  readonly collection: string
  readonly table: RemoteTable
  readonly changed: Signal
  watch(block: Block): Slot
  release(slot: Slot): void
  slotOf(block: Block): Slot | undefined
}

/** A page can be asked for as it is if it begins at a multiple of its size. */
export function blockSize({ pageSize }: RemoteTable, { offset, limit }: Stretch, scrolls: boolean): number {
  return pageSize ?? (limit && limit <= MOST_ROWS && !scrolls && offset % limit === 0 ? limit : BLOCK)
}

/** Pages that follow each other, as one. Rows may have moved between two replies, and are not shown twice. */
export function joined(pages: readonly StoredPage[]): StoredPage {
  const { total, more } = pages.at(-1) ?? { more: false }
  return {
    keys: [...new Set(pages.flatMap(({ keys }) => keys))],
    total,
    more,
    acknowledged: Math.min(...pages.map((page) => page.acknowledged)),
  }
}

/** One window of a view. It reads stored pages, and while it is watched it has them asked for. */
export class PagedWindow implements DemandWindow {
  private readonly watchers = { rows: 0, total: 0 }
  private readonly awoke = new Signal()
  private readonly typing = new Timer()
  private blocks: Block[] = []
  private slots: Slot[] = []
  private question: Question | undefined
  private isPlanned = false
  /** Stays on screen until something else is known. */
  private last: Pick<Shown, 'docs' | 'total'> = { docs: [], total: 0 }

  constructor(
    private readonly source: WindowSource,
    private readonly scrolls: boolean,
  ) {}

  watch(part: 'rows' | 'total'): () => void {
    const count = (step: number): void => {
      this.watchers[part] += step
      this.plan()
      if (part === 'rows' && step > 0) queueMicrotask(this.awoke.fire)
    }
    count(1)
    return () => count(-1)
  }

  read(question: Question, stretch: Stretch): Shown {
    const { parts, collection, table, changed } = this.source
    for (const signal of [
      changed,
      this.awoke,
      ...[OUTBOX, pagesSpace(collection)].map((space) => parts.storage.signalOf(space)),
    ])
      signal.track()
    const { blocks, pages } = this.blocksFor(question, stretch)
    this.aim(question, blocks)
    const slots = blocks.map((block) => this.source.slotOf(block))
    const error = slots.map((slot) => slot?.refusal ?? slot?.job.error).find(Boolean) ?? null
    const isOffline = error?.code === 'OFFLINE'
    const arriving = !pages.length && blocks.length === 1 && table.arriving.get(blocks[0].id)
    if (arriving) {
      const from = stretch.offset - blocks[0].offset
      const docs = arriving.docs.slice(from, from + (stretch.limit ?? Infinity))
      return {
        docs,
        total: arriving.total ?? this.last.total,
        status: 'loading',
        error: null,
        isTotalKnown: false,
      }
    }
    if (pages.length < blocks.length) {
      const status = error ? 'error' : 'loading'
      return { ...this.lastShown(), status: isOffline ? 'partial' : status, error, isTotalKnown: false }
    }

    const { offset, limit } = stretch
    const start = blocks[0].offset
    const page = joined(pages)
    const { key: keyField } = documentsOf(parts, collection)
    const shown = (key: Key): Doc | undefined => this.last.docs.find((doc) => doc[keyField] === key)
    const { docs: all, added } = withEditsOnTop(parts, collection, question, page, start, shown)
    const docs = all.slice(offset - start, offset - start + (limit ?? Infinity))
    const isFresh = slots.every((slot) => slot?.isFresh)
    const total = Math.max(0, (page.total ?? this.totalSeen(question, start, page)) + added)
    this.last = { docs, total }
    table.noteShown(page.keys)
    if (limit === null && page.more && page.keys.length >= MOST_ROWS)
      return { docs, total, status: 'error', error: TOO_LONG, isTotalKnown: false }
    const status = isFresh ? 'current' : 'stale'
    return {
      docs,
      total,
      error,
      status: error && !isOffline ? 'error' : status,
      isTotalKnown: isFresh && (page.total !== undefined || !page.more),
    }
  }

  /** The blocks that a stretch needs, and the stored pages of the first of them. */
  private blocksFor(question: Question, stretch: Stretch): { blocks: Block[]; pages: StoredPage[] } {
    const { table } = this.source
    const { offset, limit } = stretch
    const size = blockSize(table, stretch, this.scrolls)
    // One page tells the total.
    const needsRows =
      this.watchers.rows > 0 || (limit !== null && (!this.watchers.total || limit <= MOST_ROWS))
    const end = offset + Math.max(1, needsRows ? (limit ?? MOST_ROWS) : 1)
    const blocks: Block[] = []
    const pages: StoredPage[] = []
    for (let at = offset - (offset % size); at < end; at += size) {
      blocks.push(table.blockAt(question, at, size))
      const page = table.stored(blocks[blocks.length - 1])
      if (page && pages.length === blocks.length - 1) pages.push(page)
      // Without a limit, each page shows whether another is needed.
      if (page ? !page.more : limit === null) break
    }
    return { blocks, pages }
  }

  /** Where a server gives no total, the list is as long as has been seen, and one more if it goes on. */
  private totalSeen(question: Question, start: number, page: StoredPage): number {
    const { table } = this.source
    const size = table.pageSize ?? BLOCK
    let total = start + page.keys.length + Number(page.more)
    // A window that scrolls has a parent, whose total must grow with it.
    for (let at = size, goesOn = page.more && !start; goesOn; at += size) {
      const next = table.stored(table.blockAt(question, at, size))
      if (next) total = at + next.keys.length + Number(next.more)
      goesOn = !!next?.more
    }
    return total
  }

  private lastShown(): Pick<Shown, 'docs' | 'total'> {
    const { parts, collection } = this.source
    const documents = documentsOf(parts, collection)
    // Rows of another place in a list that scrolls would be drawn in the wrong one.
    const docs = this.last.docs.flatMap((doc): Doc[] =>
      [documents.get(doc[documents.key] as Key) ?? []].flat(),
    )
    return { docs: this.scrolls ? [] : docs, total: docs.length ? this.last.total : 0 }
  }

  private aim(question: Question, blocks: Block[]): void {
    const idsOf = (list: readonly Block[]): string[] => list.map(({ id }) => id)
    const last = this.question
    this.question = question
    if (sameItems(idsOf(blocks), idsOf(this.blocks))) return
    this.blocks = blocks
    if (last && last.id !== question.id && isBeingTyped(last, question))
      this.typing.set(TYPING_MS, () => this.plan())
    else if (last?.id !== question.id) this.typing.cancel()
    this.plan()
  }

  /** Reading must have no effects, so requests start and end just after it. */
  private plan(): void {
    if (this.isPlanned) return
    this.isPlanned = true
    queueMicrotask(() => {
      const { source, slots, watchers } = this
      this.isPlanned = false
      const isAsking = watchers.rows + watchers.total > 0 && !this.typing.isSet
      this.slots = isAsking ? this.blocks.map((block) => source.watch(block)) : []
      for (const slot of slots) source.release(slot)
      if (!sameItems(slots, this.slots)) source.changed.fire()
    })
  }
}

function isBeingTyped(before: Question, after: Question): boolean {
  const wordsOf = ({ find }: Question): unknown =>
    conditionsOf(find, () => []).filter((condition) => !('path' in condition))
  const { event } = globalThis as { event?: Event }
  return (
    (event?.type === 'input' &&
      'selectionStart' in (event.target ?? {}) &&
      (event.target as HTMLInputElement).selectionStart !== null) ||
    !equal(wordsOf(before), wordsOf(after))
  )
}
