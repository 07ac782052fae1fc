import { equal } from '../data/equal.js'
import { getOwn, hasFields, isPlain, type Dictionary } from '../data/objects.js'
import { holdsData, ko, type Observable } from '../knockout.js'
import { capture } from './capture.js'
import { canCopy, copy } from './copy.js'
import { isModel, reportMisfit } from './hydrate.js'
import { branches, FIELDS, fieldNames, fieldOf, type Marked } from './marks.js'
import { renew } from './renew.js'

export type Factory = (data: never) => unknown

/** Factories laid out like the state. One serves a single instance, a list or a dictionary. */
export interface Classes {
  readonly [key: string]: Factory | Classes
}

type Maker = Factory | Classes | undefined

/** Tells a plain object that a factory made from a dictionary of them. */
const factoryMade = new WeakSet<object>()

/** Merges plain data into state, a branch of it, or one observable. Keys that the state does not have are ignored. */
export function rehydrate(state: object, data: object, classes?: Classes | Factory): void {
  // Data that is too deep is refused before any of it is written.
  capture(data)
  reportMisfit(state, data)
  ko.ignoreDependencies(() => {
    if (holdsData(state)) reviveInto(state, data, classes)
    else fill(state as Marked, data as Dictionary, classes, () => itemsOf(state))
  })
}

/** Makes an observable hold `data`, keeping the view models in it where it can. `listed` gives the state's list items. */
export function reviveInto(
  observable: Observable<unknown>,
  data: unknown,
  maker: Maker,
  listed?: () => unknown[],
): void {
  const live = observable.peek()
  // A selected item also stands in a list. It is pointed at, never written into.
  const items = listed && isPlain(data) ? listed() : []
  const twin = items.find((item) => equal(capture(item), data))
  if (twin || items.includes(live)) observable(twin ?? revive(undefined, data, maker))
  else if (maker || !equal(capture(live), data)) observable(revive(live, data, maker))
}

/** The items of the lists in a branch, or of one list. */
export function itemsOf(node: unknown): unknown[] {
  if (branches.has(node as object))
    return fieldNames(node as object).flatMap((key) => itemsOf(fieldOf(node as Marked, key)))
  const value = holdsData(node) ? node.peek() : undefined
  return Array.isArray(value) ? value : []
}

export function revive(live: unknown, data: unknown, maker: Maker): unknown {
  if (Array.isArray(data)) return reviveList(Array.isArray(live) ? live : [], data, maker)
  const isDictionary = isPlain(live) && !isModel(live) && !factoryMade.has(live)
  if (typeof maker === 'function' && !(isDictionary && isPlain(data))) return build(live, data, maker)
  if (!isPlain(data)) return copy(data)
  if (isModel(live)) return fill(live, data, maker)
  return Object.fromEntries(
    Object.entries(data).map(([key, value]) => {
      const old = getOwn(live, key)
      if (typeof maker === 'function') return [key, build(old, value, maker)]
      return [key, revive(old, value, getOwn(maker, key) as Maker)]
    }),
  )
}

function build(live: unknown, data: unknown, factory: Factory): unknown {
  if (data === null || data === undefined) return data
  if (isModel(live) && equal(capture(live), data)) return live
  const made = factory(copy(data) as never)
  if (isPlain(made)) factoryMade.add(made)
  return made
}

function fill(model: Marked, data: Dictionary, maker: Maker, listed?: () => unknown[]): Marked {
  // Lists go first, so that a selected item can be found in its list.
  const entries = Object.entries(data)
  if (listed) entries.sort(([, a], [, b]) => Number(Array.isArray(b)) - Number(Array.isArray(a)))
  for (const [key, value] of entries) {
    const slot = Object.getOwnPropertyDescriptor(model, key)
    if (!slot && (key in model || branches.has(model))) continue
    const field = fieldOf(model, key)
    const inner = getOwn(maker, key) as Maker
    reportMisfit(field, value)
    if (holdsData(field)) reviveInto(field, value, inner, listed)
    else if (branches.has(field as object) && isPlain(value) && typeof inner !== 'function')
      fill(field as Marked, value, inner, listed)
    else if (typeof field === 'function') continue
    else if (!slot || slot.writable) model[key] = revive(field, value, inner)
    else if (isModel(field)) refill(field, value, inner)
  }
  return model
}

/** Fills a model that cannot be replaced. A factory's work is moved into it. */
export function refill(model: Marked, data: unknown, maker: Maker): void {
  const made = typeof maker === 'function' ? (build(model, data, maker) as Marked) : undefined
  if (made) model[FIELDS]?.forEach((field, key) => void field(made[key]))
  else if (isPlain(data)) fill(model, data, maker)
}

/** Unchanged items keep their identity wherever they moved, and so does a model whose observables changed. */
function reviveList(live: unknown[], data: unknown[], maker: Maker): unknown[] {
  const spare = live.filter(hasFields).map((item) => ({ item, plain: capture(item) }))
  const take = (fits: (old: (typeof spare)[number]) => boolean): Marked | undefined => {
    const position = spare.findIndex(fits)
    return position < 0 ? undefined : spare.splice(position, 1)[0].item
  }
  const template = live.find((item) => isModel(item) && canCopy(item))
  return data
    .map((value) => take(({ item, plain }) => (!maker || isModel(item)) && equal(plain, value)))
    .map((unchanged, i) => {
      const value = data[i]
      if (unchanged) return unchanged
      if (typeof maker === 'function') return build(undefined, value, maker)
      if (!isPlain(value)) return copy(value)
      const model =
        take(({ item }) => canBecome(item, value)) ?? (copy(template, renew) as Marked | undefined)
      if (!model) return revive(undefined, value, maker)
      const blanks = Object.fromEntries(fieldNames(model).map((key) => [key, undefined]))
      return fill(model, { ...blanks, ...value }, maker)
    })
}

/** Bindings follow only observables, so a model whose other fields differ is another item. */
function canBecome(item: Marked, data: Dictionary): boolean {
  return (
    isModel(item) &&
    Object.keys(data).every((key) => {
      const field = fieldOf(item, key)
      return holdsData(field) || isModel(field) || equal(capture(field), data[key])
    })
  )
}
