import { isGeneratedKey } from '../../src/data/generated-keys.js'
import { entryOf } from '../../src/data/objects.js'
import { badArgument } from '../../src/errors.js'
import { ko, type Disposable } from '../../src/knockout.js'
import type { Flags } from '../../src/runtime/mounted.js'
import { scoped } from '../../src/runtime/scope.js'
import { isKey, type Doc, type DocumentChange, type Key } from '../../src/stream/commit.js'
import { LiveCollection } from '../live-collection.js'

/** Stands for one document for as long as it lives, also when a server replaces its key. */
export interface Handle {
  readonly key: Key
}

/** All that a mirror knows of a collection. Reads are not tracked, and documents are the stored ones. */
export interface Mirrored {
  readonly name: string
  readonly keyField: string
  readonly flags: Flags
  /** Whether `onDelete` has a say in its removals. */
  readonly hasDeleteRules: boolean
  /** The mirrors at work on a collection that was new to this page. Each of them brings its own items. */
  readonly firstMirrors: Set<object>
  get(key: Key): Doc | undefined
  keys(): Key[]
  handleOf(doc: Doc): Handle
  /** The handle for a key, if anybody holds one. */
  knownHandle(key: Key): Handle | undefined
  /** Tells of each write at once, inside its transaction. */
  follow(listener: (changes: readonly DocumentChange[]) => void): Disposable

  /** Makes a document of the app's object. `subject` names it in an error. */
  copy(input: object, subject: string): Doc
  withNewKey(doc: Doc): Doc
  /** Names a field that the schema never sees, and that replacing a document keeps. */
  reserve(field: string): void
  /** Brings a document back if it is only absent, so that writing it updates the server's. */
  recall(doc: Doc): void
  insert(doc: Doc): Doc
  upsert(docs: readonly Doc[]): void
  update(key: Key, doc: Doc): void
  remove(keys: readonly Key[]): void
  /** Removes it alone, whatever refers to it. */
  removeBare(key: Key): void

  transaction(write: () => void): void
  onRollback(undo: () => void): void
  afterTransaction(notify: () => void): void
  /** Makes the open transaction part of a group, which undo and sync take for one edit. */
  joinGroup(group: string): void
  report(error: unknown): void
  /** Starts a mirror once the store has loaded, and ends it with the store. */
  start(mirror: Disposable & { start(): void }): Disposable
}

const made = new WeakMap<LiveCollection, Mirrored>()

export function mirrored(collection: unknown): Mirrored {
  if (!(collection instanceof LiveCollection))
    throw badArgument("A mirror's collection", 'one from store.collections')
  collection.rows.checkWhole('A mirror')
  return entryOf(made, collection, () => create(collection))
}

function create(live: LiveCollection): Mirrored {
  const { runtime, rows, subscriptions } = live.parts
  const { table, followers, stream } = subscriptions
  const { builder } = rows
  /** An old app loads its own lists, so what it puts into one may be the server's already. */
  const brought = (doc: Doc): Doc => {
    const key = builder.keyOf(doc)
    if (isKey(key) && !isGeneratedKey(key) && rows.formerKeys.isAbsent(key))
      rows.sync.peek()?.noteBrought(key)
    return doc
  }
  return {
    name: live.name,
    keyField: table.keyField,
    get flags() {
      return live.flags
    },
    get hasDeleteRules() {
      return live.hasDeleteRules
    },
    firstMirrors: new Set(),
    get: (key) => table.get(key),
    keys: () => [...table.slots.keys()],
    handleOf: (doc) => rows.stateOf(doc),
    knownHandle: (key) => rows.known(key),
    follow(listener) {
      followers.add(listener)
      return { dispose: () => followers.delete(listener) }
    },
    copy: (input, subject) => builder.copy(input, () => subject),
    withNewKey: (doc) => builder.withNewKey(doc),
    reserve(field) {
      builder.reservedField = field
    },
    recall: (doc) => live.recall(doc),
    insert: (doc) => live.insert(brought(doc)) as Doc,
    upsert: (docs) => live.upsert(docs.map(brought)),
    update: (key, doc) => live.update(key, () => doc),
    remove: (keys) => live.remove(keys),
    removeBare: (key) => live.removeBare([key]),
    transaction: stream.transaction,
    onRollback: (undo) => stream.onRollback(undo),
    afterTransaction: (notify) => stream.notifyLater(notify),
    joinGroup: (group) => stream.joinGroup(group),
    report: runtime.events.report,
    start(mirror) {
      runtime.whenLoaded(() => {
        rows.checkWhole('A mirror')
        ko.ignoreDependencies(() => mirror.start())
      })
      return scoped(runtime.lend(mirror))
    },
  }
}
