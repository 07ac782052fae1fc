import { isPosition } from '../../../src/data/lists.js'
import { getOwn, isPlain } from '../../../src/data/objects.js'

export type Test = (value: unknown) => boolean

/** `hasItems` says that the value is an array whose items count too. One that is named by its position has none. */
type Visit = (value: unknown, hasItems: boolean) => boolean

/** Whether a path is one field that can be read without asking if it is the document's own. */
export function isSimple(path: string): boolean {
  return !path.includes('.') && !(path in Object.prototype)
}

/**
 * Whether any value at a dot path passes `test`. As in MongoDB, a path goes through every object in an
 * array, and a number may name a position. A missing field is tested as `undefined`.
 */
export function someAt(value: unknown, parts: readonly string[], test: Visit, depth = 0): boolean {
  if (depth === parts.length) return test(value, Array.isArray(value))
  const part = parts[depth]
  if (isPlain(value)) return someAt(getOwn(value, part), parts, test, depth + 1)
  if (!Array.isArray(value)) return test(undefined, false)
  const byPosition = isPosition(part)
  const isLast = depth + 1 === parts.length
  if (byPosition && (isLast ? test(value[+part], false) : someAt(value[+part], parts, test, depth + 1)))
    return true
  return value.some(
    (item) => isPlain(item) && (!byPosition || Object.hasOwn(item, part)) && someAt(item, parts, test, depth),
  )
}

/** The values at a dot path, with an array at its end giving its items. */
export function itemsAt(doc: unknown, parts: readonly string[]): unknown[] {
  const items: unknown[] = []
  someAt(doc, parts, (value, hasItems) => {
    if (hasItems) for (const item of value as unknown[]) items.push(item)
    else items.push(value)
    return false
  })
  return items
}

/** Builds tests of a subject from tests of the values at one path in it. */
export interface Reach {
  /** Passes if a value at the path does. */
  whole(test: Test): Test
  /** Passes also if an item of an array there does. */
  each(test: Test): Test
}

/** Inside `$elemMatch`, operators apply to the item itself. */
export const ITSELF: Reach = { whole: (test) => test, each: (test) => test }

export function reachOf(path: string): Reach {
  const parts = path.split('.')
  if (isSimple(path)) {
    return {
      whole: (test) => (doc) => test((doc as Record<string, unknown>)[path]),
      each: (test) => (doc) => {
        const value = (doc as Record<string, unknown>)[path]
        return test(value) || (typeof value === 'object' && Array.isArray(value) && value.some(test))
      },
    }
  }
  const whole =
    (test: Visit): Test =>
    (doc) =>
      someAt(doc, parts, test)
  return {
    whole,
    each: (test) => whole((value, hasItems) => test(value) || (hasItems && (value as unknown[]).some(test))),
  }
}

/** Reads a path as a MongoDB expression does: through an array it gives an array. */
export function expressionReader(path: string): (doc: unknown) => unknown {
  const step = (value: unknown, part: string): unknown => {
    if (!Array.isArray(value)) return isPlain(value) ? getOwn(value, part) : undefined
    return isPosition(part)
      ? value[+part]
      : value.map((item) => step(item, part)).filter((item) => item !== undefined)
  }
  const parts = path.split('.')
  return (doc) => parts.reduce<unknown>(step, doc)
}
