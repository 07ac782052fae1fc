import { beginsWith } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { byItems } from '../../src/data/lists.js'
import { getAt } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { Readable } from '../../src/knockout.js'
import type { Pointer } from '../../src/runtime/pointer.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { FieldErrors } from './field-errors.js'
import type { FieldState } from './field.js'
import { type RecordSource } from './record.js'
import { RootRecord } from './root-record.js'
import { rememberTyped } from './typing.js'

/** Faults of what a user entered. They show in `$error()` and are not thrown. */
const USER_FAULTS = ['BAD_TEXT', 'SCHEMA', 'NOT_UNIQUE']

/** What stands behind a row: its fields write straight to the collection. */
export class RowState extends RootRecord {
  /** Keeps its document in the cache, for as long as a draft holds this row. */
  isDrafted = false
  private writes: Readable<number> | undefined
  private fieldErrors: FieldErrors | undefined

  constructor(
    rows: RecordSource,
    public key: Key,
    private lastDoc: Doc,
  ) {
    super(rows, lastDoc)
  }

  /** A removed document stays readable, so that its bindings do not fail on their way off the page. */
  get doc(): Doc {
    this.lastDoc = this.rows.subscriptions.table.get(this.key) ?? this.lastDoc
    return this.lastDoc
  }

  get hasNews(): boolean {
    return this.rows.hasNews
  }

  get pointer(): Pointer {
    return { $depot: 'row', collection: this.rows.builder.name, key: this.key }
  }

  trackedDoc(): Doc {
    const { subscriptions } = this.rows
    this.writes ??= subscriptions.watchKey(this.key, () => subscriptions.revision)
    this.writes()
    return this.doc
  }

  override show(doc: Doc): void {
    this.lastDoc = doc
    super.show(doc)
  }

  moveTo(key: Key): void {
    this.key = key
    this.writes = undefined
  }

  valueAt(path: readonly string[]): unknown {
    return getAt(this.trackedDoc(), this.rows.formerKeys.inPath(path))
  }

  write(field: FieldState, input: unknown, convert: () => unknown): void {
    const { rows } = this
    const path = rows.formerKeys.inPath(field.path)
    try {
      const restoreTyped = typeof input === 'string' ? rememberTyped(input) : undefined
      const written = rows.subscriptions.stream.transaction(() => {
        rows.writes.recall(this.doc)
        field.written = getAt(rows.writes.field(this.key, path, convert()), path)
        return field.written
      })
      // If a subscriber has put another value there since, that one is shown.
      restoreTyped?.(() => equal(written, getAt(this.doc, path)))
      this.errors.remove(path)
    } catch (error) {
      if (!(error instanceof DepotError)) throw error
      this.errors.add(path, error, this.doc, input)
      // Refused text stays in its input to be corrected. A refused tick is drawn again as it was.
      if (typeof input !== 'string') field.redraw()
      if (!USER_FAULTS.includes(error.code)) throw error
    }
  }

  errorAt(path: readonly string[]): string | null {
    const { formerKeys, words } = this.rows
    return this.errors.messageAt(formerKeys.inPath(path), this.trackedDoc(), words) ?? this.refusalAt(path)
  }

  insistsOn(path: readonly string[]): boolean {
    return this.refusalAt(path) !== null
  }

  reportLost({ path }: FieldState, error: DepotError): void {
    this.errors.add(path, error, this.doc, undefined)
  }

  /** What a server has said of a field, until that is edited again. */
  private refusalAt(given: readonly string[]): string | null {
    const { sync, formerKeys, lists } = this.rows
    const doc = this.trackedDoc()
    const path = byItems(doc, formerKeys.inPath(given), lists)
    const failures = sync()?.failuresOf(this.key) ?? []
    const messages = failures.flatMap(({ before, after, errors }) =>
      [before, after].some((side) => equal(getAt(side, path), getAt(doc, path)))
        ? errors.filter(([other]) => beginsWith(other, path))
        : [],
    )
    return messages.at(-1)?.[1] ?? null
  }

  serialize(): Doc {
    return this.rows.builder.expose(this.doc)
  }

  protected createMember(name: string): unknown {
    if (name === '$error') return this.computed(() => this.errors.latest(this.trackedDoc()))
    if (name !== '$sync') return undefined
    return this.computed(() => this.rows.sync()?.stateOf(this.member('$key') as Key) ?? 'synced')
  }

  private get errors(): FieldErrors {
    this.fieldErrors ??= new FieldErrors()
    return this.fieldErrors
  }
}
