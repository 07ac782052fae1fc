import { equal } from '../../src/data/equal.js'
import { getAt, getOwn, type Dictionary } from '../../src/data/objects.js'
import { DepotError, messageOf } from '../../src/errors.js'
import { ko, type Observable, type Readable } from '../../src/knockout.js'
import type { Pointer, Typing } from '../../src/runtime/pointer.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { withField } from '../documents/patch.js'
import { FieldState } from '../rows/field.js'
import { RecordState } from '../rows/record.js'
import type { RowState } from '../rows/row.js'
import type { Rows } from '../rows/rows.js'

const begins = (path: readonly string[], start: readonly string[]): boolean =>
  start.every((part, i) => part === path[i])

/** What stands behind a draft: edits on top of a document, which reach the collection only when it is saved. */
export class DraftState extends RecordState {
  readonly hasNews = false
  /** Where the draft is kept in state, these are too. */
  private readonly typed: Observable<readonly Typing[]>
  private readonly row: Observable<RowState | undefined>
  private readonly fields: FieldState[] = []
  /** What knockout.validation's rules say, by path. */
  private readonly ruleErrors = ko.observable<Dictionary<string | null>>({})
  private readonly edited = this.computed(() => {
    const doc = this.withEdits()
    this.show(doc)
    return doc
  })
  private readonly faults = this.computed(() => this.findFaults())
  private readonly errors: Readable<Dictionary<string>> = this.computed(() => {
    const byRules = Object.entries(this.ruleErrors()).filter(([, message]) => message !== null)
    return { ...(Object.fromEntries(byRules) as Dictionary<string>), ...this.faults() }
  })

  /** Without a `row` it is of a new document, which starts from `initial`. */
  constructor(
    override readonly rows: Rows,
    row: RowState | undefined,
    private readonly initial: Doc,
    typed: readonly Typing[] = [],
  ) {
    super(rows, row?.doc ?? initial)
    this.row = ko.observable(row)
    this.typed = ko.observable(typed)
  }

  get doc(): Doc {
    return this.row.peek()?.doc ?? this.initial
  }

  get pointer(): Pointer {
    const { doc, rows } = this
    return {
      $depot: 'draft',
      collection: rows.builder.name,
      key: this.row.peek()?.key,
      doc,
      typed: this.typed.peek(),
    }
  }

  override hasField(name: string): boolean {
    return (
      super.hasField(name) || Object.hasOwn(this.edited.peek(), name) || this.rows.builder.schemaKnows(name)
    )
  }

  trackedDoc(): Doc {
    return this.edited()
  }

  valueAt(path: readonly string[]): unknown {
    const unfit = this.typed().find((edit) => edit.fault && equal(edit.path, path))
    return unfit ? unfit.value : getAt(this.edited(), path)
  }

  write(field: FieldState, input: unknown, convert: () => unknown): void {
    const { path } = field
    const others = this.typed.peek().filter((edit) => !begins(edit.path, path))
    let edit: Typing
    try {
      edit = { path, value: this.rows.builder.copyValue(path, convert()) }
      withField(this.edited.peek(), path, edit.value)
    } catch (error) {
      if (!(error instanceof DepotError) || error.code !== 'BAD_TEXT') throw error
      edit = { path, value: input, fault: error.message }
    }
    field.written = edit.value
    // Emptying an input that was empty is no edit, and nor is typing the document's own value back.
    const stored = getAt(this.doc, path)
    const isSame = equal(edit.value, stored) || (input === '' && (stored ?? null) === null)
    const isEdit = !isSame || others.some((other) => begins(path, other.path))
    this.typed(isEdit ? [...others, edit] : others)
    this.show(this.edited.peek())
  }

  errorAt(path: readonly string[]): string | null {
    const faults = this.faults()
    const name = Object.keys(faults).find((each) => begins(each.split('.'), path))
    return name === undefined ? null : faults[name]
  }

  serialize(): object {
    return { ...this.pointer, typed: this.typed }
  }

  protected override createField(path: readonly string[]): FieldState {
    const name = path.join('.')
    const field = new FieldState(this, path, () =>
      ko.pureComputed({
        read: () => (getOwn(this.ruleErrors(), name) as string | undefined) ?? null,
        write: (message: string | null) =>
          void this.ruleErrors({ ...this.ruleErrors.peek(), [name]: message }),
      }),
    )
    this.fields.push(field)
    return field
  }

  protected createMember(name: string): unknown {
    switch (name) {
      case '$errors':
        return this.errors
      case '$isValid':
        return this.computed(() => !Object.keys(this.errors()).length)
      case '$isDirty':
        return this.computed(() => this.typed().length > 0)
      case '$save':
        return () => ko.ignoreDependencies(() => this.save())
      case '$reset':
        return () => this.reset()
    }
    return undefined
  }

  private withEdits(): Doc {
    const { formerKeys, builder, subscriptions } = this.rows
    const row = this.row()
    let doc = row?.trackedDoc() ?? this.initial
    // A tab that has slept through the replacing of a key still has the row under the old one.
    const key = row && formerKeys.current(row.key)
    if (key !== row?.key) doc = subscriptions.table.get(key as Key) ?? withField(doc, [builder.key], key)
    for (const { path, value, fault } of this.typed()) {
      try {
        if (!fault) doc = withField(doc, path, value)
      } catch {
        // The document has changed shape under the edit. `findFaults` tells.
      }
    }

    formerKeys.track()
    return formerKeys.inReferences(doc)
  }

  private findFaults(): Dictionary<string> {
    const doc = this.edited()
    const unfit = this.typed().flatMap(({ path, value, fault }) => {
      try {
        if (!fault) withField(doc, path, value)
        return fault ? { path, message: fault } : []
      } catch (error) {
        return { path, message: messageOf(error) }
      }
    })
    const faults = [...unfit, ...this.rows.writes.faultsOf(doc, this.row()?.key)]
    // The first message for a path counts.
    return Object.fromEntries(faults.reverse().map(({ path, message }) => [path.join('.'), message]))
  }

  private save(): Doc | undefined {
    const { rows } = this
    if (Object.keys(this.errors()).length) {
      this.markModified(true)
      return undefined
    }
    const row = this.row.peek()
    const typed = this.typed.peek()
    const { stream, table } = rows.subscriptions
    const stored = (): Doc | undefined => row && table.get(rows.formerKeys.current(row.key))
    if (row && !typed.length) return rows.builder.expose(stored())
    return stream.transaction(() => {
      if (row) rows.writes.recall(row.doc)
      // A document that has been removed is made again: the user has asked for what they see to be kept.
      const doc = rows.writes.whole(this.edited.peek(), stored())
      stream.onRollback(() => this.become(row, typed))
      this.become(rows.stateOf(doc), [])
      this.markModified(false)
      return rows.builder.expose(doc)
    })
  }

  private reset(): void {
    this.typed([])
    this.markModified(false)
  }

  private become(row: RowState | undefined, typed: readonly Typing[]): void {
    this.row(row)
    this.typed(typed)
  }

  /** knockout.validation shows a message only for a field that it takes for modified. */
  private markModified(isModified: boolean): void {
    for (const { observable } of this.fields)
      (observable as { isModified?(is: boolean): void }).isModified?.(isModified)
  }
}

/** The row or draft that a stored pointer stands for. A draft outlives its document, for the sake of its typing. */
export function followPointer(rows: Rows, { $depot, key, doc, typed }: Pointer): object | null {
  const stored = key === undefined ? undefined : rows.subscriptions.table.get(rows.formerKeys.current(key))
  if ($depot === 'row') return stored ? rows.rowOf(stored) : null
  if (key !== undefined && !stored && !typed?.length) return null
  // A document that is only absent comes back when the draft is saved.
  const start = rows.builder.copy(doc, () => 'A stored draft')
  const edits = typed?.map((edit) => ({ ...edit, value: rows.builder.copyValue(edit.path, edit.value) }))
  return new DraftState(rows, key === undefined ? undefined : rows.stateOf(stored ?? start), start, edits)
    .proxy
}
