import { hasFields, isPlain, type Dictionary } from '../data/objects.js'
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

/** Fills new state with a store's `initial`. Lists and classes are left to `rehydrate`, which few apps need. */
export function hydrate(model: Marked, data: Dictionary): void {
  for (const key of fieldNames(model)) {
    if (!Object.hasOwn(data, key)) continue
    const field = fieldOf(model, key)
    const value = data[key]
    const held = holdsData(field) ? field.peek() : field
    const isFilled = isModel(held) && isPlain(value)
    if (isFilled) hydrate(held, value)
    if (holdsData(field)) field(isFilled ? held : copy(value))
    else if (!isFilled && !branches.has(model) && typeof field !== 'function') model[key] = copy(value)
  }
}
