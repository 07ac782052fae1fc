import { hasFields, isPlain, type Dictionary } from '../data/objects.js'
import { DepotError } from '../errors.js'
import { holdsData, type Observable } from '../knockout.js'

/** A method under this symbol gives an instance's stored form, in place of `toJSON`. */
export const SERIALIZE: unique symbol = Symbol.for('knockout-depot.serialize')

// The state tree knows tracked instances and machines by these marks alone, so an app that uses
// neither does not carry their code.

/** On a tracked instance: the observable behind each field. */
export const FIELDS: unique symbol = Symbol()
/** On a tracked instance: the function that tracks a copy of it. */
export const TRACK: unique symbol = Symbol()
/** On a machine: the observable that holds its value. */
export const HOLDER: unique symbol = Symbol()

export interface Marked extends Dictionary {
  [FIELDS]?: Map<string, Observable<unknown>>
  [TRACK]?: (instance: object) => object
  [HOLDER]?: Observable<unknown>
  [SERIALIZE]?: unknown
}

/** The branches of every state tree, and the view models adopted as one, each with where it stands. */
export const branches = new WeakMap<
  object,
  { readonly path: string; readonly report: (error: unknown) => void }
>()

/** A field as Knockout sees it: the observable behind it, if it has one. */
export function fieldOf(object: Marked, key: string): unknown {
  const value = object[FIELDS]?.get(key) ?? object[key]
  return (value as Marked | undefined)?.[HOLDER] ?? value
}

/** The names of an object's fields, without the notes that knockout.mapping keeps among them. */
export function fieldNames(object: object): string[] {
  return Object.keys(object).filter((key) => key !== '__ko_mapping__')
}

export function serializerOf(object: Marked): (() => unknown) | undefined {
  return [object[SERIALIZE], object.toJSON].find((method) => typeof method === 'function') as () => unknown
}

/** A model is written into. Anything else is data, and is replaced. */
export function isModel(value: unknown): value is Marked {
  if (!hasFields(value)) return false
  return (
    !isPlain(value) || branches.has(value) || fieldNames(value).some((key) => holdsData(fieldOf(value, key)))
  )
}

/** Reports data that is meant for a branch, and none of which the branch can take. */
export function reportMisfit(target: unknown, data: unknown): void {
  const place = branches.get(target as object)
  if (!place || data === undefined || data === null) return
  if (hasFields(data)) {
    // Keys that are simply unknown are ignored: they may be of an older version, or of a later module.
    const hasKeys = Object.keys(data).some((key) => !(key in Object.prototype))
    if (!place.path || !hasKeys || Object.keys(target as object).length) return
  }
  const message = `state${place.path && '.'}${place.path} is a branch, and takes only its own keys. For a dictionary or a list, use ko.observable().`
  // Later, since nobody can be listening to a store that is being made.
  queueMicrotask(() => place.report(new DepotError('BAD_ARGUMENT', message)))
}
