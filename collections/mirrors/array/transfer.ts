// Carries the difference between two fresh view models over to a live one, in place.
import { equal, sameItems } from '../../../src/data/equal.js'
import { hasFields, type Dictionary } from '../../../src/data/objects.js'
import { ko } from '../../../src/knockout.js'
import { fieldNames, fieldOf } from '../../../src/state/marks.js'

type PlainOf = (part: unknown) => unknown

const valueAt = (model: Dictionary, name: string): unknown => {
  const field = fieldOf(model, name)
  return ko.isObservable(field) ? field.peek() : field
}

export function writeField(model: Dictionary, name: string, value: unknown): void {
  const field = model[name]
  if (ko.isWriteableObservable(field)) field(value)
  else if (typeof field !== 'function') Reflect.set(model, name, value)
}

/** `earlier` is what `create` makes of the document that `live` shows, and `later` what it makes of the new one. */
export function transfer(live: Dictionary, earlier: Dictionary, later: Dictionary, plainOf: PlainOf): void {
  const isData = (name: string): boolean => !ko.isComputed(fieldOf(later, name)) && name !== '_destroy'
  const names = [...new Set([...fieldNames(earlier), ...fieldNames(later)])].filter(
    (name) => isData(name) && !equal(plainOf(valueAt(earlier, name)), plainOf(valueAt(later, name))),
  )
  const values = names.map((name) => {
    const value = updated(valueAt(live, name), valueAt(earlier, name), valueAt(later, name), plainOf)
    // knockout.mapping has an observable only for a field that the document had.
    if (!Object.hasOwn(live, name) && ko.isObservable(later[name])) live[name] = later[name]
    return value ?? (Array.isArray(valueAt(live, name)) && value === undefined ? [] : value)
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
}

/** What a field is to hold: its own objects where they can be brought up to date, and else the new ones. */
function updated(live: unknown, earlier: unknown, later: unknown, plainOf: PlainOf): unknown {
  if (Array.isArray(live) && Array.isArray(earlier) && Array.isArray(later))
    return updatedList(live, earlier, later, plainOf)
  // What `create` looks up, such as a select's option, is shared with other items, and is never written into.
  const isOwn =
    hasFields(live) && hasFields(earlier) && hasFields(later) && live !== earlier && live !== later
  if (!isOwn || Object.isFrozen(live) || isShared(live, earlier, later, plainOf)) return later
  transfer(live, earlier, later, plainOf)
  return live
}

/** An object that the user picked is not the one that `create` looks up, and differs from it. */
function isShared(live: Dictionary, earlier: Dictionary, later: Dictionary, plainOf: PlainOf): boolean {
  return (
    !equal(plainOf(live), plainOf(earlier)) && !fieldNames(later).some((name) => ko.isObservable(later[name]))
  )
}

/** An item is known by being unchanged, by its id, or else by its turn among the rest. */
function updatedList(live: unknown[], earlier: unknown[], later: unknown[], plainOf: PlainOf): unknown[] {
  const kept = live.filter((item) => !(hasFields(item) && ko.unwrap(item._destroy)))
  if (kept.length !== earlier.length) return later
  const idOf = (item: unknown): unknown => (hasFields(item) ? valueAt(item, 'id') : undefined)
  const spare = new Map(earlier.map((item, i) => [i, plainOf(item)]))
  const take = (fits: (i: number) => boolean): number | undefined => {
    for (const i of spare.keys()) if (fits(i) && spare.delete(i)) return i
    return undefined
  }
  return later
    .map((item) => plainOf(item))
    .map((plain) => take((i) => equal(spare.get(i), plain)))
    .map((found, at) => found ?? take((i) => idOf(earlier[i]) === idOf(later[at])))
    .map((i, at) => (i === undefined ? later[at] : updated(kept[i], earlier[i], later[at], plainOf)))
}
