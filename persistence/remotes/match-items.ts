import { generateKey, isGeneratedKey } from '../../src/data/generated-keys.js'
import type { Lists } from '../../src/data/lists.js'
import { getOwn, isPlain, joinPath, type Dictionary } from '../../src/data/objects.js'
import { keysAt } from '../../src/keys/former-keys.js'
import { isKey, type Doc, type Key } from '../../src/stream/commit.js'
import { likenessOf } from './echo.js'
import type { RemoteEdit } from './remote.js'

// Finds our new items again in the lists of a server's document, which has given them keys of its own, or none.

interface Matched {
  /** The server's document, in which every item has a key. */
  readonly doc: Doc
  /** The keys that the server has given, by the generated ones. */
  readonly replaced: Map<Key, Key>
}

/**
 * `isAnswer` says that `theirs` is the server's copy of `ours`, and `ifAlike` that it may be. Otherwise only items
 * without keys are looked for.
 */
export function matchItems(
  ours: Doc | undefined,
  theirs: Doc,
  lists: Lists | undefined,
  isAnswer: boolean | 'ifAlike' = false,
): Matched {
  const replaced = new Map<Key, Key>()
  if (!lists) return { doc: theirs, replaced }
  const leadsToList = (name: string): boolean =>
    Object.keys(lists).some((list) => `${list}.`.startsWith(`${name}.`))

  function visit(own: unknown, other: unknown, name: string): unknown {
    const keyField = getOwn(lists, name) as string | undefined
    if (keyField && Array.isArray(other) && other.every(isPlain))
      return inList(Array.isArray(own) ? own.filter(isPlain) : [], other, name, keyField)
    return isPlain(other) ? inFields(own, other, name) : other
  }

  function inFields(own: unknown, other: Dictionary, name: string): Dictionary {
    const fields = Object.entries(other).map(([field, value]) => {
      const path = joinPath(name, field)
      return [field, leadsToList(path) ? visit(getOwn(own, field), value, path) : value] as const
    })
    return Object.fromEntries(fields)
  }

  function inList(own: Dictionary[], other: Dictionary[], name: string, keyField: string): Dictionary[] {
    const byKey = new Map(own.map((item) => [item[keyField], item]))
    const listed = new Set(other.map((item) => item[keyField]))
    const open = own.filter((item) => isGeneratedKey(item[keyField]) && !listed.has(item[keyField]))
    const strangers = other.filter(
      (item) => !isKey(item[keyField]) || (isAnswer && !byKey.has(item[keyField])),
    )
    const pairs = new Map<Dictionary, Dictionary>()
    for (const item of strangers) {
      const position = open.findIndex((each) => likenessOf(each, item, keyField) !== 'different')
      if (position >= 0) pairs.set(item, open.splice(position, 1)[0])
    }
    // The server may have changed a field of the one item that is left on each side.
    const left = strangers.filter((item) => !pairs.has(item))
    if (isAnswer === true && left.length === 1 && open.length === 1) pairs.set(left[0], open[0])
    return other.map((item) => {
      const match = pairs.get(item)
      const key = item[keyField]
      if (match && isKey(key)) replaced.set(match[keyField] as Key, key)
      const fields = inFields(match ?? byKey.get(key), item, name)
      return isKey(key) ? fields : { ...fields, [keyField]: match?.[keyField] ?? generateKey(false) }
    })
  }

  return { doc: inFields(ours, theirs, ''), replaced }
}

/** The generated keys of the items that an edit adds. */
export function newItemKeys(
  { before, after }: Pick<RemoteEdit, 'before' | 'after'>,
  lists: Lists | undefined,
): Key[] {
  const keysIn = (doc: Doc | undefined): Key[] =>
    Object.entries(lists ?? {}).flatMap(([name, keyField]) =>
      keysAt(doc, [...name.split('.'), keyField as string]),
    )
  const old = new Set(keysIn(before))
  return keysIn(after).filter((key) => isGeneratedKey(key) && !old.has(key))
}
