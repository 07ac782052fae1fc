import { equal } from '../../src/data/equal.js'
import { byItems } from '../../src/data/lists.js'
import { getAt } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { ko, type Observable, type Readable, type Writable } from '../../src/knockout.js'
import type { FailedEdit, SyncState } from '../../src/runtime/mounted.js'
import type { Pointer, Typing } from '../../src/runtime/pointer.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { withField } from '../documents/patch.js'
import type { Fault } from '../documents/schema.js'
import { FieldState } from '../rows/field.js'
import { RootRecord } from '../rows/root-record.js'
import type { RowState } from '../rows/row.js'
import type { Rows } from '../rows/rows.js'
import { DraftErrors } from './draft-errors.js'
import { isWholeList, typingOf, withTyping } from './new-typing.js'
import { Refusals } from './refusals.js'
import { RelatedDrafts, type Child, type Family, type Written } from './related-drafts.js'
import { layOver, typingOn, type Laid } from './typings.js'

/** A collection, as its drafts see it. */
export interface DraftSource {
  readonly rows: Rows
  /** Throws unless the name is that of a relation `from` another collection. */
  related(name: string): { source: DraftSource; by: string }
}

export type Verdict = SyncState | 'invalid'

/** What stands behind a draft: edits on top of a document, which reach the collection only when it is saved. */
export class DraftState extends RootRecord implements Child {
  declare readonly rows: Rows
  /** Where the draft is kept in state, these are too. */
  private readonly typed: Observable<readonly Typing[]>
  private readonly row: Observable<RowState | undefined>
  /** What a new document starts from. */
  private readonly initial: Observable<Doc>
  private readonly related = new Map<string, RelatedDrafts>()
  private readonly refusals: Refusals
  private readonly wasTried = ko.observable(false)
  private readonly fields: FieldState[] = []
  /** The collection's revision when the page's own code last changed this draft. */
  private editedAt = -1
  private readonly laid = this.computed(() => this.lay())
  readonly errors: DraftErrors

  /** Without a key it is of a new document. A document that is not here is taken to be as `doc` has it. */
  constructor(
    source: DraftSource,
    private readonly start: Omit<Pointer, '$depot' | 'collection'>,
  ) {
    const { rows } = source
    const { key, doc = {}, typed = [], with: names = [] } = start
    const row =
      key === undefined
        ? undefined
        : rows.stateOf(rows.subscriptions.table.get(rows.formerKeys.current(key)) ?? doc)
    super(rows, row?.doc ?? doc)
    if (row) row.isDrafted = true
    this.row = ko.observable(row)
    this.initial = ko.observable(doc)
    this.typed = ko.observable(typed)
    this.refusals = new Refusals(start.failures)
    this.errors = new DraftErrors(this, this.refusals, this.related, () => this.ownFaults())
    for (const name of new Set(names.map((each) => each.split('.')[0]))) {
      const { source: other, by } = source.related(name)
      const inner = names.flatMap((each) => (each.startsWith(`${name}.`) ? each.slice(name.length + 1) : []))
      const current = super.createUnstored([name]) as Readable<object[]>
      const create: Family['create'] = (child) => new DraftState(other, { ...child, with: inner })
      this.related.set(
        name,
        new RelatedDrafts({ rows: other.rows, by, current, create }, start.related?.[name]),
      )
    }
  }

  get doc(): Doc {
    return this.row.peek()?.doc ?? this.initial.peek()
  }

  get hasNews(): boolean {
    return this.rows.hasNews && this.rows.subscriptions.revision !== this.editedAt
  }

  get failures(): readonly string[] {
    return this.refusals.ids
  }

  get key(): Key | undefined {
    return this.row.peek()?.key
  }

  /** Is tracked, as is `pointer`. */
  get isDirty(): boolean {
    return (
      this.typed().length > 0 ||
      this.refusals.all().length > 0 ||
      [...this.related.values()].some((list) => list.isDirty)
    )
  }

  get pointer(): Pointer {
    const { doc, rows, key, related, refusals } = this
    return {
      $depot: 'draft',
      collection: rows.builder.name,
      key,
      doc,
      typed: this.typed(),
      ...(refusals.ids.length && { failures: refusals.ids }),
      ...(related.size && {
        with: this.start.with,
        related: Object.fromEntries([...related].map(([name, list]) => [name, list.pointer])),
      }),
    }
  }

  override hasField(name: string): boolean {
    return (
      super.hasField(name) || Object.hasOwn(this.laid.peek().doc, name) || this.rows.builder.schemaKnows(name)
    )
  }

  trackedDoc(): Doc {
    return this.laid().doc
  }

  valueAt(given: readonly string[]): unknown {
    const { doc, typed } = this.laid()
    const path = this.resolve(given)
    const unfit = typed.find((edit) => edit.fault && !edit.isLost && equal(edit.path, path))
    return unfit ? unfit.value : getAt(doc, path)
  }

  write(field: FieldState, input: unknown, convert: () => unknown): void {
    const { rows } = this
    const path = this.resolve(field.path)
    const laid = this.laid.peek()
    const edit = typingOf({ rows, doc: laid.doc, path }, input, convert)
    const typed = withTyping(
      { stored: this.doc, typed: this.typed.peek(), laid, lists: rows.lists },
      edit,
      input === '',
    )
    field.written = edit.value
    this.editedAt = rows.subscriptions.revision
    rows.subscriptions.stream.transaction(() => {
      this.refusals.noteEdit(path, isWholeList(edit, rows.lists))
      this.typed(typed)
    })
    this.show(this.laid.peek().doc)
  }

  errorAt(path: readonly string[]): string | null {
    return this.errors.at(this.resolve(path))
  }

  insistsOn(): boolean {
    return this.wasTried()
  }

  reportLost({ path }: FieldState, { message }: DepotError): void {
    const others = this.typed.peek().filter((edit) => !(edit.fault && equal(edit.path, path)))
    this.typed([...others, { path, value: getAt(this.laid.peek().doc, path), fault: message }])
  }

  serialize(): object {
    return ko.ignoreDependencies(() => ({
      ...this.pointer,
      typed: this.typed,
      ...(this.related.size && { related: this.storedRelated }),
    }))
  }

  /** Shows all its errors from now on. knockout.validation does so for a field that it takes for modified. */
  insist(isTried = true): void {
    this.wasTried(isTried)
    for (const field of this.fields) {
      const observable = field.observable as { isModified?(is: boolean): void }
      observable.isModified?.(isTried)
      if (!isTried) field.wasLeft(false)
    }
    if (isTried) for (const list of this.related.values()) list.insist()
  }

  reset(): void {
    this.editedAt = this.rows.subscriptions.revision
    this.rows.subscriptions.stream.transaction(() => {
      this.refusals.set([])
      this.typed([])
      for (const list of this.related.values()) list.reset()
    })
    this.insist(false)
  }

  /** Writes it and its related drafts, inside a transaction. `fields` are set on the way. */
  store(written: Written[], fields: Doc = {}): Doc {
    const { rows, refusals } = this
    const { stream, table } = rows.subscriptions
    const row = this.row.peek()
    const typed = this.typed.peek()
    const { ids } = refusals
    const stored = (): Doc | undefined => row && table.get(rows.formerKeys.current(row.key))
    const edited = Object.entries(fields).reduce(
      (doc, [name, value]) => withField(doc, name.split('.'), value),
      this.laid.peek().doc,
    )
    if (row) rows.writes.recall(row.doc)
    // A document that has been removed is made again: the user has asked for what they see to be kept.
    const doc = rows.writes.whole(edited, stored())
    const key = rows.builder.keyOf(doc)
    written.push({ collection: rows.builder.name, key })
    stream.onRollback(() => {
      refusals.ids = ids
      this.become(row, typed)
    })
    this.become(rows.stateOf(doc), [])
    refusals.set([])
    for (const list of this.related.values()) list.store(key, written)
    if (ids.length) rows.sync.peek()?.settle(ids)
    this.insist(false)
    return doc
  }

  /** Gives it back the typing that a server has refused. `own` are the failures of its own document. */
  takeBack(failures: readonly FailedEdit[], own: readonly FailedEdit[]): void {
    const key = (own.at(0)?.key ?? this.key) as Key
    // An insert that has been refused leaves no document, so the draft is of a new one again.
    const isNew = own.length > 0 && !own[0].before
    if (isNew) this.initial(own[0].after as Doc)
    const edits = own.flatMap((failure) =>
      failure.edits.map(([path, value]) => typingOn(failure.before as Doc, [], { path, value })),
    )
    this.become(isNew ? undefined : this.row.peek(), [...edits, ...this.typed.peek()])
    this.refusals.set(own)
    for (const list of this.related.values()) list.takeBack(failures, key)
    this.insist()
  }

  protected override createField(path: readonly string[]): FieldState {
    const field = new FieldState(this, path, () => this.errors.byRuleAt(path))
    this.fields.push(field)
    return field
  }

  protected override createUnstored(path: readonly string[]): Writable<unknown> {
    return (path.length === 1 && this.related.get(path[0])?.list) || super.createUnstored(path)
  }

  protected createMember(name: string): unknown {
    switch (name) {
      case '$errors':
        return this.errors.all
      case '$isValid':
        return this.computed(() => !this.errors.blockers().length)
      case '$isDirty':
        return this.computed(() => this.isDirty)
      case '$save':
        return () => ko.ignoreDependencies(() => this.save([]))
      case '$submit':
        return () => ko.ignoreDependencies(() => this.submit())
      case '$reset':
        return () => ko.ignoreDependencies(() => this.reset())
    }
    return undefined
  }

  /** State follows observables that hold data, so what the related drafts have is copied into one. */
  private get storedRelated(): Observable<unknown> {
    return this.kept('related', () => {
      const related = this.computed(() => this.pointer.related)
      const held = ko.observable<unknown>(related())
      related.subscribe(held)
      return held
    })
  }

  /** A field's path as the typings have it: by the keys that its items have now. */
  private resolve(path: readonly string[]): readonly string[] {
    const { formerKeys, lists } = this.rows
    return byItems(this.laid.peek().doc, formerKeys.inPath(path), lists)
  }

  private lay(): Laid {
    const { formerKeys, builder, subscriptions } = this.rows
    const row = this.row()
    let stored = row?.trackedDoc() ?? this.initial()
    // A tab that has slept through the replacing of a key still has the row under the old one.
    const key = row && formerKeys.current(row.key)
    if (key !== row?.key)
      stored = subscriptions.table.get(key as Key) ?? withField(stored, [builder.key], key)
    formerKeys.track()
    const { doc, typed } = layOver(stored, this.typed(), this.rows)
    const current = formerKeys.inReferences(doc)
    this.show(current)
    return { doc: current, typed }
  }

  private ownFaults(): Fault[] {
    const { doc, typed } = this.laid()
    const unfit = typed.flatMap(({ path, fault }) => (fault ? { path, message: fault } : []))
    return [...unfit, ...this.rows.writes.faultsOf(doc, this.row()?.key)]
  }

  private save(written: Written[]): Doc | undefined {
    const { builder, subscriptions, formerKeys } = this.rows
    if (this.errors.blockers().length) {
      this.insist()
      return undefined
    }
    if (this.key !== undefined && !this.isDirty && !this.refusals.ids.length)
      return builder.expose(subscriptions.table.get(formerKeys.current(this.key)))
    return builder.expose(subscriptions.stream.transaction(() => this.store(written)))
  }

  private async submit(): Promise<Verdict> {
    const { rows } = this
    const written: Written[] = []
    const isValid = !this.errors.blockers().length
    this.save(written)
    if (!isValid) return 'invalid'
    const own = { collection: rows.builder.name, key: this.key as Key }
    const link = rows.sync.peek()
    if (!link) return 'synced'
    const isOwn = ({ collection, key }: FailedEdit): boolean =>
      collection === own.collection && key === this.key
    return link.verdictOn(written.length ? written : [own], (failures) =>
      rows.subscriptions.stream.transaction(() => this.takeBack(failures, failures.filter(isOwn))),
    )
  }

  private become(row: RowState | undefined, typed: readonly Typing[]): void {
    this.row(row)
    this.typed(typed)
  }
}
