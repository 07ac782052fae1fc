import { beginsWith, listEdits } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { isItemPart, keyInPart } from '../../src/data/item-paths.js'
import { byItems, byPositions, keyFieldAt } from '../../src/data/lists.js'
import { getAt, type Dictionary } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { ko, type Observable, type Readable, type Writable } from '../../src/knockout.js'
import type { FailedEdit, SyncState } from '../../src/runtime/mounted.js'
import type { Pointer, Typing } from '../../src/runtime/pointer.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { withField } from '../documents/patch.js'
import type { Fault } from '../documents/schema.js'
import { FieldState } from '../rows/field.js'
import { wordsFor } from '../rows/from-text.js'
import { RootRecord } from '../rows/root-record.js'
import type { RowState } from '../rows/row.js'
import type { Rows } from '../rows/rows.js'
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
  /** What knockout.validation's rules say. */
  private readonly ruleErrors = ko.observable<ReadonlyMap<FieldState['path'], string>>(new Map())
  private readonly laid = this.computed(() => this.lay())
  private readonly faults = this.computed(() => this.named([...this.ownFaults(), ...this.refusals.all()]))
  readonly errors = this.computed(() => this.allErrors(false))
  /** The names of the errors that keep it from being saved. */
  readonly blockers = this.computed(() => Object.keys(this.allErrors(true)))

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
    const { rows, doc: stored } = this
    const path = this.resolve(field.path)
    const laid = this.laid.peek()
    const typed = this.typed.peek()
    // Typing whose place is gone is given up when the user types in that array again.
    const isReplaced = ({ path: other, isLost }: (typeof laid.typed)[number]): boolean =>
      beginsWith(other, path) || (!!isLost && other[0] === path[0])
    const others = typed.filter((_edit, i) => !isReplaced(laid.typed[i]))
    let edit: Typing
    try {
      edit = { path, value: rows.builder.copyValue(path, convert()) }
      withField(laid.doc, path, edit.value)
    } catch (error) {
      if (!(error instanceof DepotError) || error.code !== 'BAD_TEXT') throw error
      edit = { path, value: input, fault: wordsFor(error, rows.words) }
    }
    if (
      isItemPart(path.at(-2) ?? '') &&
      keyInPart(path[path.length - 2])[0] === path.at(-1) &&
      !equal(edit.value, getAt(laid.doc, path))
    )
      edit = { path, value: input, fault: rows.words('key') }
    field.written = edit.value
    this.editedAt = rows.subscriptions.revision
    const isList = !edit.fault && !!keyFieldAt(rows.lists, path)
    // Emptying an input that was empty is no edit, and nor is typing the document's own value back.
    const old = getAt(stored, path)
    const isSame = equal(edit.value, old) || (input === '' && (old ?? null) === null)
    const isInside = others.some((other) => beginsWith(path, other.path))
    let edits = isSame && !isInside ? [] : [edit]
    if (isList && !isInside)
      edits = listEdits(old ?? [], edit.value, rows.lists, path).map(([place, value]) => ({
        path: place,
        value,
      }))
    // Text that does not convert stays with its line, wherever that moves.
    const unfit = isList
      ? laid.typed.filter(
          (each) => each.fault && !each.isLost && each.path.length > path.length && isReplaced(each),
        )
      : []
    rows.subscriptions.stream.transaction(() => {
      this.refusals.noteEdit(path, isList)
      this.typed([
        ...others,
        ...edits.map((each) => typingOn(stored, others, each, laid.typed)),
        ...unfit.map((each) => ({ ...each, item: undefined })),
      ])
    })
    this.show(this.laid.peek().doc)
  }

  errorAt(given: readonly string[]): string | null {
    const faults = this.faults()
    const names = Object.keys(faults)
    const path = names.length ? byPositions(this.trackedDoc(), this.resolve(given)) : undefined
    const name = path && names.find((each) => beginsWith(each.split('.'), path))
    return name === undefined ? null : faults[name]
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
    const key = own.at(0)?.key ?? (this.key as Key)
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
    const field = new FieldState(this, path, () =>
      ko.pureComputed({
        read: () => this.ruleErrors().get(path) ?? null,
        write: (message: string | null) => {
          const errors = new Map(this.ruleErrors.peek())
          if (message === (errors.get(path) ?? null)) return
          if (message === null) errors.delete(path)
          else errors.set(path, message)
          this.ruleErrors(errors)
        },
      }),
    )
    this.fields.push(field)
    return field
  }

  protected override createUnstored(path: readonly string[]): Writable<unknown> {
    return (path.length === 1 && this.related.get(path[0])?.list) || super.createUnstored(path)
  }

  protected createMember(name: string): unknown {
    switch (name) {
      case '$errors':
        return this.errors
      case '$isValid':
        return this.computed(() => !this.blockers().length)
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

  /** By dot paths with positions. The first message for a path counts, and those of removed lines do not. */
  private named(faults: readonly Fault[]): Dictionary<string> {
    const doc = this.trackedDoc()
    const entries = faults.flatMap(({ path, message }): [string, string][] => {
      const name = byPositions(doc, this.rows.formerKeys.inPath(path))?.join('.')
      return name === undefined ? [] : [[name, message]]
    })
    return Object.fromEntries(entries.reverse())
  }

  private allErrors(isBlocking: boolean): Dictionary<string> {
    const byRules = this.named([...this.ruleErrors()].map(([path, message]) => ({ path, message })))
    const own =
      isBlocking && this.refusals.all().length
        ? this.named([...this.ownFaults(), ...this.refusals.blocking()])
        : this.faults()
    const ofRelated = [...this.related].flatMap(([name, list]) =>
      list.errors(isBlocking).map(([path, message]) => [`${name}.${path}`, message] as const),
    )
    return { ...byRules, ...own, ...Object.fromEntries(ofRelated) }
  }

  private save(written: Written[]): Doc | undefined {
    const { builder, subscriptions, formerKeys } = this.rows
    if (this.blockers().length) {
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
    const isValid = !this.blockers().length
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
