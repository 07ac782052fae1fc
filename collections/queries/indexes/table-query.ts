import type { Doc } from '../../../src/stream/commit.js'
import { testOf, type Condition, type Hint } from '../compile.js'
import { Word } from '../ranked-search.js'
import type { Sort } from '../sort.js'
import type { BinaryIndex } from './binary-index.js'
import { bestCandidates, type Candidates } from './plan.js'
import type { Table } from './table.js'
import { searchColumns } from './text-column.js'
import { work } from './work.js'

export interface Explanation {
  /** The path of the index that found the documents, or `null` if all were gone through. */
  index: string | null
  /** The path of the index that gave their order, or `null` if they were sorted. */
  order: string | null
  /** The related collection that the search started from, if it did. `index` is then the path to there. */
  from?: string
  /** How many documents were looked at. */
  examined: number
  returned: number
}

/** Walking an index costs a step for every document, and sorting about this many for each match. */
const SORT_COST = 32

/** The answer to one query. */
export interface Matches {
  readonly plan: Explanation
  count(): number
  unsorted(): Doc[]
  /** The matches in order: all of them, or at least the first `wanted`. */
  sorted(sort: Sort, wanted?: number): Doc[]
}

/** Runs one query on a table. */
export class TableQuery implements Matches {
  readonly plan: Explanation = { index: null, order: null, examined: 0, returned: 0 }
  private readonly candidates: Candidates | undefined
  private isInKeyOrder = false

  constructor(
    private readonly table: Table,
    private readonly conditions: readonly Condition[],
  ) {
    this.candidates = bestCandidates(table, conditions)
  }

  count(): number {
    return this.conditions.length ? this.matchingSlots().length : this.table.size
  }

  unsorted(): Doc[] {
    return this.docsAt(this.matchingSlots())
  }

  sorted(sort: Sort, wanted = Infinity): Doc[] {
    const { table, candidates } = this
    const estimate = candidates?.size ?? table.size
    // If matches are spread evenly, a walk in order meets enough of them after `wanted / estimate` of the table.
    if (
      wanted * table.size < estimate * estimate &&
      !(candidates?.isInKeyOrder && !sort.keys.length) &&
      !this.searchHint()
    ) {
      const index = this.orderIndex(sort, estimate)
      if (index) return this.firstInOrder(index, sort, wanted)
    }
    const slots = this.matchingSlots()
    if (this.isInKeyOrder && !sort.keys.length) return this.docsAt(slots)
    const index = slots.length * SORT_COST > table.size && this.orderIndex(sort, slots.length)
    if (!index) return this.docsAt(slots).sort(sort.compare)
    const isMatch = new Uint8Array(table.docs.length)
    for (let i = 0; i < slots.length; i++) isMatch[slots[i]] = 1
    return this.walk(index, sort, wanted, (slot) => isMatch[slot] === 1)
  }

  private firstInOrder(index: BinaryIndex, sort: Sort, wanted: number): Doc[] {
    const { docs } = this.table
    const test = testOf(this.conditions)
    let examined = 0
    const found = this.walk(index, sort, wanted, (slot) => {
      examined++
      return !!docs[slot] && test(docs[slot])
    })
    this.examine(examined)
    if (sort.keys.length) this.plan.index = index.path
    return found
  }

  private orderIndex({ keys, collation, nulls }: Sort, matches: number): BinaryIndex | undefined {
    // An index has `null` first.
    if ((collation && keys.length) || (nulls && keys[0]?.direction === 1)) return undefined
    const index = this.table.indexes.get(keys[0]?.path ?? this.table.keyField)
    return index?.isWorthUsing(matches) && index.prepare().isOrdered ? index : undefined
  }

  private walk(index: BinaryIndex, sort: Sort, wanted: number, isMatch: (slot: number) => boolean): Doc[] {
    const docs = this.table.docs as Doc[]
    const { slots, pending } = index
    const breaksTies = sort.keys.length > 1
    const found: Doc[] = []
    index.walk(sort.keys[0]?.direction ?? 1, (start, end) => {
      const first = found.length
      for (let at = start; at < end && (breaksTies || found.length < wanted); at++) {
        if (!(pending.size && pending.has(slots[at])) && isMatch(slots[at])) found.push(docs[slots[at]])
      }
      if (breaksTies && found.length - first > 1) {
        for (const doc of found.splice(first).sort(sort.compare)) found.push(doc)
      }
      return found.length >= wanted
    })
    const inOrder = found.length
    for (const slot of pending) if (isMatch(slot)) found.push(docs[slot])
    this.plan.order = index.path
    // The native sort finds the sorted run and only merges the rest into it.
    return found.length > inOrder ? found.sort(sort.compare) : found
  }

  private searchHint(): Condition | undefined {
    // Folding the few documents that an index found is cheaper than searching the whole column.
    if (this.candidates && this.candidates.size * SORT_COST < this.table.size) return undefined
    return this.conditions.find(
      ({ hint, isExact }) => isExact && hint && ('words' in hint || 'search' in hint),
    )
  }

  private matchingSlots(): ArrayLike<number> {
    const { table, candidates } = this
    const search = this.searchHint()
    if (search) {
      const { paths, words } = soughtBy(search.hint as Hint)
      this.plan.examined += table.size
      return this.passing(
        searchColumns(
          paths.map((path) => table.textAt(path)),
          words,
          table.docs.length,
        ),
        [search],
      )
    }
    if (!candidates) return this.scan()
    this.examine(candidates.size)
    this.plan.index = candidates.index
    const sure = this.passing(candidates.slots(), candidates.covers)
    const more = candidates.unsure
      ? this.passing(
          [...candidates.unsure].filter((slot) => table.docs[slot]),
          [],
        )
      : []
    this.isInKeyOrder = !!candidates.isInKeyOrder && !more.length
    return more.length ? [...(sure as number[]), ...(more as number[])] : sure
  }

  private passing(slots: ArrayLike<number>, covered: readonly Condition[]): ArrayLike<number> {
    if (covered.length === this.conditions.length) return slots
    const test = testOf(this.conditions.filter((condition) => !covered.includes(condition)))
    const { docs } = this.table
    const passed: number[] = []
    for (let i = 0; i < slots.length; i++) if (test(docs[slots[i]])) passed.push(slots[i])
    return passed
  }

  private scan(): number[] {
    const { docs } = this.table
    const test = testOf(this.conditions)
    const passed: number[] = []
    for (let slot = 0; slot < docs.length; slot++) {
      const doc = docs[slot]
      if (doc !== undefined && test(doc)) passed.push(slot)
    }
    this.examine(this.table.size)
    return passed
  }

  private docsAt(slots: ArrayLike<number>): Doc[] {
    const { docs } = this.table
    const found = new Array<Doc>(slots.length)
    for (let i = 0; i < slots.length; i++) found[i] = docs[slots[i]] as Doc
    return found
  }

  private examine(count: number): void {
    this.plan.examined += count
    work.examined += count
  }
}

function soughtBy(hint: Hint): { paths: readonly string[]; words: readonly Word[] } {
  if ('search' in hint) return hint.search
  const { path, words } = hint as Extract<Hint, { words: unknown }>
  return { paths: [path], words: words.map((word) => new Word(word, false)) }
}
