import type { Doc } from '../../../src/stream/commit.js'
import { LokiIndex, type IndexKey } from '../loki/library.js'
import { someAt } from '../values/path.js'
import { keysReader, NULL_KEY, OTHER_KEY, type KeyRange } from './index-key.js'
import { mergeSlots, sortSlots, startOf, type Slots, type SortedSlots } from './sorted-slots.js'
import { work } from './work.js'

/** Positions in an index's rows: the first, and the one after the last. */
export type Span = readonly [from: number, to: number]

const MERGE_AT = 1000
const SCANS_AFTER_LOAD = 2

/**
 * The slots of a table in the order of one path. A write only marks its slot as pending. Queries look at
 * the pending slots too, and merge them in when that has become the cheaper course.
 */
export class BinaryIndex {
  /** The slots whose entries are out of date. */
  readonly pending = new Set<number>()
  /** Whether some document has other than one key here, because of an array. */
  isMultikey = false
  /** Whether some key is a rounded bigint. */
  isRounded = false
  readonly keysOf: (doc: Doc) => IndexKey[]
  private sorted: SortedSlots = { rows: [], slots: new Int32Array() }
  private readonly loki = new LokiIndex()
  private isBuilt = false
  /** The pending slots that queries have gone through since the last merge. */
  private debt = 0
  private sortedWithout = 0
  private scansLeft = 0

  constructor(
    readonly path: string,
    private readonly table: Slots,
    private readonly withComputed?: (doc: Doc) => Doc,
  ) {
    this.keysOf = keysReader(path)
  }

  noteWrite(slot: number, before: Doc | undefined, after: Doc | undefined): void {
    if (!this.isBuilt) return
    const { path } = this
    if (before && after && !this.withComputed && path in before && before[path] === after[path]) return
    if (this.pending.add(slot).size >= MERGE_AT + this.table.docs.length / 2) this.invalidate()
  }

  /** Leaves the index to be built afresh by the next query. */
  private invalidate(): void {
    this.isBuilt = false
    this.pending.clear()
  }

  /** Makes the index fit for a query. */
  prepare(): this {
    this.debt += this.pending.size
    if (!this.isBuilt || this.pending.size >= MERGE_AT || this.debt > this.slots.length) this.merge()
    return this
  }

  /** After a load, the first page should not wait for an index: a few scans cost less than building one. */
  postponeBuilding(): void {
    this.invalidate()
    this.scansLeft = SCANS_AFTER_LOAD
  }

  stopPostponing(): void {
    this.scansLeft = 0
  }

  /** Whether a query should look here, or else scan. */
  isWorthSearching(): boolean {
    if (this.isBuilt || this.scansLeft === 0) return true
    this.scansLeft--
    return false
  }

  /** Building an index costs more than one modest sort, so it is built for order only once sorts add up to that. */
  isWorthUsing(rowsToSort: number): boolean {
    if (this.isBuilt) return true
    this.sortedWithout += rowsToSort
    return this.sortedWithout * 3 > this.table.docs.length
  }

  /** By index key, then by document key. */
  get slots(): Int32Array {
    return this.sorted.slots
  }

  /** Whether walking the index gives the order that sorting by its path would. */
  get isOrdered(): boolean {
    return !this.isMultikey && !this.isRounded && this.sorted.rows.at(-1)?.key !== OTHER_KEY
  }

  span({ low, high, skipsLow, skipsHigh }: KeyRange): Span {
    const { rows } = this.sorted
    let [from, to] = this.loki.range(low, high)
    if (from < to && skipsLow && rows[from].key === low) from++
    if (from < to && skipsHigh && rows[to - 1].key === high) to--
    return [from, to]
  }

  /** Where the slots of the row at `position` begin. */
  startOf(position: number): number {
    return startOf(this.sorted, position)
  }

  /** Visits each key's slots in sort order, until `visit` returns true. */
  walk(direction: 1 | -1, visit: (start: number, end: number) => boolean): void {
    const count = this.sorted.rows.length
    // LokiJS puts `null` after the numbers, and MongoDB before them.
    const [nullAt, afterNull] = this.loki.range(NULL_KEY, NULL_KEY)
    for (let step = 0; step < count; step++) {
      const rank = direction > 0 ? step : count - 1 - step
      let position = rank
      if (rank < afterNull) position = rank === 0 ? nullAt : rank - 1
      if (visit(this.startOf(position), this.startOf(position + 1))) return
    }
  }

  /** Merges the pending slots in, or on first use indexes them all. */
  private merge(): void {
    const { table, pending, path, isBuilt, withComputed } = this
    const parts = path.split('.')
    if (!isBuilt) {
      this.isMultikey = false
      this.isRounded = false
    }
    const added = sortSlots(
      table,
      isBuilt ? pending : table.docs.keys(),
      withComputed ? undefined : path,
      (stored) => {
        const doc = withComputed?.(stored) ?? stored
        this.noteKinds(doc, parts)
        return this.keysOf(doc)
      },
    )
    const isStale = new Uint8Array(table.docs.length)
    for (const slot of pending) isStale[slot] = 1
    this.sorted = isBuilt ? mergeSlots(table, this.sorted, isStale, added) : added
    this.loki.load(this.sorted.rows)
    work.examined += added.slots.length
    pending.clear()
    this.debt = 0
    this.isBuilt = true
  }

  private noteKinds(doc: Doc, parts: string[]): void {
    let values = 0
    someAt(doc, parts, (value) => {
      values += Array.isArray(value) ? 2 : 1
      this.isRounded ||= [value].flat().some((item) => typeof item === 'bigint')
      return false
    })
    this.isMultikey ||= values !== 1
  }
}
