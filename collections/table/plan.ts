import type { Key } from '../../src/stream/commit.js'
import type { Condition, Hint } from '../query/compile.js'
import type { BinaryIndex, Span } from './binary-index.js'
import { indexKeyOf, OTHER_KEY, rangeFor, type KeyRange } from './index-key.js'
import type { Table } from './table.js'

/** A way to find the slots that may match, without going through them all. */
export interface Source {
  /** The path of the index, or those of an `$or`'s branches. */
  readonly index: string
  readonly size: number
  /** The conditions that its slots are known to pass. */
  readonly covers: readonly Condition[]
  readonly isInKeyOrder?: boolean
  slots(): ArrayLike<number>
  /** Slots that it knows nothing about, to be tested in full. None of them is among `slots`. */
  readonly unsure?: ReadonlySet<number>
}

/** The most selective source for a query, wherever its condition stands. */
export function bestSource(table: Table, conditions: readonly Condition[]): Source | undefined {
  let best: Source | undefined
  const consider = (source: Source | undefined): void => {
    if (source && (!best || source.size < best.size)) best = source
  }
  const byIndex = new Map<BinaryIndex, Condition[]>()
  for (const condition of conditions) {
    const { hint } = condition
    if (!hint || 'words' in hint) continue
    if ('branches' in hint) consider(unionSource(table, hint.branches))
    else if (hint.path === table.keyField && 'oneOf' in hint) consider(keySource(table, hint.oneOf))
    else {
      const index = table.indexes.get(hint.path)
      if (index) byIndex.set(index, [...(byIndex.get(index) ?? []), condition])
    }
  }
  for (const [index, onIndex] of byIndex) {
    if (!best || best.size > 1) indexSources(index.prepare(), onIndex).forEach(consider)
  }
  return best
}

function keySource({ slots, keyField }: Table, values: readonly unknown[]): Source | undefined {
  if (values.some((value) => value instanceof RegExp)) return undefined
  const keys = values.map((value) => (typeof value === 'bigint' ? Number(value) : value))
  const found = [...new Set(keys)].flatMap((key) => slots.get(key as Key) ?? [])
  return { index: keyField, size: found.length, covers: [], slots: () => found }
}

function unionSource(table: Table, branches: readonly (readonly Condition[])[]): Source | undefined {
  const sources = branches.map((conditions) => bestSource(table, conditions))
  if (!sources.every((source) => source !== undefined)) return undefined
  return {
    index: [...new Set(sources.map(({ index }) => index))].join(', '),
    size: sources.reduce((sum, { size }) => sum + size, 0),
    covers: [],
    slots() {
      const slots = sources.flatMap((source) => [...Array.from(source.slots()), ...(source.unsure ?? [])])
      return [...new Set(slots)].filter((slot) => table.docs[slot])
    },
  }
}

function indexSources(index: BinaryIndex, conditions: readonly Condition[]): Source[] {
  const usable = conditions.flatMap((condition) => {
    const hint = condition.hint as Hint
    const values = 'oneOf' in hint ? hint.oneOf : 'bound' in hint ? [hint.bound] : []
    const isSharp = !index.isRounded && values.every((value) => typeof value !== 'bigint')
    const spans = rangesFor(hint, isSharp)?.map((range) => index.span(range))
    return spans ? { spans, covers: isSharp && condition.isExact ? [condition] : [] } : []
  })
  // In an array, one item may pass one condition and another item the next, so spans cannot be intersected.
  const single = index.isMultikey ? [] : usable.filter(({ spans }) => spans.length === 1)
  if (single.length > 1) {
    const from = Math.max(...single.map(({ spans }) => spans[0][0]))
    const to = Math.max(from, Math.min(...single.map(({ spans }) => spans[0][1])))
    usable.unshift({ spans: [[from, to]], covers: single.flatMap(({ covers }) => covers) })
  }
  return usable.map(({ spans, covers }) => spanSource(index, spans, covers))
}

function rangesFor(hint: Hint, isSharp: boolean): KeyRange[] | undefined {
  if ('bound' in hint) {
    const range = rangeFor(hint.comparison, hint.bound, isSharp)
    return range && [range]
  }
  const keys = 'oneOf' in hint ? [...new Set(hint.oneOf.map(indexKeyOf))] : [OTHER_KEY]
  return keys.includes(OTHER_KEY) ? undefined : keys.map((key) => ({ low: key, high: key }))
}

function spanSource(index: BinaryIndex, spans: readonly Span[], covers: Condition[]): Source {
  // Taken now: planning another branch may merge the index, which replaces its slots.
  const runs = spans.map(([from, to]) => index.slots.subarray(index.startOf(from), index.startOf(to)))
  const unsure = index.pending.size ? new Set(index.pending) : undefined
  const isOneKey = spans.length === 1 && spans[0][1] - spans[0][0] <= 1
  return {
    index: index.path,
    size: runs.reduce((sum, run) => sum + run.length, unsure?.size ?? 0),
    covers,
    isInKeyOrder: isOneKey,
    unsure,
    slots() {
      const mayRepeat = index.isMultikey && !isOneKey
      if (runs.length === 1 && !unsure && !mayRepeat) return runs[0]
      const slots: number[] = []
      for (const run of runs) for (const slot of run) if (!unsure?.has(slot)) slots.push(slot)
      return mayRepeat ? [...new Set(slots)] : slots
    },
  }
}
