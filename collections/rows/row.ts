import { entryOf } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { distinct, type Readable, type Writable } from '../../src/knockout.js'
import type { SyncState } from '../../src/runtime/mounted.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import { ROW_DOCUMENT } from '../values/copier.js'
import { createField } from './field.js'
import { FieldErrors } from './field-errors.js'
import type { Rows } from './rows.js'

/** What stands behind a row. Everything in it is made on first use, since most rows are barely read. */
export class RowState {
  /** A proxy, so that a row has each field of its collection without holding an observable for each. */
  readonly row: object = new Proxy(this, HANDLER)
  private fields: Map<string, Writable<unknown>> | undefined
  private writes: Readable<number> | undefined
  private trackedKey: Readable<Key> | undefined
  private document: Readable<Doc> | undefined
  private error: Readable<DepotError | null> | undefined
  private sync: Readable<SyncState> | undefined
  private fieldErrors: FieldErrors | undefined

  constructor(
    readonly rows: Rows,
    public key: Key,
    private lastDoc: Doc,
  ) {}

  /** A removed document stays readable, so that its bindings do not fail on their way off the page. */
  get doc(): Doc {
    this.lastDoc = this.rows.subscriptions.table.get(this.key) ?? this.lastDoc
    return this.lastDoc
  }

  trackedDoc(): Doc {
    const { subscriptions } = this.rows
    this.writes ??= subscriptions.watchKey(this.key, () => subscriptions.revision)
    this.writes()
    return this.doc
  }

  moveTo(key: Key): void {
    this.key = key
    this.writes = undefined
  }

  field(id: string, path: readonly string[]): Writable<unknown> {
    this.fields ??= new Map()
    return entryOf(this.fields, id, () => createField(this, path))
  }

  get errors(): FieldErrors {
    this.fieldErrors ??= new FieldErrors()
    return this.fieldErrors
  }

  member(name: string): unknown {
    switch (name) {
      case '$key':
        this.trackedKey ??= this.computed(() => {
          this.trackedDoc()
          return this.key
        })
        return this.trackedKey()
      case '$doc':
        this.document ??= this.createDocument()
        return this.document
      case '$sync':
        this.sync ??= this.computed(() => this.rows.sync()?.stateOf(this.member('$key') as Key) ?? 'synced')
        return this.sync
      case '$at':
        return (path: string) => this.field(path.includes('.') ? `.${path}` : path, path.split('.'))
      case '$error':
        this.error ??= this.computed(() => this.errors.latest(this.trackedDoc()))
        return this.error
    }
    if (this.rows.names.has(name)) return this.field(name, [name])
    return name === 'toJSON'
      ? () => (this.member('$doc') as Readable<Doc>)()
      : Reflect.get(Object.prototype, name)
  }

  private computed<T>(read: () => T): Readable<T> {
    return notifyOnCommit(this.rows.subscriptions.stream, distinct(read), true)
  }

  private createDocument(): Readable<Doc> {
    let stored: Doc
    let shown: Doc
    return this.computed(() => {
      const doc = this.trackedDoc()
      if (doc !== stored) shown = this.rows.builder.expose(doc)
      stored = doc
      return shown
    })
  }
}

const MEMBERS = ['$key', '$doc', '$at', '$error', '$sync']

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
    const mend = state.rows.names.has(name)
      ? `Call row.${name}(value).`
      : "Name it in the collection's fields, or add it with a view's map."
    throw new DepotError('READ_ONLY', `row.${name} cannot be assigned. ${mend}`)
  },
}
