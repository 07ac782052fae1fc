import { changedStretch } from '../../../src/data/changed-stretch.js'
import { editsBetween, replay } from '../../../src/data/edits.js'
import { sameItems } from '../../../src/data/equal.js'
import { getOwn, hasFields, type Dictionary } from '../../../src/data/objects.js'
import { badArgument } from '../../../src/errors.js'
import { ko, spectate, type Disposable, type ObservableArray } from '../../../src/knockout.js'
import { collecting } from '../../../src/runtime/scope.js'
import { copy } from '../../../src/state/copy.js'
import { isKey, type Doc, type Key } from '../../../src/stream/commit.js'
import { MIRRORED, ORDER_FIELD, ORDER_IS_SENT } from '../../documents/flags.js'
import { compareKeys } from '../../queries/sort.js'
import type { Mirrored } from '../mirrored.js'
import { Side } from '../side.js'
import { Item, type ItemRules } from './item.js'
import { positionsFor, wholePositionsFor } from './positions.js'
import { RemovedItems, type RemovedItem } from './removed-items.js'
import { RoundTrips } from './round-trips.js'

export type Rules = Omit<ItemRules, 'array' | 'onEdit'> & { readonly order?: string }

/** An array of view models as one side of a mirror. Its work follows what has changed, on either side. */
export class ArrayMirror extends Side implements Disposable {
  /** The items that are in both the array and the collection. */
  private readonly items = new Set<Item>()
  /** The array as it was when it was last looked at. */
  private known: unknown[] = []
  /** Whether a document has come without a place. All get theirs at the array's next change. */
  private hasUnplaced = false
  private readonly byModel = new WeakMap<object, Item>()
  private readonly byHandle = new WeakMap<object, Item>()
  private readonly rules: ItemRules
  private readonly orderField: string
  private readonly removedItems: RemovedItems
  private readonly roundTrips: RoundTrips

  constructor(
    private readonly array: ObservableArray<unknown>,
    collection: Mirrored,
    { create, order, ...rules }: Rules,
  ) {
    super(collection)

    this.orderField = order ?? ORDER_FIELD
    collection.reserve(this.orderField)
    this.rules = {
      ...rules,
      array,
      create: (doc) => collecting(undefined, () => create(doc)),
      onEdit: (item) => this.store(() => this.storeEdit(item)),
    }
    this.roundTrips = new RoundTrips(collection, this.rules)
    this.removedItems = new RemovedItems(collection, (keys) =>
      this.attempt(() => this.store(() => collection.remove(keys))),
    )
  }

  start(): void {
    if (this.isDisposed) return
    const { collection } = this
    const { flags } = collection
    // Before the order was a local field, it was sent, and the server has it.
    const hasOrder = (key: Key): boolean => getOwn(collection.get(key), ORDER_FIELD) !== undefined
    if (!flags.has(MIRRORED) && collection.keys().some(hasOrder)) flags.add(ORDER_IS_SENT)
    this.listen(spectate(this.array, () => this.store(() => this.storeArray())))
    const known = this.array
      .peek()
      .filter(isLive)
      .map((model) => this.itemOf(model))
    if (this.takesOwnItems()) this.store(() => this.storeArray())
    else {
      // The items at hand serve the stored documents that have their keys.
      for (const item of known) {
        const doc = this.collection.get(item.read()[this.keyField] as Key)
        this.items.add(item)
        if (doc) this.link(item, doc)
      }
    }
    this.showAll()
  }

  override dispose(): void {
    super.dispose()
    for (const item of this.items) item.dispose()
  }

  protected show(keys: ReadonlySet<Key> | undefined): () => void {
    const { array, items, collection } = this
    const answered: Item[] = []
    let hasMoved = !keys
    const leave = (item: Item): void => {
      hasMoved ||= items.has(item)
      items.delete(item)
      item.dispose()
    }
    if (!keys) for (const item of items) if (!this.docOf(item)) leave(item)
    for (const key of keys ?? collection.keys()) {
      const doc = this.removedItems.isRemovalPostponed(key) ? undefined : collection.get(key)
      const old = this.byHandle.get(this.collection.knownHandle(key) ?? this)
      if (!doc && old) leave(old)
      if (!doc) continue
      const item = old ?? this.create(doc)
      hasMoved ||= !items.has(item) || item.place !== doc[this.orderField]
      // It may have been edited while it was out of the array.
      if (old && !items.has(item)) item.doc = replay(item.doc ?? doc, item.data, item.read())
      items.add(item)
      item.place = doc[this.orderField]
      this.hasUnplaced ||= typeof item.place !== 'number'
      const isBehind =
        !item.doc ||
        editsBetween(item.doc, doc).some(([[name]]) => name !== this.orderField || name in item.data)
      if (isBehind && item.show(doc)) answered.push(item)
      item.doc = doc
      if (item.model._destroy === true) delete item.model._destroy
    }
    if (hasMoved) {
      const models = [...items].sort(byPlace).map(({ model }) => model)
      const destroyed = array.peek().filter(isDestroyed)
      const isShown = sameItems(
        array.peek().filter((model) => !isDestroyed(model)),
        models,
      )
      this.known = isShown ? array.peek().slice() : [...models, ...destroyed]
      if (!isShown) array(this.known.slice())
    }
    // What the app's subscribers wrote meanwhile is carried back.
    return () => {
      for (const item of answered) this.store(() => this.storeEdit(item))
      if (this.hasMissedWrites && !sameItems(array.peek(), this.known)) this.store(() => this.storeArray())
    }
  }

  private itemOf(model: Dictionary): Item {
    const item = this.byModel.get(model) ?? new Item(model, this.rules)
    this.byModel.set(model, item)
    return item
  }

  private create(doc: Doc): Item {
    const item = this.itemOf(this.rules.create(copy(doc)))
    item.doc = doc
    item.read()
    this.link(item, doc)
    return item
  }

  private link(item: Item, doc: Doc): void {
    item.handle = this.collection.handleOf(doc)
    this.byHandle.set(item.handle, item)
  }

  private docOf({ handle }: Item): Doc | undefined {
    return handle && this.collection.get(handle.key)
  }

  private storeEdit(item: Item): void {
    const { collection, keyField } = this
    const before = item.data
    const doc = this.docOf(item)
    const after = item.read()
    const edits = editsBetween(before, after)
    // The collection may hold changes that the item has not been shown yet, so this is not simply `edited`.
    item.doc = replay(item.doc ?? doc ?? before, before, after)
    if (!doc || !edits.length) return
    const key = doc[keyField] as Key
    const edited = replay(doc, before, after)
    const newKey = after[keyField]
    this.roundTrips.check(edits, edited, after)
    if (!isKey(newKey) || newKey === before[keyField] || newKey === key) {
      collection.update(key, { ...edited, [keyField]: key })
      return
    }
    // The app has given the item an id, perhaps the server's.
    collection.removeBare(key)
    this.link(item, collection.insert(edited))
  }

  /** Finds the stretch of the array that has changed, by comparing references from both ends. */
  private storeArray(): void {
    const { known } = this
    const models = this.array.peek()
    const { start, end, oldEnd: knownEnd } = changedStretch(known, models)
    // `destroy` only marks an item, so a notice with no difference calls for a look at them all.
    const isStored =
      start < Math.max(end, knownEnd) && !this.hasUnplaced && this.storeStretch(start, end, knownEnd)
    if (!isStored) this.storeStretch(0, models.length, known.length)
    this.hasUnplaced = false
    if (start === known.length) for (let i = start; i < end; i++) known.push(models[i])
    else this.known = models.slice()
  }

  /** Returns false, having written nothing, if the places of the stretch's neighbours would have to change. */
  private storeStretch(start: number, end: number, knownEnd: number): boolean {
    const { collection, keyField, orderField, removedItems } = this
    const models = this.array.peek()
    const inside = [...new Set(models.slice(start, end).filter(isLive))].map((model) => this.itemOf(model))
    const wasInside = new Set(
      this.known.slice(start, knownEnd).map((model) => this.byModel.get(model as object)),
    )
    const neighbours = [models[start - 1], models[end]].map((model) => this.byModel.get(model as object))
    const isWhole = end - start === models.length
    if (!isWhole && inside.some((item) => this.items.has(item) && !wasInside.has(item))) return false
    if (!isWhole && [models[start - 1], models[end]].some(isDestroyed)) return false

    for (const item of inside)
      if (item.handle && item.doc && !this.items.has(item))
        collection.recall({ ...item.doc, [keyField]: item.handle.key })
    // An item whose document has just been removed is on its way out, and must not bring it back.
    const staying = inside.filter((item) => !this.items.has(item) || this.docOf(item))
    if (staying.length < inside.length) this.showAll()
    const present = staying.map((item) => (this.items.has(item) ? this.docOf(item) : undefined))
    const stays = new Set(staying)
    const leaving = [...wasInside].filter(
      (item): item is Item => !!item && this.items.has(item) && !stays.has(item),
    )
    const leavingNow = new Map(
      leaving.flatMap((item): [Key, RemovedItem][] => {
        const doc = this.docOf(item)
        return doc ? [[doc[keyField] as Key, { item, doc }]] : []
      }),
    )

    const taken = new Set<unknown>()
    const isFree = (key: unknown): key is Key =>
      isKey(key) &&
      !taken.has(key) &&
      (!this.collection.get(key) ||
        leavingNow.has(key) ||
        removedItems.isRemovalPostponed(key) ||
        !this.isShown(key))
    const docs = staying.map((item, i): Doc => {
      if (present[i]) return present[i]
      const { data: lastData, handle } = item
      const data = item.read()
      const key = [data[keyField], handle?.key].find(isFree)
      taken.add(key)
      // An item that returns, or takes over a key, keeps the fields that it does not know.
      const former = key === undefined ? undefined : (leavingNow.get(key) ?? removedItems.get(key))
      const formerData = former?.item === item ? lastData : former?.item.data
      const doc = former
        ? replay(former.doc, formerData, data)
        : { ...this.collection.get(key as Key), ...data }
      return key === undefined ? collection.withNewKey(doc) : { ...doc, [keyField]: key }
    })

    const [before, after] = neighbours.map((item) => (item ? [this.docOf(item)?.[orderField]] : []))
    const places = (orderField === ORDER_FIELD ? positionsFor : wholePositionsFor)([
      ...before,
      ...docs.map((doc) => doc[orderField]),
      ...after,
    ])
    if ((before.length && places.shift() !== before[0]) || (after.length && places.pop() !== after[0]))
      return false

    const placed = docs.map((doc, i) =>
      present[i] && doc[orderField] === places[i] ? doc : { ...doc, [orderField]: places[i] },
    )
    for (const item of leaving) {
      this.items.delete(item)
      item.dispose()
    }
    for (const item of staying) this.items.add(item)
    const keysBack = placed.flatMap((doc, i) => (present[i] ? [] : (doc[keyField] as Key)))
    removedItems.write([...leavingNow.values()], keysBack, () => {
      collection.upsert(placed.filter((doc, i) => doc !== present[i]))
      staying.forEach((item, i) => {
        item.place = places[i]
        if (present[i]) return
        // The document may have changes that this item has not been shown yet, such as a new key.
        item.doc = { ...placed[i], [keyField]: undefined, ...item.data, [orderField]: places[i] }
        this.link(item, this.collection.get(placed[i][keyField] as Key) as Doc)
      })
    })
    return true
  }

  private isShown(key: Key): boolean {
    return this.items.has(this.byHandle.get(this.collection.knownHandle(key) ?? this) as Item)
  }
}

/** `destroy` leaves an item in the array with a mark, which for the collection is a removal. */
function isDestroyed(model: unknown): boolean {
  return hasFields(model) && !!ko.unwrap(model._destroy)
}

function isLive(model: unknown): model is Dictionary {
  if (!hasFields(model)) throw badArgument('Each item of a mirrored array', 'an object')
  return !isDestroyed(model)
}

/** A document that was inserted straight into the collection has no place yet, and goes last. */
function byPlace(a: Item, b: Item): number {
  const placeOf = ({ place }: Item): number => (typeof place === 'number' ? place : Number.MAX_VALUE)
  return placeOf(a) - placeOf(b) || compareKeys(a.handle?.key, b.handle?.key)
}
