import type { Doc } from '../../src/stream/commit.js'
import { isSimple, someAt } from '../query/path.js'
import { compareKeys } from '../query/sort.js'
import { indexKeyOf, keysReader, NULL_KEY, OTHER_KEY, type IndexKey, type KeyRange } from './index-key.js'
import { LokiIndex, type IndexRow } from './loki.js'
import { work } from './work.js'

/** Positions in an index's rows: the first, and the one after the last. */
export type Span = readonly [from: number, to: number]

const MERGE_AT = 1000

/**
 * The slots of a table in the order of one path. A write only notes its slot as pending. Queries look at
 * the pending slots too, and merge them in when that has become the cheaper course.
 */
export class BinaryIndex {
  /** Slots by index key, then by document key. The entries of a pending slot are out of date. */
  slots = new Int32Array()
  readonly pending = new Set<number>()
  /** Whether some document has other than one key here, because of an array. */
  isMultikey = false
  /** Whether some key is a rounded bigint. */
  isRounded = false
  readonly keysOf: (doc: Doc) => IndexKey[]
  private readonly loki = new LokiIndex()
  private isBuilt = false
  /** The pending slots that queries have gone through since the last merge. */
  private debt = 0

  constructor(
    readonly path: string,
    private readonly docs: readonly (Doc | undefined)[],
    private readonly keyField: string,
  ) {
    this.keysOf = keysReader(path)
  }

  noteWrite(slot: number, before: Doc | undefined, after: Doc | undefined): void {
    if (!this.isBuilt) return
    const { path } = this
    if (before && after && path in before && before[path] === after[path]) return
    if (this.pending.add(slot).size < MERGE_AT + this.docs.length / 2) return
    this.isBuilt = false
    this.pending.clear()
  }

  /** Makes the index fit for a query. */
  prepare(): this {
    this.debt += this.pending.size
    if (!this.isBuilt || this.pending.size >= MERGE_AT || this.debt > this.slots.length) this.merge()
    return this
  }

  /** Whether walking the index gives the order that sorting by its path would. */
  get isOrdered(): boolean {
    return !this.isMultikey && !this.isRounded && this.loki.rows.at(-1)?.key !== OTHER_KEY
  }

  span({ low, high, skipsLow, skipsHigh }: KeyRange): Span {
    const { rows } = this.loki
    let [from, to] = this.loki.range(low, high)
    if (from < to && skipsLow && rows[from].key === low) from++
    if (from < to && skipsHigh && rows[to - 1].key === high) to--
    return [from, to]
  }

  /** Where the slots of the row at `position` begin. */
  startOf(position: number): number {
    return this.loki.rows[position]?.start ?? this.slots.length
  }

  /** Visits each key's run of slots in sort order, until `visit` returns true. */
  walk(direction: 1 | -1, visit: (start: number, end: number) => boolean): void {
    const count = this.loki.rows.length
    // LokiJS puts `null` after the numbers, and MongoDB before them.
    const [nullAt, afterNull] = this.loki.range(NULL_KEY, NULL_KEY)
    for (let step = 0; step < count; step++) {
      const rank = direction > 0 ? step : count - 1 - step
      const position = rank >= afterNull ? rank : rank ? rank - 1 : nullAt
      if (visit(this.startOf(position), this.startOf(position + 1))) return
    }
  }

  /** Merges the pending slots in, in one pass. A first build is a merge into nothing. */
  private merge(): void {
    const old = this.isBuilt ? this.loki.rows : []
    if (!this.isBuilt) this.isMultikey = this.isRounded = false
    const { groups, count } = this.group(this.isBuilt ? this.pending : this.docs.keys())
    const isStale = new Uint8Array(this.docs.length)
    for (const slot of this.pending) isStale[slot] = 1
    const keys = sortedKeys(groups)
    const slots = new Int32Array((old.length ? this.slots.length : 0) + count)
    const rows: IndexRow[] = []
    let end = 0
    for (let i = 0, j = 0; i < old.length || j < keys.length;) {
      const order = i === old.length ? 1 : j === keys.length ? -1 : compareKeys(old[i].key, keys[j])
      const key = order <= 0 ? old[i].key : keys[j]
      const start = end
      if (order <= 0) {
        for (let at = old[i].start, last = this.startOf(++i); at < last; at++) {
          if (!isStale[this.slots[at]]) slots[end++] = this.slots[at]
        }
      }
      if (order >= 0) end = this.addRun(slots, start, end, groups.get(keys[j++]) as number | number[])
      if (end > start) rows.push({ key, start })
    }
    this.slots = slots.subarray(0, end)
    this.loki.load(rows)
    this.pending.clear()
    this.debt = 0
    this.isBuilt = true
  }

  /** Groups slots by index key. A key with one slot gets no array, as most keys of a wide index have one. */
  private group(slots: Iterable<number>): { groups: Map<IndexKey, number | number[]>; count: number } {
    const groups = new Map<IndexKey, number | number[]>()
    const { path } = this
    const [parts, simple] = [path.split('.'), isSimple(path)]
    let count = 0
    const add = (key: IndexKey, slot: number): void => {
      const group = groups.get(key)
      if (typeof group === 'object') group.push(slot)
      else groups.set(key, group === undefined ? slot : [group, slot])
      count++
    }
    for (const slot of slots) {
      const doc = this.docs[slot]
      if (!doc) continue
      const value = simple ? doc[path] : undefined
      if (typeof value === 'string' || typeof value === 'number') add(indexKeyOf(value), slot)
      else {
        this.noteKinds(doc, parts)
        for (const key of this.keysOf(doc)) add(key, slot)
      }
    }
    work.examined += count
    return { groups, count }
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

  /** Merges `added` into the run from `start` to `end`, by document key, and returns its new end. */
  private addRun(slots: Int32Array, start: number, end: number, added: number | number[]): number {
    if (typeof added === 'number' && start === end) {
      slots[end] = added
      return end + 1
    }
    const { docs, keyField } = this
    const order = (a: number, b: number): number => compareKeys(docs[a]?.[keyField], docs[b]?.[keyField])
    const run = typeof added === 'number' ? [added] : added.sort(order)
    for (let n = run.length, high = end; n--;) {
      let low = start
      for (let top = high; low < top;) {
        const middle = (low + top) >> 1
        if (order(slots[middle], run[n]) < 0) low = middle + 1
        else top = middle
      }
      if (low < high) slots.copyWithin(low + n + 1, low, high)
      slots[low + n] = run[n]
      high = low
    }
    return end + run.length
  }
}

/** Native sorts, with no comparator to call: numbers in a typed array, strings by code unit. */
function sortedKeys(groups: Map<IndexKey, unknown>): IndexKey[] {
  const numbers: number[] = []
  const strings: string[] = []
  for (const key of groups.keys()) {
    if (typeof key === 'number') numbers.push(key)
    else strings.push(key)
  }
  return [...new Float64Array(numbers).sort(), ...strings.sort()]
}
