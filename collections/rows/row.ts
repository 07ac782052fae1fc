import { entryOf } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { distinct, ko, type Observable, type Readable, type Writable } from '../../src/knockout.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { held } from '../../src/stream/held.js'
import { ROW_DOCUMENT } from '../documents/intake.js'
import { createField } from './field.js'
import type { Rows } from './rows.js'

/** What stands behind a row. Everything in it is made on first use, since most rows are barely read. */
export class RowState {
  /** A proxy, so that a row has each field of its collection without holding an observable for each. */
  readonly row: object = new Proxy(this, HANDLER)
  private fields: Map<string, Writable<unknown>> | undefined
  private writes: Readable<number> | undefined
  private trackedKey: Readable<Key> | undefined
  private document: Readable<Doc> | undefined
  private errors: { byField: Map<string, DepotError>; latest: Observable<DepotError | null> } | undefined

  constructor(
    readonly rows: Rows,
    public key: Key,
    private lastDoc: Doc,
  ) {}

  /** A removed document stays readable, so that its bindings do not fail on their way off the page. */
  get doc(): Doc {
    return (this.lastDoc = this.rows.feed.table.get(this.key) ?? this.lastDoc)
  }

  trackedDoc(): Doc {
    const { feed } = this.rows
    this.writes ??= feed.watchKey(this.key, () => feed.revision)
    this.writes()
    return this.doc
  }

  moveTo(key: Key): void {
    this.key = key
    this.writes = undefined
  }

  field(id: string, path: readonly string[]): Writable<unknown> {
    return entryOf((this.fields ??= new Map<string, Writable<unknown>>()), id, () => createField(this, path))
  }

  setError(field: string, error: DepotError | undefined): void {
    if (!error && !this.errors) return
    const { byField, latest } = this.errorState()
    byField.delete(field)
    if (error) byField.set(field, error)
    latest([...byField.values()].at(-1) ?? null)
  }

  member(name: string): unknown {
    switch (name) {
      case '$key':
        return (this.trackedKey ??= this.computed(() => (this.trackedDoc(), this.key)))()
      case '$doc':
        return (this.document ??= this.createDocument())
      case '$at':
        return (path: string) => this.field(path.includes('.') ? `.${path}` : path, path.split('.'))
      case '$error':
        return this.errorState().latest
    }
    if (this.rows.names.has(name)) return this.field(name, [name])
    return name === 'toJSON'
      ? () => (this.member('$doc') as Readable<Doc>)()
      : Reflect.get(Object.prototype, name)
  }

  private computed<T>(read: () => T): Readable<T> {
    return held(this.rows.feed.stream, distinct(read), true)
  }

  private createDocument(): Readable<Doc> {
    let [stored, shown]: Doc[] = []
    return this.computed(() => {
      const doc = this.trackedDoc()
      if (doc !== stored) shown = this.rows.drafts.expose((stored = doc))
      return shown
    })
  }

  private errorState(): NonNullable<RowState['errors']> {
    return (this.errors ??= { byField: new Map(), latest: ko.observable<DepotError | null>(null) })
  }
}

const MEMBERS = ['$key', '$doc', '$at', '$error']

// Symbols go to the state itself: TKO keeps its notes on an item under one.
const HANDLER: ProxyHandler<RowState> = {
  get(state, name): unknown {
    if (typeof name === 'string') return state.member(name)
    return name === ROW_DOCUMENT ? state.doc : Reflect.get(state, name)
  },
  has: (state, name) =>
    typeof name === 'string' ? state.rows.names.has(name) || MEMBERS.includes(name) : name in state,
  ownKeys: (state) => Object.keys((state.member('$doc') as Readable<Doc>)()),
  getOwnPropertyDescriptor(state, name) {
    if (typeof name !== 'string') return Reflect.getOwnPropertyDescriptor(state, name)
    return Object.hasOwn(state.doc, name)
      ? { get: () => state.member(name), enumerable: true, configurable: true }
      : undefined
  },
  set(state, name, value) {
    if (typeof name !== 'string') return Reflect.set(state, name, value)
    throw new DepotError(
      'READ_ONLY',
      `row.${name} cannot be assigned. Call row.${name}(value), or add members with a view's map.`,
    )
  },
}
