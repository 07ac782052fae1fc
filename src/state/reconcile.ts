// Brings data into live view models, and keeps the objects that the app may hold. It serves `initial`,
// `rehydrate`, stored state and the mirrors.
import { equal, sameItems } from '../data/equal.js'
import { getOwn, hasFields, isPlain, type Dictionary } from '../data/objects.js'
import { unlessThrown } from '../errors.js'
import { holdsData, ko, type Observable } from '../knockout.js'
import { capture } from './capture.js'
import { canCopy, copy } from './copy.js'
import { follow } from './follow.js'
import { idOf, pairItems } from './list-items.js'
import { branches, fieldNames, fieldOf, FIELDS, isModel, reportMisfit, type Marked } from './marks.js'
import { renew } from './renew.js'

export type Factory = (data: never) => unknown

/** Factories laid out like the state. One serves a single instance, a list or a dictionary. */
export interface Classes {
  readonly [key: string]: Factory | Classes
}

export type Maker = Factory | Classes | undefined

type PlainOf = (part: unknown) => unknown

/** How the next value is to be read. By default it is plain data, which is merged in. */
export interface Source {
  readonly maker?: Maker
  /** Gives the items of the state's lists. A selected one is pointed at, and never written into. */
  readonly listed?: () => unknown[]
  /** For new state: only the fields that exist are filled, and lists are taken as they are. */
  readonly isInitial?: boolean
  /**
   * Says that the next value is not data, but what a factory made of it. `earlier` is what that factory makes of
   * the data that is shown now, and only the difference between the two is carried over.
   */
  readonly made?: Made
}

interface Made {
  readonly earlier: unknown
  readonly plainOf: PlainOf
}

/** Tells a plain object that a factory made from a dictionary of them. */
const factoryMade = new WeakSet<object>()

/** What is to stand in the place of `live`: that itself, brought up to date, or else something new. */
function reconcile(live: unknown, next: unknown, source: Source): unknown {
  const { maker, made, isInitial } = source
  if (isInitial && !(isModel(live) && isPlain(next))) return copy(next)
  if (Array.isArray(next)) return reconcileList(Array.isArray(live) ? live : [], next, source)
  if (made) return canCarryOver(live, next, made) ? carryOver(live as Marked, next as Marked, made) : next
  const isDictionary = isPlain(live) && !isModel(live) && !factoryMade.has(live)
  if (typeof maker === 'function' && !(isDictionary && isPlain(next))) return build(live, next, maker)
  if (!isPlain(next)) return copy(next)
  if (isModel(live)) return fill(live, next, { maker, isInitial })
  return Object.fromEntries(
    Object.entries(next).map(([key, value]) => {
      const old = getOwn(live, key)
      if (typeof maker === 'function') return [key, build(old, value, maker)]
      return [key, reconcile(old, value, { maker: getOwn(maker, key) as Maker })]
    }),
  )
}

function reconcileList(live: unknown[], next: unknown[], { maker, made }: Source): unknown[] {
  if (made) {
    const { earlier, plainOf } = made
    const kept = live.filter((item) => !(hasFields(item) && ko.unwrap(item._destroy)))
    if (!Array.isArray(earlier) || kept.length !== earlier.length) return next
    return pairItems(earlier.map(plainOf), next.map(plainOf)).map((old, i) =>
      old === undefined
        ? next[i]
        : reconcile(kept[old], next[i], { made: { earlier: earlier[old], plainOf } }),
    )
  }
  const items = live.filter(hasFields).filter((item) => !maker || isModel(item))
  const shown = items.map((item) => capture(item))
  const isBuilt = typeof maker === 'function'
  const fits = (old: number, i: number): boolean =>
    isBuilt || equal(shown[old], next[i]) || canHold(items[old], next[i])
  const pairs = pairItems(shown, next, fits)
  const paired = new Set(pairs)
  const spare = new Set(items.filter((item, old) => !paired.has(old) && isModel(item)))
  const template = items.find((item) => isModel(item) && canCopy(item))
  return next.map((data, i) => {
    const old = pairs[i]
    const item = old === undefined ? undefined : items[old]
    if (old !== undefined && equal(shown[old], data)) return item
    if (isBuilt) return build(item, data, maker)
    if (!isPlain(data)) return copy(data)
    // With no factory, a new view model is one that has left the list, or else a copy of any.
    const model = item ?? [...spare].find((each) => canHold(each, data)) ?? copy(template, renew)
    if (!model) return reconcile(undefined, data, { maker })
    spare.delete(model)
    const blanks = Object.fromEntries(fieldNames(model).map((key) => [key, undefined]))
    return fill(model, { ...blanks, ...data }, { maker })
  })
}

/** Bindings follow only observables, so a model whose other fields differ cannot show the data. */
function canHold(item: Marked, data: unknown): boolean {
  const fits = ([key, value]: [string, unknown]): boolean => {
    const field = fieldOf(item, key)
    return holdsData(field) || isModel(field) || equal(capture(field), value)
  }
  return isModel(item) && isPlain(data) && Object.entries(data).every(fits)
}

/** Makes an observable hold `data`. */
export function reconcileInto(observable: Observable<unknown>, data: unknown, source: Source): void {
  const live = observable.peek()
  const items = isPlain(data) ? (source.listed?.() ?? []) : []
  const twin = items.find((item) => equal(capture(item), data))
  if (twin || items.includes(live)) observable(twin ?? reconcile(undefined, data, source))
  else if (source.maker || !equal(capture(live), data)) observable(reconcile(live, data, source))
}

/** Merges plain data into the fields of a view model or a branch. */
export function fill(model: Marked, data: Dictionary, source: Source): Marked {
  const entries = Object.entries(data)
  // Lists go first, so that a selected item can be found in its list.
  if (source.listed) entries.sort(([, a], [, b]) => Number(Array.isArray(b)) - Number(Array.isArray(a)))
  for (const [key, value] of entries) {
    const slot = Object.getOwnPropertyDescriptor(model, key)
    if (!slot && (key in model || branches.has(model) || source.isInitial)) continue
    const field = fieldOf(model, key)
    const inner = { ...source, maker: getOwn(source.maker, key) as Maker }
    reportMisfit(field, value)
    if (holdsData(field)) reconcileInto(field, value, inner)
    else if (branches.has(field as object) && isPlain(value) && typeof inner.maker !== 'function')
      fill(field as Marked, value, inner)
    else if (typeof field === 'function') continue
    else if (!slot || slot.writable) model[key] = reconcile(field, value, inner)
    else if (isModel(field)) refill(field, value, { ...inner, listed: undefined })
  }
  return model
}

/** Fills a model that cannot be replaced. A factory's work is moved into it. */
export function refill(model: Marked, data: unknown, source: Source): void {
  const { maker } = source
  const made = typeof maker === 'function' ? (build(model, data, maker) as Marked) : undefined
  if (made) model[FIELDS]?.forEach((field, key) => void field(made[key]))
  else if (isPlain(data)) fill(model, data, source)
}

/** The view model for some data: `live` if it is the same item and can show the data, or else the factory's. */
function build(live: unknown, data: unknown, factory: Factory): unknown {
  if (data === null || data === undefined) return data
  const shown = isModel(live) ? capture(live) : undefined
  if (equal(shown, data)) return live
  const later = factory(copy(data) as never)
  if (isPlain(later)) factoryMade.add(later)
  const isLive = isModel(live) && fieldNames(live).some((name) => holdsData(fieldOf(live, name)))
  if (!isLive || !equal(idOf(shown), idOf(data))) return later
  const earlier = unlessThrown(() => factory(copy(shown) as never))
  const plainOf: PlainOf = (part) =>
    capture(part, undefined, new Map([earlier, later].map((model) => [model, undefined])))
  if (reconcile(live, later, { made: { earlier, plainOf } }) !== live) return later
  // Private fields and closures cannot be written into.
  const result = capture(live)
  return equal(result, data) || equal(result, capture(later)) ? live : later
}

const valueAt = (model: Dictionary, name: string): unknown => {
  const field = fieldOf(model, name)
  return ko.isObservable(field) ? field.peek() : field
}

function changedNames(live: Marked, later: Marked, { earlier, plainOf }: Made): string[] {
  const before = earlier as Marked
  if (live[FIELDS]) for (const model of [before, later]) follow(model, true)
  const isData = (name: string): boolean => !ko.isComputed(fieldOf(later, name)) && name !== '_destroy'
  return [...new Set([...fieldNames(before), ...fieldNames(later)])].filter(
    (name) => isData(name) && !equal(plainOf(valueAt(before, name)), plainOf(valueAt(later, name))),
  )
}

function canCarryOver(live: unknown, later: unknown, made: Made): boolean {
  const { earlier, plainOf } = made
  // What a factory looks up, such as a select's option, is shared with other items, and is never written into.
  if (!hasFields(live) || !hasFields(earlier) || !hasFields(later) || live === earlier || live === later)
    return false
  if (Object.isFrozen(live) || Object.getPrototypeOf(earlier) !== Object.getPrototypeOf(later)) return false
  // An object that the user picked is not the one that the factory looks up, and differs from it.
  const isPicked =
    !equal(plainOf(live), plainOf(earlier)) && !fieldNames(later).some((name) => ko.isObservable(later[name]))
  const canShow = (name: string): boolean =>
    !Object.getOwnPropertyDescriptor(live, name)?.writable ||
    typeof live[name] === 'function' ||
    isModel(live[name])
  return !isPicked && changedNames(live, later, made).every(canShow)
}

/** Makes on `live` the change between two fresh view models. */
export function carryOver(live: Marked, later: Marked, made: Made): Marked {
  const names = changedNames(live, later, made)
  const values = names.map((name) => {
    const held = valueAt(live, name)
    const earlier = valueAt(made.earlier as Marked, name)
    const value = reconcile(held, valueAt(later, name), { made: { ...made, earlier } })
    // knockout.mapping has an observable only for a field that the document had.
    if (!Object.hasOwn(live, name) && ko.isObservable(later[name])) live[name] = later[name]
    // A child that the factory made may refer to its parent.
    for (const child of [value].flat().filter(hasFields))
      for (const key of fieldNames(child)) if (valueAt(child, key) === later) writeField(child, key, live)
    return value === undefined && Array.isArray(held) ? [] : value
  })
  const write = (name: string, i: number): void => {
    const held = valueAt(live, name)
    const value = values[i]
    const isSame =
      Array.isArray(held) && Array.isArray(value) ? sameItems(held, value) : Object.is(held, value)
    if (!isSame) writeField(live, name, value)
  }
  names.forEach(write)
  // One select may have reset another that depends on it.
  names.forEach((name, i) => (valueAt(live, name) ?? null) === null && write(name, i))
  return live
}

export function writeField(model: Dictionary, name: string, value: unknown): void {
  const field = model[name]
  if (ko.isWriteableObservable(field)) field(value)
  else if (typeof field !== 'function') Reflect.set(model, name, value)
}
