import type { Lists } from '../../src/data/lists.js'
import { entryOf, setOwn, type Dictionary } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { FormerKeys } from '../../src/keys/former-keys.js'
import { distinct, ko, type Readable, type Writable } from '../../src/knockout.js'
import type { SyncLink } from '../../src/runtime/mounted.js'
import type { Pointer } from '../../src/runtime/pointer.js'
import { SERIALIZE } from '../../src/state/marks.js'
import { notePointer, POINTER } from '../../src/state/pointers.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import type { Fault } from '../documents/schema.js'
import { ROW_DOCUMENT } from '../queries/values/copier.js'
import { type FieldSource } from './field.js'

/** What a row or a draft needs of its collection. */
export interface RecordSource extends FieldSource {
  /** The top-level fields that any document has had, or that `fields` names. */
  readonly names: ReadonlySet<string>
  /** Whether the last write came from a server or another tab. */
  readonly hasNews: boolean
  readonly sync: Readable<SyncLink | undefined>
  readonly lists: Lists | undefined

  readonly formerKeys: FormerKeys
  readonly writes: Writes
  readonly unstored: Unstored
}

/** How rows and drafts reach their collection. */
export interface Writes {
  /** Brings the document back if it is only absent. */
  recall(doc: Doc): void
  field(key: Key, path: readonly string[], value: unknown): Doc
  /** Stores a draft's document, in the place of `before` or as a new one. */
  whole(doc: Doc, before: Doc | undefined): Doc
  remove(key: Key): void
  /** Why `whole` would refuse a document that has `key`, or a new one. Is tracked. */
  faultsOf(doc: Doc, key: Key | undefined): Fault[]
}

/** The members of a row that are computed fields or relations. */
export interface Unstored {
  has(name: string): boolean
  createMember(record: RecordState, path: readonly string[]): unknown
  /** A key of the collection that a path refers to, if it is a reference. */
  sampleKey(path: string): Key | undefined
}

const STATE: unique symbol = Symbol('knockout-depot')

/** The target of a row's proxy: a copy of its fields, for people who debug. */
type Face = Dictionary & { readonly [STATE]: RecordState }

/**
 * What stands behind a row, a draft, or a line of either. Everything in it is made on first use, since most rows are
 * barely read.
 */
export abstract class RecordState {
  /** A proxy, so that it has each field of its collection without holding an observable for each. */
  readonly proxy: object
  private readonly face: Face
  abstract readonly doc: Doc
  abstract readonly pointer: Pointer | undefined
  private members: Map<string, unknown> | undefined

  constructor(
    readonly rows: RecordSource,
    doc: Doc,
  ) {
    this.face = { ...doc, [STATE]: this }
    this.proxy = new Proxy(this.face, HANDLER)
  }

  /** Node.js would print all that a row is tied to. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return '…'
  }

  /** Sets what a console shows. It looks past a proxy, at the object behind it. */
  show(doc: Doc): void {
    const { face } = this
    for (const name in face) if (!(name in doc)) delete face[name]
    for (const name in doc) setOwn(face, name, doc[name])
  }

  /** The document as the fields show it. */
  abstract trackedDoc(): Doc
  abstract field(path: readonly string[]): Writable<unknown>
  abstract hasField(name: string): boolean
  protected abstract readonly keyField: string
  /** What a state value holds in its place. */
  abstract serialize(): unknown
  /** Makes a member that only rows, or only drafts, have. */
  protected abstract createMember(name: string): unknown

  has(name: string): boolean {
    return this.hasField(name) || (name[0] === '$' && this.member(name) !== undefined) || name === '$key'
  }

  member(name: string): unknown {
    if (name === '$key')
      return this.kept(name, () => this.computed(() => this.trackedDoc()[this.keyField] as Key))()
    if (name === '$at') return (path: string) => this.field(path.split('.'))
    if (name === '$doc') return this.kept(name, () => this.createDocument())
    const special = name[0] === '$' ? this.kept(name, () => this.createMember(name)) : undefined
    if (special) return special
    if (this.hasField(name)) return this.field([name])
    return name === 'toJSON'
      ? () => (this.member('$doc') as Readable<Doc>)()
      : Reflect.get(Object.prototype, name)
  }

  computed<T>(read: () => T): Readable<T> {
    return notifyOnCommit(this.rows.subscriptions.stream, distinct(read), true)
  }

  protected kept<T>(id: string, create: () => T): T {
    this.members ??= new Map()
    return entryOf(this.members, id, () => ko.ignoreDependencies(create)) as T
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

export function stateOfRecord(record: unknown): RecordState | undefined {
  return (record as Partial<Face> | null | undefined)?.[STATE]
}

const documentOf = (state: RecordState): Readable<Doc> => state.member('$doc') as Readable<Doc>

// Other symbols go to the state itself: TKO keeps its own data on an item under one.
const HANDLER: ProxyHandler<Face> = {
  get({ [STATE]: state }, name): unknown {
    if (typeof name === 'string') return state.member(name)
    if (name === ROW_DOCUMENT) return documentOf(state).peek()
    if (name === STATE) return state
    if (name === POINTER) return state.pointer
    return name === SERIALIZE ? () => notePointer(state.serialize()) : Reflect.get(state, name)
  },
  has: ({ [STATE]: state }, name) => (typeof name === 'string' ? state.has(name) : name in state),
  // The libraries that walk plain objects must not take it for one.
  getPrototypeOf: ({ [STATE]: state }) => Reflect.getPrototypeOf(state),
  defineProperty: (face, name, slot) =>
    [face, face[STATE]].every((each) => Reflect.defineProperty(each, name, slot)),
  deleteProperty: ({ [STATE]: state }, name) =>
    typeof name === 'string' || Reflect.deleteProperty(state, name),
  ownKeys: ({ [STATE]: state }) => Object.keys(documentOf(state)()),
  getOwnPropertyDescriptor({ [STATE]: state }, name) {
    if (typeof name !== 'string') return Reflect.getOwnPropertyDescriptor(state, name)
    // TKO takes a member that is not an object's own for a method, and binds it.
    const enumerable = Object.hasOwn(documentOf(state).peek(), name)
    return enumerable || state.has(name)
      ? { get: () => state.member(name), enumerable, configurable: true }
      : undefined
  },
  set({ [STATE]: state }, name, value) {
    if (typeof name !== 'string') return Reflect.set(state, name, value)
    const advice = state.hasField(name)
      ? `Call row.${name}(value).`
      : "Name it in the collection's fields, or add it with a view's map."
    throw new DepotError('READ_ONLY', `row.${name} cannot be assigned. ${advice}`)
  },
}
