import { sameItems } from '../../src/data/equal.js'
import { typeAt } from '../../src/data/field-types.js'
import { getAt, joinPath, omit } from '../../src/data/objects.js'
import { ko, type Writable } from '../../src/knockout.js'
import type { FailedEdit } from '../../src/runtime/mounted.js'
import type { Pointer } from '../../src/runtime/pointer.js'
import { isKey, type Doc, type Key } from '../../src/stream/commit.js'
import { recordList } from '../rows/record-list.js'
import { stateOfRecord, type RecordState } from '../rows/record.js'
import { RowState } from '../rows/row.js'
import type { Rows } from '../rows/rows.js'
import type { DraftErrors } from './draft-errors.js'

/** What the drafts of related documents need to be, as their parent's list sees them. */
export interface Child {
  readonly proxy: object
  readonly key: Key | undefined
  readonly pointer: Pointer
  readonly isDirty: boolean
  /** The failures that saving it ends. */
  readonly failures: readonly string[]
  readonly errors: DraftErrors
  insist(): void
  reset(): void
  store(written: Written[], fields: Doc): unknown
  takeBack(failures: readonly FailedEdit[], own: readonly FailedEdit[]): void
}

export interface Written {
  readonly collection: string
  readonly key: Key
}

export interface Family {
  readonly rows: Rows
  /** The field of a child that holds its parent's key. */
  readonly by: string
  /** The rows that refer to the parent. Is tracked. */
  readonly current: () => object[]
  create(start: Pick<Pointer, 'key' | 'doc' | 'typed' | 'related'>): Child
}

/** A relation to many in a draft's `with`: a list of drafts, which are saved with it. */
export class RelatedDrafts {
  readonly list: Writable<unknown>
  /** The drafts of stored documents. Each lives as long as its row, whatever its key becomes. */
  private readonly byRow = new Map<RecordState, Child>()
  private readonly added = ko.observable<readonly Child[]>([])
  private readonly removed = ko.observable<readonly Child[]>([])
  /** As the user has left it. The documents have no place to keep an order in. */
  private readonly order = ko.observable<readonly Child[]>([])
  private readonly known = new Map<unknown, Child>()
  /** The failures of removals, which saving makes again. */
  private failures: string[] = []

  constructor(
    private readonly family: Family,
    stored: NonNullable<Pointer['related']>[string] = { drafts: [], removed: [] },
  ) {
    const { stream } = family.rows.subscriptions
    this.list = recordList(
      stream,
      () => this.children().map(({ proxy }) => proxy),
      (items) => this.write(items),
    )
    const drafts = stored.drafts.map((pointer) => this.remember(family.create(pointer)))
    this.added(drafts.filter(({ key }) => key === undefined))
    this.removed(stored.removed.flatMap((key) => this.childAt(key) ?? []))
  }

  /** Is tracked, as are the three below. A draft with typing stays, even if its document has left the relation. */
  children(): Child[] {
    const current = this.family.current().map((row) => this.childOf(stateOfRecord(row) as RowState))
    const all = new Set([
      ...current,
      ...[...this.byRow.values()].filter((child) => !current.includes(child) && child.isDirty),
      ...this.added(),
    ])
    for (const child of this.removed()) all.delete(child)
    return [...new Set([...this.order().filter((child) => all.has(child)), ...all])]
  }

  get isDirty(): boolean {
    return this.added().length + this.removed().length > 0 || this.children().some((child) => child.isDirty)
  }

  /** The parent gives its key at the save, so nothing is wrong with that field before. */
  errors(isBlocking: boolean): [string, string][] {
    return this.children().flatMap((child, i) => {
      const isOwn = (name: string): boolean =>
        name !== this.family.by && (!isBlocking || child.errors.blockers().includes(name))
      const errors = child.isDirty || child.key === undefined ? Object.entries(child.errors.all()) : []
      return errors.flatMap(([name, message]): [string, string][] =>
        isOwn(name) ? [[joinPath(String(i), name).replace(/\.$/, ''), message]] : [],
      )
    })
  }

  get pointer(): NonNullable<Pointer['related']>[string] {
    const drafts = this.children().filter((child) => child.key === undefined || child.isDirty)
    return {
      drafts: drafts.map(({ pointer }) => pointer),
      removed: this.removed().flatMap(({ key }) => key ?? []),
    }
  }

  store(parentKey: Key, written: Written[]): void {
    const { rows, by } = this.family
    const { stream } = rows.subscriptions
    const children = this.children()
    const added = this.added()
    const removed = this.removed()
    // A refused line that the user has taken out must not be sent again with its parent.
    const dropped = [...this.known.values()].filter((child) => !children.includes(child))
    const ended = [...this.failures.splice(0), ...dropped.flatMap(({ failures }) => failures)]
    if (ended.length) rows.sync.peek()?.settle(ended)
    for (const { key } of removed) {
      rows.writes.remove(key as Key)
      written.push({ collection: rows.builder.name, key: key as Key })
    }
    for (const child of children)
      if (child.isDirty || added.includes(child)) child.store(written, { [by]: parentKey })
    for (const child of added) this.remember(child)
    stream.onRollback(() => this.set(added, removed, children))
    this.set([], [], [])
    if (!sameItems(this.children(), children)) this.order(children)
  }

  /** Gives the children their typing back, after the server has refused some of them. */
  takeBack(failures: readonly FailedEdit[], parentKey: Key): void {
    const { rows, by } = this.family
    const isOwn = ({ collection, before, after }: FailedEdit): boolean =>
      collection === rows.builder.name && getAt(after ?? before, by.split('.')) === parentKey
    const own = failures.filter(isOwn)
    for (const key of new Set(own.map((failure) => failure.key))) {
      const ofChild = own.filter((failure) => failure.key === key)
      const child =
        [...this.known.values()].find((each) => each.key === key) ??
        this.remember(this.family.create({ key, doc: ofChild[0].before ?? ofChild[0].after }))
      if (!ofChild[0].after) {
        this.failures.push(ofChild[0].id)
        this.removed([...this.removed(), child])
        continue
      }
      child.takeBack(failures, ofChild)
      if (child.key !== undefined) continue
      for (const [row, each] of this.byRow) if (each === child) this.byRow.delete(row)
      this.added([...this.added(), child])
    }
  }

  insist(): void {
    for (const child of this.children()) child.insist()
  }

  reset(): void {
    this.failures = []
    for (const child of this.byRow.values()) child.reset()
    this.set([], [], [])
  }

  private write(items: readonly unknown[]): void {
    const added = this.added()
    const stored = new Set([...this.children().filter((child) => !added.includes(child)), ...this.removed()])
    const children = [...new Set(items.map((item) => this.known.get(item) ?? this.childFrom(item)))]
    const kept = new Set(children)
    this.set(
      children.filter((child) => !stored.has(child)),
      [...stored].filter((child) => !kept.has(child)),
      children,
    )
  }

  /** A row moves here from its parent. Anything else is the start of a new document. */
  private childFrom(item: unknown): Child {
    const { rows, by } = this.family
    const state = stateOfRecord(item)
    if (state instanceof RowState && state.rows === rows) return this.childOf(state)
    const given = rows.builder.copy(item, () => `A new document for "${rows.builder.name}"`)
    const key = given[rows.builder.key]
    const isCopy = isKey(key) && !!rows.subscriptions.table.get(key)
    const doc = omit(given, (name) => name === by || (isCopy && name === rows.builder.key))
    // Text is read as if it had been typed.
    const isText = (name: string): boolean =>
      typeof doc[name] === 'string' && (typeAt(rows.declared, name) ?? 'string') !== 'string'
    const child = this.remember(this.family.create({ doc: Object.freeze(omit(doc, isText)) }))
    for (const name of Object.keys(doc).filter(isText)) stateOfRecord(child.proxy)?.field([name])(doc[name])
    return child
  }

  private childAt(key: Key): Child | undefined {
    const { rows } = this.family
    const doc = rows.subscriptions.table.get(rows.formerKeys.current(key))
    return doc && this.childOf(rows.stateOf(doc))
  }

  private childOf(row: RowState): Child {
    return (
      this.byRow.get(row) ??
      ko.ignoreDependencies(() => this.remember(this.family.create({ key: row.key, doc: row.doc })))
    )
  }

  private remember(child: Child): Child {
    const row = child.key === undefined ? undefined : this.family.rows.known(child.key)
    if (row) this.byRow.set(row, child)
    this.known.set(child.proxy, child)
    return child
  }

  private set(added: readonly Child[], removed: readonly Child[], order: readonly Child[]): void {
    this.family.rows.subscriptions.stream.transaction(() => {
      this.order(order)
      this.removed(removed)
      this.added(added)
    })
  }
}
