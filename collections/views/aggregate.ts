import { equal, sameItems } from '../../src/data/equal.js'
import { entryOf, isPlain, type Dictionary } from '../../src/data/objects.js'
import { distinct, ko, type Disposable, type Readable } from '../../src/knockout.js'
import { scoped } from '../../src/runtime/scope.js'
import type { Doc } from '../../src/stream/commit.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import { compile } from '../queries/compile.js'
import { readCount } from '../queries/count.js'
import { withDays } from '../queries/days.js'
import type { Matches } from '../queries/indexes/table-query.js'
import { badQuery, resolve } from '../queries/resolve.js'
import { sortKeys, type SortKey } from '../queries/sort.js'
import { LiveResult } from '../queries/subscriptions/live-result.js'
import { QuerySubscription } from '../queries/subscriptions/query-subscription.js'
import { compare, fingerprint } from '../queries/values/compare.js'
import { expose } from '../queries/values/copier.js'
import { expressionReader } from '../queries/values/path.js'
import { select } from '../relations/selection.js'
import type { Shape } from '../relations/shape.js'
import type { Rows } from '../rows/rows.js'
import { accumulatorMaker, readValue, type Accumulator } from './accumulators.js'
import { SortedList } from './sorted-list.js'
import { readOptions, type CollectionParts } from './view-source.js'

interface Spec {
  readonly id: string
  readonly find: Dictionary
  /** Those that it groups and measures by. */
  readonly paths: readonly string[]
  readonly keyOf: (doc: Doc) => unknown
  readonly values: readonly (readonly [name: string, make: () => Accumulator])[]
  readonly compare: (a: Dictionary, b: Dictionary) => number
  readonly limit: number
}

interface Group {
  readonly key: unknown
  readonly print: string
  readonly accumulators: Accumulator[]
  size: number
  /** What callers see. It is replaced only when a value changes. */
  summary?: Dictionary
}

class Groups extends LiveResult {
  private readonly byKey = new Map<string, Group>()
  /** The groups whose summaries are out of date. */
  private readonly changed = new Set<Group>()
  private readonly sorted: SortedList<Dictionary>

  constructor(
    shape: Shape,
    private readonly spec: Spec,
  ) {
    super(shape.subscriptions, select(shape, spec.find, spec.paths))
    this.sorted = new SortedList(spec.compare)
  }

  summaries(limit: number): Dictionary[] {
    for (const group of this.changed) this.summarize(group)
    this.changed.clear()
    return this.sorted.slice(0, limit)
  }

  protected rebuild(run: Matches): void {
    for (const group of this.byKey.values()) {
      Object.assign(group, { size: 0, accumulators: this.newAccumulators() })
      this.changed.add(group)
    }
    for (const doc of run.unsorted()) this.count(doc, 1)
  }

  protected replace(before: Doc | undefined, after: Doc | undefined): void {
    if (after) this.count(after, 1)
    if (before) this.count(before, -1)
  }

  private newAccumulators(): Accumulator[] {
    return this.spec.values.map(([, make]) => make())
  }

  private count(doc: Doc, sign: 1 | -1): void {
    const key = this.spec.keyOf(doc) ?? null
    const print = fingerprint(key)
    const group = entryOf(this.byKey, print, () => ({
      key,
      print,
      size: 0,
      accumulators: this.newAccumulators(),
    }))
    for (const accumulator of group.accumulators) accumulator.add(doc, sign)
    group.size += sign
    this.changed.add(group)
  }

  private summarize(group: Group): void {
    const values = this.spec.values.map(([name], i) => [name, group.accumulators[i].value()] as const)
    const summary = group.size
      ? expose(Object.freeze({ key: group.key, ...Object.fromEntries(values) }))
      : undefined
    if (!summary) this.byKey.delete(group.print)
    if (equal(summary, group.summary)) return
    if (group.summary) this.sorted.remove(group.summary)
    if (summary) this.sorted.add(summary)
    group.summary = summary
  }
}

function readSpec(given: unknown, rows: Rows): Spec {
  const options = readOptions('aggregate', given, ['find', 'groupBy', 'values', 'sort', 'limit', 'cached'])
  rows.checkWhole('aggregate', options)
  const find = withDays(resolve(options.find, true), rows.builder.days)
  const groupBy: unknown = ko.unwrap(options.groupBy) ?? ''
  const groupPaths = [groupBy].flat().map((path): unknown => ko.unwrap(path))
  const values: unknown = ko.unwrap(options.values)
  if (groupPaths.some((path) => typeof path !== 'string'))
    throw badQuery('groupBy must be a dot path, or a list of them.')
  if (!isPlain(values)) throw badQuery('An aggregate needs values, such as { count: { $count: true } }.')
  const named = Object.entries(values).map(([name, value]) => [name, readValue(name, value)] as const)
  const sort = sortKeys(options.sort)
  const stray = sort.find(({ path }) => !['key', ...Object.keys(values)].includes(path.split('.')[0]))
  if (stray) throw badQuery(`An aggregate is sorted by "key" or one of its values, not by "${stray.path}".`)
  const readers = (groupPaths as string[]).map((path) => (path ? expressionReader(path) : () => null))
  // A bad query is refused now, and not at the first read.
  compile(find)
  return {
    id: fingerprint([find, groupPaths, Array.isArray(groupBy), named, sort]),
    find,
    paths: [
      ...(groupPaths as string[]),
      ...named.flatMap(([, [operator, path]]) => (operator === '$count' ? [] : path)),
    ],
    keyOf: Array.isArray(groupBy)
      ? (doc) => Object.freeze(readers.map((read) => read(doc) ?? null))
      : readers[0],
    values: named.map(([name, [operator, path]]) => [name, accumulatorMaker(operator, path)]),
    compare: orderBy([...sort, { path: 'key', direction: 1 }]),
    limit: readCount('limit', options.limit) ?? Infinity,
  }
}

/** A list compares item by item here, and not by its least item as an array in a document does. */
function orderBy(sort: readonly SortKey[]): Spec['compare'] {
  const keys = sort.map(({ path, direction }) => ({ read: expressionReader(path), direction }))
  return (a, b) =>
    keys.reduce((order, { read, direction }) => order || compare(read(a), read(b)) * direction, 0)
}

/** A live list of groups. Their keys break ties in the order. */
export function openAggregate(
  { shape, rows }: CollectionParts,
  given: unknown,
  isChecked: boolean,
): Readable<Dictionary[]> & Disposable {
  const { subscriptions } = shape
  const spec = ko.pureComputed(() => readSpec(given, rows))
  if (isChecked) spec.peek()
  const subscription = new QuerySubscription<Groups>(subscriptions)
  const summaries = (now: Spec): Dictionary[] =>
    subscription.resultFor(now.id, () => new Groups(shape, now)).summaries(now.limit)
  return scoped(
    notifyOnCommit(
      subscriptions.stream,
      distinct(() => summaries(spec()), sameItems),
    ),
  )
}
