import { editsBetween, replay } from '../../src/data/edits.js'
import { equal, sameItems } from '../../src/data/equal.js'
import { hasFields, type Dictionary } from '../../src/data/objects.js'
import { randomId } from '../../src/data/random-id.js'
import { badArgument, checkOptions } from '../../src/errors.js'
import { ko, type Disposable, type ObservableArray } from '../../src/knockout.js'
import { collecting, scoped } from '../../src/runtime/scope.js'
import { copy } from '../../src/state/copy.js'
import { isKey, type Doc, type Key } from '../../src/stream/commit.js'
import { LiveCollection } from '../live-collection.js'
import { compareKeys } from '../query/sort.js'
import type { Collection } from '../types.js'
import { Item, type ItemRules } from './item.js'
import { ORDER_FIELD, positionsFor } from './positions.js'

export interface MirrorOptions<T, Model> {
  /** Makes the view model for a document. */
  create: (doc: T) => Model
  /** The fields to store. By default, all but methods and computeds. */
  fields?: readonly (keyof Model & string)[]
}

/** Keeps an array of view models and a collection equal, both ways, order included. */
export function mirror<T, Model extends object>(
  array: ObservableArray<Model>,
  collection: Collection<T>,
  options: MirrorOptions<T, Model>,
): Disposable {
  checkOptions('mirror', options, ['create', 'fields'])
  if (!ko.isObservableArray(array)) throw badArgument('What is mirrored', 'an observableArray')
  if (!(collection instanceof LiveCollection))
    throw badArgument("A mirror's collection", 'one from store.collections')
  if (typeof options.create !== 'function') throw badArgument("A mirror's create", 'a function')
  if (options.fields && !Array.isArray(options.fields))
    throw badArgument("A mirror's fields", 'a list of names')
  const { runtime } = collection.parts
  const link = new Mirror(
    array as ObservableArray<unknown>,
    collection,
    options as unknown as MirrorOptions<Doc, Dictionary>,
  )
  runtime.whenLoaded(() => ko.ignoreDependencies(() => link.start()))
  return scoped(runtime.lend(link))
}

class Mirror implements Disposable {
  /** The items that are in both the array and the collection. */
  private items = new Set<Item>()
  private readonly byModel = new WeakMap<object, Item>()
  private readonly byRow = new WeakMap<object, Item>()
  private readonly rules: ItemRules
  private readonly keyField: string
  private readonly subscriptions: Disposable[] = []
  /** Set while one side is being made equal to the other, so that nothing echoes. */
  private isBusy = false
  private isDisposed = false

  constructor(
    private readonly array: ObservableArray<unknown>,
    private readonly collection: LiveCollection,
    { create, fields }: MirrorOptions<Doc, Dictionary>,
  ) {
    this.keyField = collection.parts.subscriptions.table.keyField
    collection.parts.rows.builder.reservedField = ORDER_FIELD
    this.rules = { create, fields, array, onEdit: (item) => this.write(() => this.storeEdit(item)) }
  }

  start(): void {
    if (this.isDisposed) return
    const { collection, array } = this
    const { subscriptions } = collection.parts
    if (!collection.count()) this.write(() => this.storeArray())
    // The items at hand serve the stored documents that have their keys.
    for (const item of this.items.size ? [] : this.models().map((model) => this.itemOf(model))) {
      const key = item.read()[this.keyField]
      this.items.add(item)
      if (isKey(key) && collection.get(key)) this.link(item, key)
    }
    this.subscriptions.push(
      array.subscribe(() => this.write(() => this.storeArray()), null, 'spectate'),
      // Through the stream, since what is shown may lead to writes, which a computed would not hear of.
      ko.computed(() => {
        subscriptions.trackAll()
        ko.ignoreDependencies(() => subscriptions.stream.notifyLater(this.show))
      }),
    )
  }

  dispose(): void {
    this.isDisposed = true
    for (const thing of [...this.subscriptions, ...this.items]) thing.dispose()
  }

  private models(): Dictionary[] {
    return this.array.peek().filter((model): model is Dictionary => {
      if (!hasFields(model)) throw badArgument('Each item of a mirrored array', 'an object')
      return !isDestroyed(model)
    })
  }

  private itemOf(model: Dictionary): Item {
    const item = this.byModel.get(model) ?? new Item(model, this.rules)
    this.byModel.set(model, item)
    return item
  }

  private link(item: Item, key: Key): void {
    item.row = this.collection.row(key) as Item['row']
    this.byRow.set(item.row as object, item)
  }

  private docOf({ row }: Item): Doc | undefined {
    return row && this.collection.get(row.$key)
  }

  /** Carries a change of the array's side over. If the collection refuses it, the array is put back. */
  private write(store: () => void): void {
    if (this.isBusy) return
    const { stream } = this.collection.parts.runtime
    ko.ignoreDependencies(() =>
      stream.transaction(() => {
        // An outer transaction may yet be taken back, and a schema may have changed what was stored.
        stream.notifyLater(this.show)
        store()
      }),
    )
  }

  private storeEdit(item: Item): void {
    const before = item.data
    const doc = this.docOf(item)
    const after = item.read()
    if (!doc || !editsBetween(before, after).length) return
    // The collection may hold changes that the item has not been shown yet, so this is not simply `edited`.
    item.doc = replay(item.doc ?? doc, before, after)
    const key = doc[this.keyField] as Key
    const edited = replay(doc, before, after)
    const newKey = after[this.keyField]
    if (!isKey(newKey) || newKey === before[this.keyField] || newKey === key) {
      this.collection.update(key, () => ({ ...edited, [this.keyField]: key }))
      return
    }
    // The app has given the item an id, perhaps the server's.
    this.collection.remove(key)
    this.collection.insert(edited)
    this.link(item, newKey)
  }

  private storeArray(): void {
    const { collection, keyField } = this
    // An item whose document has just been removed is on its way out, and must not bring it back.
    const items = [...new Set(this.models())]
      .map((model) => this.itemOf(model))
      .filter((item) => !this.items.has(item) || this.docOf(item))
    const staying = new Set(items)
    const leaving = [...this.items].filter((item) => !staying.has(item))
    const present = items.map((item) => (this.items.has(item) ? this.docOf(item) : undefined))
    const taken = new Set(present.map((doc) => doc?.[keyField]))
    const positions = positionsFor(present.map((doc) => doc?.[ORDER_FIELD]))
    const docs = items.map((item, i): Doc => {
      if (present[i]) return { ...present[i], [ORDER_FIELD]: positions[i] }
      const data = item.read()
      const key = [data[keyField], item.row?.$key].find((key) => isKey(key) && !taken.has(key)) ?? randomId()
      taken.add(key)
      return { ...data, [keyField]: key, [ORDER_FIELD]: positions[i] }
    })
    for (const item of items) this.items.add(item)
    collection.remove(leaving.flatMap(({ row }) => (row && !taken.has(row.$key) ? row.$key : [])))
    collection.upsert(docs.filter((_doc, i) => present[i]?.[ORDER_FIELD] !== positions[i]))
    items.forEach((item, i) => present[i] ?? this.link(item, docs[i][keyField] as Key))
  }

  /** Makes the array equal to the collection, and then carries back what its subscribers wrote in answer. */
  private readonly show = (): void => {
    if (this.isBusy || this.isDisposed) return
    const answered: Item[] = []
    let models: Dictionary[] = []
    this.isBusy = true
    try {
      ko.ignoreDependencies(() => {
        const items = this.collection
          .find()
          .sort(byPlace(this.keyField))
          .map((doc) => this.showDocument(doc, answered))
        const shown = new Set(items)
        for (const item of this.items) if (!shown.has(item)) item.dispose()
        this.items = shown
        models = items.map(({ model }) => model)
        if (!this.holds(models)) this.array([...models, ...this.array.peek().filter(isDestroyed)])
      })
    } finally {
      this.isBusy = false
    }
    for (const item of answered) this.write(() => this.storeEdit(item))
    if (!this.holds(models)) this.write(() => this.storeArray())
  }

  private holds(models: readonly Dictionary[]): boolean {
    return sameItems(
      this.array.peek().filter((model) => !isDestroyed(model)),
      models,
    )
  }

  private showDocument(doc: Doc, answered: Item[]): Item {
    const key = doc[this.keyField] as Key
    let item = this.byRow.get(this.collection.row(key) as object)
    if (!item) {
      item = this.itemOf(collecting(undefined, () => this.rules.create(copy(doc))) as Dictionary)
      item.doc = doc
      this.link(item, key)
    }
    if (!this.items.has(item)) item.read()
    if (!equal(item.doc, doc) && item.show(doc)) answered.push(item)
    if (item.model._destroy === true) delete item.model._destroy
    return item
  }
}

/** `destroy` leaves an item in the array with a mark, which for the collection is a removal. */
function isDestroyed(model: unknown): boolean {
  return hasFields(model) && !!ko.unwrap(model._destroy)
}

/** A document that was inserted straight into the collection has no place yet, and goes last. */
function byPlace(keyField: string): (a: Doc, b: Doc) => number {
  const placeOf = (doc: Doc): number =>
    typeof doc[ORDER_FIELD] === 'number' ? doc[ORDER_FIELD] : Number.MAX_VALUE
  return (a, b) => placeOf(a) - placeOf(b) || compareKeys(a[keyField], b[keyField])
}
