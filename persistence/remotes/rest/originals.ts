// A write may carry values that nobody has edited: a PUT has them all, and a PATCH those beside an edit inside one
// field. The collection has them in its own types, which lose a date's offset or a decimal's last digits. So the
// server's document is read, and they go back as it has them.
import { equal } from '../../../src/data/equal.js'
import { typeAt, type FieldTypes } from '../../../src/data/field-types.js'
import { getOwn, isPlain, joinPath, type Dictionary } from '../../../src/data/objects.js'
import { Digits } from '../json.js'

/** Whether some fields hold an unedited value that may not be in the server's own form. */
export function hasConverted(
  fields: Dictionary,
  before: Dictionary,
  types: FieldTypes,
  areNumbersOdd: boolean,
): boolean {
  const isConverted = (value: unknown, old: readonly unknown[], path: string): boolean => {
    if (Array.isArray(value)) return value.some((item) => isConverted(item, old.flat(), path))
    if (isPlain(value))
      return Object.entries(value).some(([name, field]) =>
        isConverted(
          field,
          old.map((each) => getOwn(each, name)),
          joinPath(path, name),
        ),
      )
    if (!old.some((each) => equal(each, value))) return false
    if (typeof value === 'number')
      return !!typeAt(types, path) || areNumbersOdd || /\d{15}/.test(String(value).replace('.', ''))
    return value instanceof Date || (typeof value === 'bigint' && !!typeAt(types, path))
  }
  return isConverted(fields, [before], '')
}

/** Whether JSON has a number that JavaScript would write in another way, such as 1.50. */
export function hasOddNumbers(json: string): boolean {
  return /\d\.\d*0\s*[,\]}]/.test(json)
}

/** What each text in a server's document is sent as, where that is something else. */
export function conversionsIn(
  theirs: unknown,
  ours: unknown,
  found = new Map<string, unknown>(),
): Map<string, unknown> {
  if (typeof theirs === 'string' && theirs !== ours) found.set(theirs, ours)
  else if (typeof theirs === 'object' && theirs)
    for (const [name, field] of Object.entries(theirs)) conversionsIn(field, getOwn(ours, name), found)
  return found
}

/** A body with each value in the form that it has in `original`, if it is the same value there. */
export function withOriginals(
  body: unknown,
  original: Dictionary,
  conversions: ReadonlyMap<string, unknown>,
): unknown {
  const sentAs = (value: unknown): unknown => {
    if (value instanceof Digits) return Number(value.text)
    return typeof value === 'string' ? conversions.get(value) : undefined
  }
  const restore = (value: unknown, candidates: readonly unknown[]): unknown => {
    // An item may have moved.
    if (Array.isArray(value))
      return value.map((item, i) =>
        restore(
          item,
          candidates.flatMap((list): unknown[] =>
            Array.isArray(list) ? [list[i], ...(list as unknown[])] : [],
          ),
        ),
      )
    if (!isPlain(value))
      return candidates.find((each) => each !== undefined && sentAs(each) === value) ?? value
    const isWrapper = (name: string): boolean =>
      value === body && !Object.hasOwn(original, name) && isPlain(value[name])
    return Object.fromEntries(
      Object.entries(value).map(([name, field]) => [
        name,
        restore(field, isWrapper(name) ? candidates : candidates.map((each) => getOwn(each, name))),
      ]),
    )
  }
  return restore(body, [original])
}
