import { equal, sameItems } from '../../src/data/equal.js'
import { entryOf, isPlain, type Dictionary } from '../../src/data/objects.js'
import { distinct, ko, type Disposable, type Readable } from '../../src/knockout.js'
import { scoped } from '../../src/runtime/scope.js'
import type { Doc } from '../../src/stream/commit.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import { expose } from '../values/copier.js'
import { compare, fingerprint } from '../values/compare.js'
import { compile, type Condition } from '../query/compile.js'
import { badQuery, resolve } from '../query/resolve.js'
import type { QueryRun } from '../table/query-run.js'
import { accumulatorMaker, expressionReader, readValue, type Accumulator } from './accumulators.js'
import type { Subscriptions } from '../subscriptions/subscriptions.js'
import { QuerySubscription } from '../subscriptions/query-subscription.js'
import { LiveResult } from '../subscriptions/live-result.js'
import { readOptions } from './view-source.js'
import { SortedList } from './sorted-list.js'

interface Spec {
  readonly id: string
  readonly conditions: readonly Condition[]
  readonly keyOf: (doc: Doc) => unknown
  readonly values: readonly (readonly [name: string, make: () => Accumulator])[]
}

interface Group {
  readonly key: unknown
  readonly accumulators: Accumulator[]
  size: number
  /** What callers see. It is replaced only when a value changes. */
  summary?: Dictionary
  isChanged?: boolean
}

class Groups extends LiveResult {
  private byKey = new Map<string, Group>()
  private readonly sorted = new SortedList<Group>((a, b) => compare(a.key, b.key))

  constructor(
    subscriptions: Subscriptions,
    private readonly spec: Spec,
  ) {
    super(subscriptions, spec.conditions)
  }

  summaries(): Dictionary[] {
    return this.sorted.slice(0, Infinity).map((group) => {
      if (group.isChanged) {
        const values = this.spec.values.map(([name], i) => [name, group.accumulators[i].value()] as const)
        const summary = expose(Object.freeze({ key: group.key, ...Object.fromEntries(values) }))
        if (!equal(summary, group.summary)) group.summary = summary
        group.isChanged = false
      }
      return group.summary as Dictionary
    })
  }

  protected rebuild(run: QueryRun): void {
    const old = this.byKey
    this.byKey = new Map()
    this.sorted.reset([])
    for (const doc of run.unsorted()) this.count(doc, 1)
    for (const [print, group] of this.byKey) group.summary = old.get(print)?.summary
  }

  protected replace(before: Doc | undefined, after: Doc | undefined): void {
    // Added first, so that a group of one is not dropped and made anew.
    if (after) this.count(after, 1)
    if (before) this.count(before, -1)
  }

  private count(doc: Doc, sign: 1 | -1): void {
    const key = this.spec.keyOf(doc) ?? null
    const print = fingerprint(key)
    const group = entryOf(this.byKey, print, () => {
      const made = { key, size: 0, accumulators: this.spec.values.map(([, make]) => make()) }
      this.sorted.add(made)
      return made
    })
    for (const accumulator of group.accumulators) accumulator.add(doc, sign)
    group.isChanged = true
    group.size += sign
    if (group.size > 0) return
    this.byKey.delete(print)
    this.sorted.remove(group)
  }
}

function readSpec(given: unknown): Spec {
  const options = readOptions('aggregate', given, ['find', 'groupBy', 'values'])
  const find = resolve(options.find, true)
  const groupBy: unknown = ko.unwrap(options.groupBy) ?? undefined
  const values: unknown = ko.unwrap(options.values)
  if (groupBy !== undefined && typeof groupBy !== 'string') throw badQuery('groupBy must be a dot path.')
  if (!isPlain(values)) throw badQuery('An aggregate needs values, such as { count: { $count: true } }.')
  const named = Object.entries(values).map(([name, value]) => [name, readValue(name, value)] as const)
  return {
    id: fingerprint([find, groupBy, named]),
    conditions: compile(find),
    keyOf: groupBy ? expressionReader(groupBy) : () => null,
    values: named.map(([name, [operator, path]]) => [name, accumulatorMaker(operator, path)]),
  }
}

/** A live list of groups, in the order of their keys. */
export function openAggregate(
  subscriptions: Subscriptions,
  given: unknown,
  isChecked: boolean,
): Readable<Dictionary[]> & Disposable {
  const spec = ko.pureComputed(() => readSpec(given))
  if (isChecked) spec.peek()
  const subscription = new QuerySubscription<Groups>(subscriptions)
  const summaries = (now: Spec): Dictionary[] =>
    subscription.resultFor(now.id, () => new Groups(subscriptions, now)).summaries()
  return scoped(
    notifyOnCommit(
      subscriptions.stream,
      distinct(() => summaries(spec()), sameItems),
    ),
  )
}
