import type { Paged } from '../src/bindings/named-view.js'
import type { Dictionary } from '../src/data/objects.js'
import { badArgument, checkOptions, DepotError } from '../src/errors.js'
import { isTracking, ko, type Disposable } from '../src/knockout.js'
import type { MountedCollection } from '../src/runtime/mounted.js'
import type { Runtime } from '../src/runtime/runtime.js'
import { isKey, type Doc, type DocumentWrite, type Key } from '../src/stream/commit.js'
import { LOCAL, type Author } from '../src/stream/stream.js'
import { installListBindings } from './bindings/install.js'
import { Drafts, positionIn } from './documents/drafts.js'
import { describe } from './query/compare.js'
import { compile } from './query/compile.js'
import { readCount } from './query/count.js'
import { resolve } from './query/resolve.js'
import { compileSort } from './query/sort.js'
import { Rows } from './rows/rows.js'
import { Selector, type Explanation } from './table/select.js'
import { Table } from './table/table.js'
import type { CollectionOptions } from './types.js'
import { openAggregate } from './views/aggregate.js'
import { Feed } from './views/feed.js'
import { Selection, type Stage } from './views/selection.js'
import { openWindow } from './views/view.js'
import { Writer } from './writer.js'

const CHECKED = { checkUnique: true }

/** The calls of a collection, without their types. `Collection<T>` in types.ts has those. */
export class LiveCollection {
  readonly stage: Stage
  private readonly table: Table
  private readonly drafts: Drafts
  private readonly writer: Writer

  constructor(
    readonly name: string,
    runtime: Runtime,
    { key = 'id', indices = [], unique = [], fields = {}, schema }: CollectionOptions<Dictionary>,
  ) {
    this.table = new Table(key, indices, unique)
    this.drafts = new Drafts(name, key, schema, (stored) => this.table.get(stored))
    const feed = runtime.keep(new Feed(this.table, runtime.stream))
    const rows = new Rows(feed, this.drafts, fields, (rowKey, path, value) => {
      this.writer.checkAllowed(LOCAL)
      const doc = this.drafts.fromField(this.existing(rowKey), path, value)
      this.store([doc])
      return doc
    })
    this.writer = new Writer(name, runtime, this.table, feed, rows)
    this.stage = { runtime, feed, rows, watchedOrders: new Map(), inlineMappers: new WeakMap() }
  }

  insert(input: unknown): Doc | Doc[] {
    return this.add(input, true)
  }

  upsert(input: unknown): Doc | Doc[] {
    return this.add(input, false)
  }

  update(key: Key, change: unknown): Doc {
    this.writer.checkAllowed(LOCAL)
    const doc = this.drafts.fromChange(this.existing(key), change)
    this.store([doc])
    return this.drafts.expose(doc)
  }

  updateWhere(find: unknown, change: unknown): number {
    this.writer.checkAllowed(LOCAL)
    return this.store(this.matching(find).map((doc) => this.drafts.fromChange(doc, change)))
  }

  remove(given: Key | readonly Key[]): number {
    this.writer.checkAllowed(LOCAL)
    const keys = [given].flat().map((key) => this.checkKey(key))
    return this.writer.write({ keys, docs: [] }, LOCAL, CHECKED)
  }

  removeWhere(find: unknown): number {
    return this.remove(this.keysOf(this.matching(find)))
  }

  clear(): number {
    return this.remove([...this.table.slots.keys()])
  }

  replace(inputs: readonly unknown[], find: unknown = {}): void {
    this.writer.checkAllowed(LOCAL)
    if (!Array.isArray(inputs)) throw badArgument('What replace gets', 'an array of documents')
    const docs = this.drafts.fromInputs(inputs, false)
    const keys = this.keysOf(docs)
    const kept = new Set<Key>()
    const repeat = keys.findIndex((key) => kept.size === kept.add(key).size)
    if (repeat >= 0) {
      const subject = `${positionIn(repeat, keys.length)} for "${this.name}"`
      throw new DepotError(
        'DUPLICATE_KEY',
        `${subject} repeats the key ${describe(keys[repeat])}. Give each once.`,
      )
    }
    const gone = this.keysOf(this.matching(find)).filter((key) => !kept.has(key))
    this.writer.write({ keys: keys.concat(gone), docs }, LOCAL, CHECKED)
  }

  get(key: Key): Doc | undefined {
    if (isTracking()) this.stage.feed.trackKey(key, 'content')
    return this.drafts.expose(this.table.get(key))
  }

  row(key: Key): object | undefined {
    if (isTracking()) this.stage.feed.trackKey(key, 'presence')
    const doc = this.table.get(key)
    return doc && this.stage.rows.rowOf(doc)
  }

  find(find?: unknown, options?: Dictionary): Doc[] {
    return this.drafts.exposeAll(this.window(this.selector(find), options))
  }

  findOne(find?: unknown, options?: Dictionary): Doc | undefined {
    return this.find(find, { ...options, limit: 1 })[0]
  }

  count(find?: unknown): number {
    return this.selector(find).count()
  }

  explain(find?: unknown, options?: Dictionary): Explanation {
    const selector = this.selector(find)
    const returned = this.window(selector, options).length
    return { ...selector.plan, returned }
  }

  view(options: unknown = {}): Paged<unknown, Doc> {
    return this.open('view', options, true) as Paged<unknown, Doc>
  }

  aggregate(options: unknown): Disposable {
    return this.open('aggregate', options, true)
  }

  /** `isChecked` reads the options now, so that bad ones throw here and not at the first read. */
  open(kind: 'view' | 'aggregate', options: unknown, isChecked: boolean): Disposable {
    if (kind === 'aggregate') return openAggregate(this.stage.feed, options, isChecked)
    const selection = new Selection(this.stage, options, isTracking())
    if (isChecked) selection.spec.peek()
    return openWindow(selection)
  }

  /** The collection as the store and its plugins see it. */
  mounted(): MountedCollection {
    const { table, drafts, writer, stage } = this
    return {
      key: table.keyField,
      get: (key) => table.get(key),
      all: () => table.all(),
      plans: () =>
        [...stage.watchedOrders.values()].map(({ query, plan }) => ({
          find: query.find,
          sort: query.sort.keys,
          ...plan,
        })),
      snapshot: () => ko.ignoreDependencies(() => this.find()),
      fill: (docs) => this.replace(docs),
      install: installListBindings,
      apply(writes: readonly DocumentWrite[], author: Author, checkUnique: boolean) {
        writer.checkAllowed(author)
        const docs = writes.map(({ key, after }) => after && drafts.fromPlugin(after, key))
        writer.write({ keys: writes.map(({ key }) => key), docs, writes }, author, { checkUnique })
      },
    }
  }

  private add(input: unknown, isInsert: boolean): Doc | Doc[] {
    this.writer.checkAllowed(LOCAL)
    const given: unknown = ko.isObservable(input) ? input.peek() : input
    const docs = this.drafts.fromInputs(Array.isArray(given) ? given : [given], isInsert)
    this.writer.write({ keys: this.keysOf(docs), docs }, LOCAL, { checkUnique: true, isInsert })
    return Array.isArray(given) ? this.drafts.exposeAll(docs) : this.drafts.expose(docs[0])
  }

  private store(docs: Doc[]): number {
    return this.writer.write({ keys: this.keysOf(docs), docs }, LOCAL, CHECKED)
  }

  private keysOf(docs: readonly Doc[]): Key[] {
    return docs.map((doc) => this.drafts.keyOf(doc))
  }

  private checkKey(key: unknown): Key {
    if (isKey(key)) return key
    throw new DepotError(
      'BAD_KEY',
      `${describe(key)} is not a key of "${this.name}". Pass a string or a number.`,
    )
  }

  private existing(key: Key): Doc {
    const doc = this.table.get(this.checkKey(key))
    if (doc) return doc
    throw new DepotError(
      'NOT_FOUND',
      `"${this.name}" has no document with the key ${describe(key)}. Use upsert to add it.`,
    )
  }

  /** The documents for a write. A forgotten query must not mean all of them, and nothing is tracked. */
  private matching(find: unknown): Doc[] {
    const query = ko.ignoreDependencies(() => resolve(ko.unwrap(find) ?? null, false))
    return new Selector(this.table, compile(query)).unsorted()
  }

  private selector(find: unknown): Selector {
    this.stage.feed.trackAll()
    return new Selector(this.table, compile(resolve(find, false)))
  }

  private window(selector: Selector, options: Dictionary = {}): Doc[] {
    checkOptions('find', options, ['sort', 'collation', 'limit', 'offset'])
    const offset = readCount('offset', options.offset) ?? 0
    const end = offset + (readCount('limit', options.limit) ?? Infinity)
    const docs = selector.sorted(compileSort(options.sort, options.collation, this.table.keyField), end)
    return offset || end < docs.length ? docs.slice(offset, end) : docs
  }
}
