import type { Doc } from '../../../src/stream/commit.js'
import type { IndexKey, IndexRow } from '../loki/library.js'
import { compareKeys } from '../sort.js'
import { isSimple } from '../values/path.js'
import { indexKeyOf } from './index-key.js'

/** The content of an index: a row for each key, in order, whose slots stand together in order of document key. */
export interface SortedSlots {
  readonly rows: IndexRow[]
  readonly slots: Int32Array
}

/** The documents of a table by slot, and the name of their key field. */
export interface Slots {
  readonly docs: readonly (Doc | undefined)[]
  readonly keyField: string
}

/**
 * Indexes some slots. Only the distinct keys are sorted. The slots are then dealt out to their keys in
 * order of document key, so they need no sorting. `keysOf` serves values other than a string or a number,
 * and all values if there is no stored `path`.
 */
export function sortSlots(
  table: Slots,
  given: Iterable<number>,
  path: string | undefined,
  keysOf: (doc: Doc) => IndexKey[],
): SortedSlots {
  // Strings are grouped as they are, and encoded once for each group.
  const byText = new Map<IndexKey, number>()
  const byKey = new Map<IndexKey, number>()
  const entrySlots: number[] = []
  const entryGroups: number[] = []
  const sizes: number[] = []
  const add = (groups: Map<IndexKey, number>, key: IndexKey, slot: number): void => {
    let group = groups.get(key)
    if (group === undefined) {
      group = sizes.length
      sizes.push(0)
      groups.set(key, group)
    }
    sizes[group]++
    entrySlots.push(slot)
    entryGroups.push(group)
  }
  const simple = path !== undefined && isSimple(path)
  for (const slot of inKeyOrder(table, given)) {
    const doc = table.docs[slot] as Doc
    const value = simple ? doc[path] : undefined
    if (typeof value === 'string') add(byText, value, slot)
    else if (typeof value === 'number') add(byKey, indexKeyOf(value), slot)
    else {
      for (const key of keysOf(doc)) {
        if (isTextKey(key)) add(byText, key.slice(1), slot)
        else add(byKey, key, slot)
      }
    }
  }
  byText.forEach((group, text) => byKey.set(indexKeyOf(text), group))

  const next = new Int32Array(sizes.length)
  let start = 0
  const rows = sortedKeys(byKey.keys()).map((key) => {
    const row = { key, start }
    const group = byKey.get(key) as number
    next[group] = start
    start += sizes[group]
    return row
  })
  const slots = new Int32Array(start)
  for (let i = 0; i < slots.length; i++) {
    const group = entryGroups[i]
    slots[next[group]] = entrySlots[i]
    next[group]++
  }
  return { rows, slots }
}

/** One pass over two indexes. The slots that `isStale` marks are left out of the old one. */
export function mergeSlots(
  { docs, keyField }: Slots,
  old: SortedSlots,
  isStale: Uint8Array,
  added: SortedSlots,
): SortedSlots {
  const rows: IndexRow[] = []
  const slots = new Int32Array(old.slots.length + added.slots.length)
  const keyAt = (slot: number): unknown => docs[slot]?.[keyField]
  let end = 0
  const append = (slot: number): void => {
    slots[end] = slot
    end++
  }
  let oldRow = 0
  let addedRow = 0
  let from = 0
  let fromAdded = 0
  while (oldRow < old.rows.length || addedRow < added.rows.length) {
    const order = compareRows(old.rows.at(oldRow), added.rows.at(addedRow))
    const row = { key: order <= 0 ? old.rows[oldRow].key : added.rows[addedRow].key, start: end }
    if (order <= 0) oldRow++
    if (order >= 0) addedRow++
    const to = startOf(old, oldRow)
    const toAdded = startOf(added, addedRow)
    for (; from < to; from++) {
      const slot = old.slots[from]
      if (isStale[slot]) continue
      for (; fromAdded < toAdded && compareKeys(keyAt(added.slots[fromAdded]), keyAt(slot)) < 0; fromAdded++)
        append(added.slots[fromAdded])
      append(slot)
    }
    for (; fromAdded < toAdded; fromAdded++) append(added.slots[fromAdded])
    if (end > row.start) rows.push(row)
  }
  return { rows, slots: slots.subarray(0, end) }
}

/** An index that has run out of rows comes last. */
function compareRows(a: IndexRow | undefined, b: IndexRow | undefined): number {
  if (!a) return 1
  return b ? compareKeys(a.key, b.key) : -1
}

/** Where the slots of the row at `position` begin. */
export function startOf({ rows, slots }: SortedSlots, position: number): number {
  return position < rows.length ? rows[position].start : slots.length
}

function isTextKey(key: IndexKey): key is string {
  return typeof key === 'string' && key[0] === 's'
}

/** The slots that hold a document, by its key. */
function inKeyOrder({ docs, keyField }: Slots, given: Iterable<number>): Iterable<number> {
  const slots: number[] = []
  for (const slot of given) if (docs[slot]) slots.push(slot)
  // A whole-number key and its slot fit into one number, and those sort natively, with no comparator to call.
  const packed = new Float64Array(slots.length)
  const stride = 2 ** (32 - Math.clz32(docs.length))
  for (let i = 0; i < slots.length; i++) {
    const key = docs[slots[i]]?.[keyField] as number
    if (!Number.isInteger(key) || key < 0 || (key + 1) * stride > Number.MAX_SAFE_INTEGER) {
      return slots.sort((a, b) => compareKeys(docs[a]?.[keyField], docs[b]?.[keyField]))
    }
    packed[i] = key * stride + slots[i]
  }
  packed.sort()
  for (let i = 0; i < slots.length; i++) slots[i] = packed[i] & (stride - 1)
  return slots
}

/** Native sorts again: numbers in a typed array, strings by code unit. */
function sortedKeys(keys: Iterable<IndexKey>): IndexKey[] {
  const numbers: number[] = []
  const strings: string[] = []
  for (const key of keys) {
    if (typeof key === 'number') numbers.push(key)
    else strings.push(key)
  }
  return [...new Float64Array(numbers).sort(), ...strings.sort()]
}
