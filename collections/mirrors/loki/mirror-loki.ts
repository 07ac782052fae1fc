import { editsBetween, replay, withEdits, type Edit } from '../../../src/data/edits.js'
import { getAt, type Dictionary } from '../../../src/data/objects.js'
import { badArgument, DepotError, messageOf } from '../../../src/errors.js'
import type { Disposable } from '../../../src/knockout.js'
import { copy } from '../../../src/state/copy.js'
import { isKey, type Doc, type Key } from '../../../src/stream/commit.js'
import { withoutLokiFields } from '../../files/json/loki-fields.js'
import { describe } from '../../queries/values/compare.js'
import type { Collection } from '../../types.js'
import { mirrored, type Mirrored } from '../mirrored.js'
import { Side } from '../side.js'

/** What is used of the app's own LokiJS collection. */
export interface LokiCollection {
  readonly data: readonly object[]
  DynamicViews: unknown[]
  get(id: number): unknown
  insert(doc: never): unknown
  update(doc: never): unknown
  remove(doc: never): unknown
  clear(options?: never): void
  on(event: string, listener: (doc: never) => void): unknown
  removeListener(event: string, listener: (doc: never) => void): unknown
}

type LokiDoc = Dictionary & { $loki: number }

/** A document that both sides have. */
interface Pair {
  readonly id: number
  key: Key
  /** What LokiJS had when it was last looked at, and the document that it had been made equal to. */
  data: Doc
  doc: Doc
}

/** Keeps an app's own LokiJS collection and one of a store's equal, both ways. */
export function mirrorLoki<T>(loki: LokiCollection, collection: Collection<T>): Disposable {
  if (!Array.isArray((loki as Partial<LokiCollection> | null)?.data) || typeof loki.on !== 'function')
    throw badArgument('The first argument of mirrorLoki', 'a LokiJS collection')
  const target = mirrored(collection)
  if (target.keyField === '$loki')
    throw badArgument("A mirrored collection's key", 'other than $loki, which differs between tabs')
  return target.start(new LokiMirror(loki, target))
}

class LokiMirror extends Side {
  private readonly byId = new Map<number, Pair>()
  private readonly byKey = new Map<Key, Pair>()
  /** What the app did before the store had loaded: the documents that it wrote, and those that it removed. */
  private early: { written: Set<number>; removed: Key[] } | undefined = { written: new Set(), removed: [] }
  /** LokiJS tells of a removal in the middle of its work, when it must not be written to. */
  private isRemoving = false
  private readonly stopListening: () => void

  constructor(
    private readonly loki: LokiCollection,
    collection: Mirrored,
  ) {
    super(collection)
    const onWrite = (docs: LokiDoc | LokiDoc[]): void => this.hearWrites([docs].flat())
    const listeners = Object.entries({
      insert: onWrite,
      update: onWrite,
      delete: (doc: LokiDoc) => this.hearRemovals([doc]),
      // A batch that fails halfway stays half made, without another word.
      error: () =>
        queueMicrotask(() =>
          this.attempt(() => this.hearWrites(this.docs().filter(({ $loki }) => !this.byId.has($loki)))),
        ),
    })
    for (const [event, listener] of listeners) loki.on(event, listener)
    const clear = loki.clear.bind(loki)
    // `clear` has no event, and forgets the DynamicViews that the app still holds.
    loki.clear = (options) => {
      this.hearRemovals(this.docs())
      loki.remove(this.docs() as never)
      const { DynamicViews } = loki
      clear(options)
      loki.DynamicViews = DynamicViews
    }
    this.stopListening = () => {
      for (const [event, listener] of listeners) loki.removeListener(event, listener)
      loki.clear = clear
    }
  }

  start(): void {
    const { early, keyField, collection } = this
    if (this.isDisposed || !early) return
    this.early = undefined
    this.listen()
    const isFirstTime = this.takesOwnItems()
    // One without a key has never been mirrored. Any other that the collection lacks was removed elsewhere.
    const isNew = (doc: LokiDoc): boolean =>
      isFirstTime || early.written.has(doc.$loki) || !isKey(doc[keyField])
    for (const doc of this.docs().filter((each) => !isNew(each))) {
      const data = this.dataOf(doc)
      this.pair({ id: doc.$loki, key: doc[keyField] as Key, data, doc: data })
    }
    try {
      this.store(() => {
        this.collection.remove(early.removed.filter((key) => collection.get(key)))
        this.storeWrites(this.docs().filter(isNew))
      })
    } catch (error) {
      // The app's data stays as it is, and is not made equal to a collection that has refused it.
      this.dispose()
      throw error
    }
    this.showAll()
  }

  override dispose(): void {
    super.dispose()
    this.stopListening()
  }

  protected override showSoon(): void {
    if (this.isRemoving) queueMicrotask(() => super.showSoon())
    else super.showSoon()
  }

  protected show(given: ReadonlySet<Key> | undefined): undefined {
    const { loki, collection, byKey } = this
    if (!given) for (const doc of this.docs()) if (!this.byId.has(doc.$loki)) loki.remove(doc as never)
    const keys = [...(given ?? new Set([...byKey.keys(), ...collection.keys()]))]
    // Removals go first, to free their unique values. What is still in the way may have gone by the second round.
    keys.sort((a, b) => Number(!!collection.get(a)) - Number(!!collection.get(b)))
    const refused = keys.filter((key) => !this.tryToShow(key, !given))
    for (const key of refused) this.showRemoval(key)
    for (const key of refused) {
      this.attempt(() => {
        try {
          this.showDocument(key, false)
        } catch (cause) {
          const message = `LokiJS has refused document ${describe(key)} of "${this.collection.name}": ${messageOf(cause)}`
          throw new DepotError('NOT_UNIQUE', message, { cause })
        }
      })
    }
    return undefined
  }

  private tryToShow(key: Key, looksAgain: boolean): boolean {
    try {
      this.showDocument(key, looksAgain)
      return true
    } catch {
      return false
    }
  }

  private showDocument(key: Key, looksAgain: boolean): void {
    const { loki } = this
    const doc = this.collection.get(key)
    const pair = this.byKey.get(key)
    const theirs = pair && (loki.get(pair.id) as LokiDoc | null)
    if (!doc) return this.showRemoval(key)
    if (!pair || !theirs) {
      if (pair) this.byId.delete(pair.id)
      const inserted = loki.insert(copy(doc) as never) as LokiDoc
      return this.pair({ id: inserted.$loki, key, doc, data: this.dataOf(inserted) })
    }
    const edits = editsBetween(looksAgain ? this.dataOf(theirs) : pair.doc, doc)
    pair.doc = doc
    if (!edits.length) return
    // The app may hold this very object, so it is changed in place where LokiJS allows that.
    const target = Object.isFrozen(theirs) ? { ...theirs } : theirs
    const edited = withEdits(theirs, edits)
    for (const [[name]] of edits) {
      if (Object.hasOwn(edited, name)) target[name] = copy(edited[name])
      else delete target[name]
    }
    loki.update(target as never)
    // Its other fields may hold an edit of the app's that `update` has yet to tell of.
    const now = this.dataOf(loki.get(pair.id) as LokiDoc)
    pair.data = looksAgain
      ? now
      : withEdits(
          pair.data,
          edits.map(([path]): Edit => [path, getAt(now, path)]),
        )
  }

  private showRemoval(key: Key): void {
    const pair = this.byKey.get(key)
    if (!pair) return
    this.unpair(pair)
    const theirs = this.loki.get(pair.id)
    if (theirs) this.loki.remove(theirs as never)
  }

  private hearWrites(docs: readonly LokiDoc[]): void {
    if (this.early) for (const { $loki } of docs) this.early.written.add($loki)
    else this.store(() => this.storeWrites(docs))
  }

  private hearRemovals(docs: readonly LokiDoc[]): void {
    if (this.early) {
      for (const doc of docs)
        if (isKey(doc[this.keyField])) this.early.removed.push(doc[this.keyField] as Key)
      return
    }
    const pairs = docs.flatMap(({ $loki }) => this.byId.get($loki) ?? [])
    if (!pairs.length) return
    this.isRemoving = true
    try {
      this.store(() => {
        this.collection.remove(pairs.map(({ key }) => key))
        for (const pair of pairs) this.unpair(pair)
      })
    } catch (error) {
      // Thrown here, it would leave LokiJS's own indexes half updated.
      this.collection.report(error)
    } finally {
      this.isRemoving = false
    }
  }

  private storeWrites(docs: readonly LokiDoc[]): void {
    const { collection, keyField } = this
    const pairs = docs.map((theirs): Pair => {
      const data = this.dataOf(theirs)
      const old = this.byId.get(theirs.$loki)
      const stored = old ? collection.get(old.key) : undefined
      const isRekeyed = old && isKey(data[keyField]) && data[keyField] !== old.data[keyField]
      const edited = stored
        ? replay(stored, old?.data, data)
        : { ...collection.get(data[keyField] as Key), ...data }
      if (isRekeyed) collection.removeBare(old.key)
      const key = old && !isRekeyed ? old.key : data[keyField]
      if (isKey(key) && (this.byKey.get(key) ?? old) !== old)
        throw new DepotError(
          'DUPLICATE_KEY',
          `LokiJS has two documents with ${describe(key)} in "${keyField}".`,
        )
      const doc = isKey(key) ? { ...edited, [keyField]: key } : collection.withNewKey(edited)
      if (old) this.unpair(old)
      const pair = { id: theirs.$loki, key: doc[keyField] as Key, data, doc }
      this.pair(pair)
      return pair
    })
    collection.upsert(pairs.map(({ doc }) => doc))
    // A key that was made here has yet to be shown to LokiJS.
    for (const pair of pairs) pair.doc = withEdits(pair.doc, [[[keyField], pair.data[keyField]]])
  }

  private pair(pair: Pair): void {
    this.byId.set(pair.id, pair)
    this.byKey.set(pair.key, pair)
  }

  private unpair({ id, key }: Pair): void {
    this.byId.delete(id)
    this.byKey.delete(key)
  }

  private docs(): LokiDoc[] {
    return this.loki.data.slice() as LokiDoc[]
  }

  private dataOf(doc: LokiDoc): Doc {
    return this.collection.copy(withoutLokiFields(doc), `Document ${doc.$loki} of LokiJS`)
  }
}
