import { badArgument } from '../errors.js'
import { isGeneratedKey } from './generated-keys.js'
import { isItemPart, partOf, positionOf } from './item-paths.js'
import { getAt, getOwn, isPlain, mapAt, omit, type Dictionary } from './objects.js'

// The arrays that a collection's `lists` names. Their items have keys.

/** The key field of each list, by its dot path. */
export type Lists = Readonly<Dictionary<string | undefined>>

export const isPosition = (part: string): boolean => /^(0|[1-9]\d*)$/.test(part)

/** A path as `fields` and `lists` name it, without its items. */
export function declaredName(path: readonly string[]): string {
  return path.filter((part, i) => !isItemPart(part) && !(i > 0 && isPosition(part))).join('.')
}

/** Nothing unless the path is that of a list. */
export function keyFieldAt(lists: Lists | undefined, path: readonly string[]): string | undefined {
  const last = path.at(-1)
  if (!lists || last === undefined || isItemPart(last) || isPosition(last)) return undefined
  return getOwn(lists, declaredName(path)) as string | undefined
}

/** The parts that name a list's items, unless one has no key, or repeats a key. */
export function partsOf(list: unknown, keyField: string): string[] | undefined {
  if (!Array.isArray(list)) return undefined
  const parts = list.map((item) => partOf(item, keyField))
  return parts.includes(undefined) || new Set(parts).size < parts.length ? undefined : (parts as string[])
}

/** A path with each position in a list replaced by the item that is there. */
export function byItems(doc: unknown, path: readonly string[], lists: Lists | undefined): readonly string[] {
  if (!lists) return path
  return path.map((part, i) => {
    const keyField = isPosition(part) ? keyFieldAt(lists, path.slice(0, i)) : undefined
    return (keyField && partOf(getAt(doc, path.slice(0, i + 1)), keyField)) ?? part
  })
}

/** The reverse. Nothing if one of the items is not there. */
export function byPositions(doc: unknown, path: readonly string[]): string[] | undefined {
  const parts = path.map((part, i) => {
    if (!isItemPart(part)) return part
    const list = getAt(doc, path.slice(0, i))
    const position = Array.isArray(list) ? positionOf(list, part) : -1
    return position < 0 ? undefined : String(position)
  })
  return parts.includes(undefined) ? undefined : (parts as string[])
}

/** Changes each item of each list. What stays the same is shared. */
export function mapItems<T>(
  doc: T,
  lists: Lists | undefined,
  change: (item: Dictionary, keyField: string, list: string) => Dictionary,
): T {
  return Object.entries(lists ?? {}).reduce(
    (result, [name, keyField]) =>
      mapAt(result, name.split('.'), (item) =>
        isPlain(item) ? change(item, keyField as string, name) : item,
      ),
    doc,
  )
}

/** Gives each item the key that `replace` has for its generated one. */
export function withItemKeys<T>(
  doc: T,
  lists: Lists | undefined,
  replace: (key: string | number) => unknown,
): T {
  return mapItems(doc, lists, (item, keyField) => {
    const key = item[keyField] as string | number
    const next = isGeneratedKey(key) ? replace(key) : key
    if (next === key) return item
    return Object.freeze(
      next === undefined ? omit(item, (name) => name === keyField) : { ...item, [keyField]: next },
    )
  })
}

/** A document as a server gets it, which has yet to give keys to the new items. */
export function withoutNewKeys<T>(doc: T, lists: Lists | undefined): T {
  return withItemKeys(doc, lists, () => undefined)
}

export function checkLists(lists: unknown): void {
  const isName = (name: unknown): boolean => typeof name === 'string' && /^[^.]+$/.test(name)
  if (lists !== undefined && !(isPlain(lists) && Object.values(lists).every(isName)))
    throw badArgument(
      "A collection's lists",
      "the name of each array with its items' key field, as in { parts: 'id' }",
    )
}
