import { getOwn, hasFields, isPlain, type Dictionary } from '../src/data/objects.js'
import { randomId } from '../src/data/random-id.js'
import { badArgument, checkOptions, DepotError } from '../src/errors.js'
import { FormerKeys } from '../src/keys/former-keys.js'
import { ko } from '../src/knockout.js'
import type { Flags } from '../src/runtime/mounted.js'
import type { Runtime } from '../src/runtime/runtime.js'
import { isKey, type Doc, type Key } from '../src/stream/commit.js'
import { LOCAL } from '../src/stream/stream.js'
import { DocumentBuilder, positionIn } from './documents/builder.js'
import { clashesOf } from './forms/clashes.js'
import { interceptFormBindings } from './forms/controls/intercept.js'
import { openDraft } from './forms/open-draft.js'
import { withDays } from './queries/days.js'
import { Table } from './queries/indexes/table.js'
import { resolve } from './queries/resolve.js'
import { Subscriptions } from './queries/subscriptions/subscriptions.js'
import { describe } from './queries/values/compare.js'
import { CollectionReads } from './reads.js'
import { referencesOf, unstoredOf } from './relations/members.js'
import { deleteRulesFor, planRemoval, valueWithout } from './relations/on-delete.js'
import { select } from './relations/selection.js'
import { Shape, type ShapeOptions } from './relations/shape.js'
import { Rows } from './rows/rows.js'
import type { CollectionOptions } from './types.js'
import { type CollectionParts } from './views/view-source.js'
import { Writer } from './writer.js'

const CHECKED = { checkUnique: true }

/** A collection's parts, and the calls that write to it. `Collection<T>` in types.ts has their types. */
export class LiveCollection extends CollectionReads {
  readonly parts: CollectionParts
  flags: Flags = new Set()
  private readonly table: Table
  private readonly builder: DocumentBuilder
  private readonly formerKeys: FormerKeys
  readonly writer: Writer
  private readonly shape: Shape<LiveCollection>

  constructor(
    readonly name: string,
    runtime: Runtime,
    options: CollectionOptions<Dictionary>,
  ) {
    super()
    const { key = 'id', indices = [], unique = [] } = options
    this.table = new Table(key, indices, unique, (path) => {
      const [head] = path.split('.')
      return getOwn(options.computed, head) ? (doc) => ({ [head]: this.shape.compute(head, doc) }) : undefined
    })
    this.formerKeys = new FormerKeys(
      {
        name,
        keyField: key,
        lists: options.lists,
        has: (stored) => this.table.slots.has(stored),
        relations: () => referencesOf(this.shape),
        hasRelations: () => this.shape.references().length > 0,
        hasDeleteRules: () => this.hasDeleteRules,
        keysOf: (other) => runtime.collections.get(other)?.formerKeys,
      },
      runtime.shelf,
    )
    this.builder = new DocumentBuilder(name, key, options, {
      stored: (stored) => this.table.get(stored),
      withCurrentKeys: (doc) => this.formerKeys.inReferences(doc),
    })
    const subscriptions = runtime.keep(new Subscriptions(this.table, runtime.stream))
    const shape = new Shape<LiveCollection>(name, this, subscriptions, options as ShapeOptions, runtime)
    this.shape = shape
    const rows: Rows = new Rows(
      subscriptions,
      this.builder,
      this.formerKeys,
      options,
      runtime.events.report,
      {
        recall: (doc) => this.recall(doc),
        field: (rowKey, path, value) =>
          this.revise(rowKey, (doc) => this.builder.fromField(doc, path, value)),
        whole: (doc, before) =>
          before
            ? this.revise(this.builder.keyOf(before), () => this.builder.revise(before, doc))
            : this.add([doc], true)[0],
        remove: (rowKey) => void this.remove(rowKey),
        faultsOf: (doc, ownKey) => [...this.builder.faultsOf(doc), ...clashesOf(rows, doc, ownKey)],
      },
      unstoredOf(shape),
    )
    interceptFormBindings()
    this.writer = new Writer(name, runtime, this.table, subscriptions, rows)
    this.parts = {
      runtime,
      subscriptions,
      rows,
      shape,
      watchedResults: new Map(),
      inlineMappers: new WeakMap(),
    }
  }

  insert(input: unknown): Doc | Doc[] {
    return this.addGiven(input, true)
  }

  upsert(input: unknown, update?: unknown): Doc | Doc[] {
    // Not for any second argument: `docs.forEach(upsert)` passes a position.
    if (isPlain(update))
      throw badArgument('The argument of upsert', 'one or more whole documents. For operators, use update')
    return this.addGiven(input, false)
  }

  update(key: Key, change: unknown): Doc {
    return this.builder.expose(this.revise(key, (doc) => this.builder.fromChange(doc, change)))
  }

  command(key: Key, name: string, options: { body?: unknown; change?: unknown } = {}): Doc {
    checkOptions('command', options, ['body', 'change'])
    if (typeof name !== 'string' || /^\.{0,2}$|\p{Surrogate}/u.test(name))
      throw badArgument("A command's name", 'a word, such as "close"')
    const { builder, writer } = this
    const link = this.parts.rows.sync.peek()
    if (link && !link.takesCommands)
      throw badArgument(
        `For a command, the remote of "${this.name}"`,
        'rest, or one that has a command function',
      )
    writer.checkAllowed(LOCAL)
    const after = builder.fromChange(this.existing(key), options.change ?? ((doc: Doc) => doc))
    const body = builder.copyValue(['body'], options.body)
    const command = { id: randomId(), name, ...(body !== undefined && { body }) }
    const write = { collection: this.name, key: builder.keyOf(after), after, command }
    writer.write({ keys: [write.key], docs: [after], writes: link && [write] }, LOCAL, CHECKED)
    return builder.expose(after)
  }

  updateWhere(find: unknown, change: unknown): number {
    this.writer.checkAllowed(LOCAL)
    return this.store(this.matching(find).map((doc) => this.builder.fromChange(doc, change)))
  }

  remove(given: Key | readonly Key[]): number {
    this.writer.checkAllowed(LOCAL)
    const keys = [given].flat().map((key) => this.checkKey(key))
    for (const key of keys) if (!this.table.get(key)) this.checkLoaded(key)
    const count = new Set(keys.filter((key) => this.table.get(key))).size
    return this.removeWithRelated(keys) ? count : this.removeBare(keys)
  }

  /** Brings an absent document back as it was last seen, so that editing it updates the server's. */
  recall(doc: Doc): void {
    const key = this.formerKeys.current(this.builder.keyOf(doc))
    if (!this.formerKeys.isAbsent(key)) return
    this.writer.checkAllowed(LOCAL)
    const after = this.builder.fromPlugin({ ...doc, [this.table.keyField]: key }, key)
    const writes = [{ collection: this.name, key, after, isConfirmation: true } as const]
    this.writer.write({ keys: [key], docs: [after], writes }, { origin: 'remote' }, { checkUnique: false })
  }

  get hasDeleteRules(): boolean {
    return deleteRulesFor(this.shape).length > 0
  }

  /** Removes these alone, whatever refers to them. */
  removeBare(keys: readonly Key[]): number {
    return this.writer.write({ keys, docs: [] }, LOCAL, CHECKED)
  }

  removeWhere(find: unknown): number {
    return this.remove(this.keysOf(this.matching(find)))
  }

  clear(): number {
    this.rows.checkWhole('clear')
    return this.remove([...this.table.slots.keys()])
  }

  replace(inputs: readonly unknown[], find: unknown = {}): void {
    this.writer.checkAllowed(LOCAL)
    if (!Array.isArray(inputs)) throw badArgument('The first argument of replace', 'an array of documents')
    const docs = this.builder.fromInputs(inputs, false)
    const keys = this.keysOf(docs)
    const kept = new Set<Key>()
    const repeat = keys.findIndex((key) => kept.size === kept.add(key).size)
    if (repeat >= 0) {
      const subject = `${positionIn(repeat, keys.length)} for "${this.name}"`
      throw new DepotError(
        'DUPLICATE_KEY',
        `${subject} repeats the key ${describe(keys[repeat])}. Each key may appear only once.`,
      )
    }
    const gone = this.keysOf(this.matching(find)).filter((key) => !kept.has(key))
    this.parts.runtime.stream.transaction(() => {
      const left = this.removeWithRelated(gone) ? [] : gone
      this.writer.write({ keys: keys.concat(left), docs }, LOCAL, CHECKED)
    })
  }

  draft(start: unknown = {}, options?: unknown): object {
    return ko.ignoreDependencies(() => {
      const given = (start as { $key?: Key } | null)?.$key ?? start
      // As a `click` binding it gets an event too.
      const own = isPlain(options) ? options : undefined
      return hasFields(given)
        ? openDraft(this, given, true, own)
        : openDraft(this, this.existing(given as Key), false, own)
    })
  }

  related(name: string): { source: LiveCollection; by: string } {
    const { shape } = this
    if (shape.has(name) && !shape.isComputed(name) && shape.relation(name).isBack)
      return { source: shape.otherEnd(name).collection, by: shape.relation(name).by }
    throw badArgument(`"${name}" in a draft's with`, `a relation of "${this.name}" that has "from"`)
  }

  /** Returns false, having done nothing, if no `onDelete` concerns the collection. */
  private removeWithRelated(keys: readonly Key[]): boolean {
    if (!this.hasDeleteRules) return false
    this.parts.runtime.stream.transaction(() => {
      for (const { shape, key, unset } of planRemoval(this.shape, keys)) {
        const { collection } = shape
        if (unset) collection.update(key, { [unset.by]: valueWithout(collection.existing(key), unset) })
        else collection.removeBare([key])
      }
    })
    return true
  }

  private addGiven(input: unknown, isInsert: boolean): Doc | Doc[] {
    const given: unknown = ko.isObservable(input) ? input.peek() : input
    const docs = this.builder.exposeAll(this.add(Array.isArray(given) ? given : [given], isInsert))
    return Array.isArray(given) ? docs : docs[0]
  }

  private add(inputs: readonly unknown[], isInsert: boolean): Doc[] {
    this.writer.checkAllowed(LOCAL)
    const docs = this.builder.fromInputs(inputs, isInsert)
    this.writer.write({ keys: this.keysOf(docs), docs }, LOCAL, { checkUnique: true, isInsert })
    return docs
  }

  private revise(key: Key, change: (doc: Doc) => Doc): Doc {
    this.writer.checkAllowed(LOCAL)
    const doc = change(this.existing(key))
    this.store([doc])
    return doc
  }

  private store(docs: Doc[]): number {
    return this.writer.write({ keys: this.keysOf(docs), docs }, LOCAL, CHECKED)
  }

  private keysOf(docs: readonly Doc[]): Key[] {
    return docs.map((doc) => this.builder.keyOf(doc))
  }

  private checkKey(key: unknown): Key {
    if (isKey(key)) return this.formerKeys.current(key)
    throw new DepotError(
      'BAD_KEY',
      `${describe(key)} is not a key of "${this.name}". Pass a string or a number.`,
    )
  }

  private existing(key: Key): Doc {
    const doc = this.table.get(this.checkKey(key))
    if (doc) return doc
    this.checkLoaded(key)
    throw new DepotError(
      'NOT_FOUND',
      `"${this.name}" has no document with the key ${describe(key)}. Use upsert to add it.`,
    )
  }

  /** On demand, a key that the cache lacks may be the server's, unless it is known to have been removed. */
  private checkLoaded(key: Key): void {
    if (!this.rows.sync.peek()?.demand || this.formerKeys.isRemoved(key)) return
    const advice = `Call await load(${describe(key)}) first.`
    throw new DepotError(
      'PARTIAL',
      `The document ${describe(key)} of "${this.name}" is not in the cache. ${advice}`,
    )
  }

  /** The documents for a write. A forgotten query must not mean all of them, and nothing is tracked. */
  private matching(find: unknown): Doc[] {
    this.rows.checkWhole('A write by a query')
    const query = ko.ignoreDependencies(() => resolve(ko.unwrap(find) ?? null, false))
    return this.table.storedFor(select(this.shape, withDays(query, this.builder.days)).run().unsorted())
  }
}
