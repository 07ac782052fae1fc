import { hasFields, isPlain, type Dictionary } from '../data/objects.js'
import { DepotError } from '../errors.js'
import { holdsData } from '../knockout.js'
import { copy } from './copy.js'
import { branches, fieldNames, fieldOf, type Marked } from './marks.js'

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

/** Fills new state with a store's `initial`. Lists and classes are left to `rehydrate`, which few apps need. */
export function hydrate(model: Marked, data: Dictionary): void {
  for (const key of fieldNames(model)) {
    if (!Object.hasOwn(data, key)) continue
    const field = fieldOf(model, key)
    const value = data[key]
    reportMisfit(field, value)
    const held = holdsData(field) ? field.peek() : field
    const isFilled = isModel(held) && isPlain(value)
    if (isFilled) hydrate(held, value)
    if (holdsData(field)) field(isFilled ? held : copy(value))
    else if (!isFilled && !branches.has(model) && typeof field !== 'function') model[key] = copy(value)
  }
}
