import { isKey, type Key } from '../../../src/stream/commit.js'
import type { Condition, Hint } from '../compile.js'
import type { BinaryIndex, Span } from './binary-index.js'
import { indexKeyOf, OTHER_KEY, rangeFor, type KeyRange } from './index-key.js'
import type { Table } from './table.js'

/** The slots that may match, found without going through them all. */
export interface Candidates {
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

/** The fewest candidates that any one condition of a query gives, wherever it stands. */
export function bestCandidates(table: Table, conditions: readonly Condition[]): Candidates | undefined {
  let best: Candidates | undefined
  const consider = (candidates: Candidates | undefined): void => {
    if (candidates && (!best || candidates.size < best.size)) best = candidates
  }
  const conditionsByIndex = new Map<BinaryIndex, Condition[]>()
  for (const condition of conditions) {
    const { hint } = condition
    if (!hint || 'words' in hint || 'search' in hint) continue
    if ('branches' in hint) consider(byBranches(table, hint.branches))
    else if (hint.path === table.keyField && 'oneOf' in hint) consider(byKey(table, hint.oneOf))
    else {
      const index = table.indexes.get(hint.path)
      if (index) conditionsByIndex.set(index, [...(conditionsByIndex.get(index) ?? []), condition])
      else if ('oneOf' in hint) consider(byReference(table, hint.path, hint.oneOf))
    }
  }
  for (const [index, onIndex] of conditionsByIndex) {
    if ((!best || best.size > 1) && index.isWorthSearching())
      byIndex(index.prepare(), onIndex).forEach(consider)
  }
  return best
}

function byKey({ slots, keyField }: Table, values: readonly unknown[]): Candidates | undefined {
  if (values.some((value) => value instanceof RegExp)) return undefined
  const keys = values.map((value) => (typeof value === 'bigint' ? Number(value) : value))
  const found = [...new Set(keys)].map((key) => slots.get(key as Key)).filter((slot) => slot !== undefined)
  return { index: keyField, size: found.length, covers: [], slots: () => found }
}

function byReference(
  { references }: Table,
  path: string,
  values: readonly unknown[],
): Candidates | undefined {
  const index = references.get(path)
  if (!index || !values.every(isKey)) return undefined
  const found = [...new Set(values.flatMap((key) => [...index.holding(key)]))]
  return { index: path, size: found.length, covers: [], slots: () => found }
}

function byBranches(table: Table, branches: readonly (readonly Condition[])[]): Candidates | undefined {
  const lists = branches.map((conditions) => bestCandidates(table, conditions))
  if (!lists.every((candidates) => candidates !== undefined)) return undefined
  return {
    index: [...new Set(lists.map(({ index }) => index))].join(', '),
    size: lists.reduce((sum, { size }) => sum + size, 0),
    covers: [],
    slots() {
      const slots = lists.flatMap((candidates) => [
        ...(candidates.slots() as number[]),
        ...(candidates.unsure ?? []),
      ])
      return [...new Set(slots)].filter((slot) => table.docs[slot])
    },
  }
}

function byIndex(index: BinaryIndex, conditions: readonly Condition[]): Candidates[] {
  const usable = conditions.flatMap((condition) => {
    const hint = condition.hint as Hint
    const values = operandsOf(hint)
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
  return usable.map(({ spans, covers }) => inSpans(index, spans, covers))
}

function operandsOf(hint: Hint): readonly unknown[] {
  if ('oneOf' in hint) return hint.oneOf
  return 'bound' in hint ? [hint.bound] : []
}

function rangesFor(hint: Hint, isSharp: boolean): KeyRange[] | undefined {
  if ('bound' in hint) {
    const range = rangeFor(hint.comparison, hint.bound, isSharp)
    return range && [range]
  }
  const keys = 'oneOf' in hint ? [...new Set(hint.oneOf.map(indexKeyOf))] : [OTHER_KEY]
  return keys.includes(OTHER_KEY) ? undefined : keys.map((key) => ({ low: key, high: key }))
}

function inSpans(index: BinaryIndex, spans: readonly Span[], covers: Condition[]): Candidates {
  // Taken now: planning another branch may merge the index, which replaces its slots.
  const stretches = spans.map(([from, to]) => index.slots.subarray(index.startOf(from), index.startOf(to)))
  const unsure = index.pending.size ? new Set(index.pending) : undefined
  const isOneKey = spans.length === 1 && spans[0][1] - spans[0][0] <= 1
  return {
    index: index.path,
    size: stretches.reduce((sum, stretch) => sum + stretch.length, unsure?.size ?? 0),
    covers,
    isInKeyOrder: isOneKey,
    unsure,
    slots() {
      const mayRepeat = index.isMultikey && !isOneKey
      if (stretches.length === 1 && !unsure && !mayRepeat) return stretches[0]
      const slots: number[] = []
      for (const stretch of stretches) for (const slot of stretch) if (!unsure?.has(slot)) slots.push(slot)
      return mayRepeat ? [...new Set(slots)] : slots
    },
  }
}
