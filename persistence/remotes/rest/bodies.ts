// What a write sends, and what its reply says of the document.
import { equal } from '../../../src/data/equal.js'
import { getOwn, isPlain, type Dictionary } from '../../../src/data/objects.js'
import type { Key } from '../../../src/stream/commit.js'

/**
 * The fields that differ, with `null` for a removed one. Top-level fields go whole, from `latest`, which means the
 * same to a server that merges deeply and to one that does not.
 */
export function changedFields(before: Dictionary, after: Dictionary, latest = after): Dictionary {
  return Object.fromEntries(namesChanged(before, after).map((name) => [name, getOwn(latest, name) ?? null]))
}

/** RFC 7396. */
export function mergePatch(before: Dictionary, after: Dictionary, latest: unknown = after): Dictionary {
  return Object.fromEntries(
    namesChanged(before, after).map((name) => {
      const old = getOwn(before, name)
      const value = getOwn(after, name)
      if (isPlain(old) && isPlain(value)) return [name, mergePatch(old, value, getOwn(latest, name))]
      return [name, (Array.isArray(value) ? getOwn(latest, name) : undefined) ?? value ?? null]
    }),
  )
}

function namesChanged(before: Dictionary, after: Dictionary): string[] {
  const names = new Set([...Object.keys(before), ...Object.keys(after)])
  return [...names].filter((name) => !equal(getOwn(before, name), getOwn(after, name)))
}

/** The places in a reply where a document may be, likeliest first. A field of our own document is no wrapper. */
export function candidatesIn(body: unknown, ours: Dictionary): Dictionary[] {
  if (Array.isArray(body)) return body.length === 1 ? body.filter(isPlain) : []
  if (!isPlain(body)) return []
  const objects = Object.keys(body).filter((name) => isPlain(body[name]) && !Object.hasOwn(ours, name))
  // Beside fields of ours, an object is a related document.
  const isDocument = Object.keys(ours).some((name) => Object.hasOwn(body, name) && !isPlain(body[name]))
  const usual = ['data', 'result', 'item', 'value', 'd'].filter((name) => isPlain(getOwn(body, name)))
  const wrappers = objects.length === 1 && !isDocument ? [...usual, ...objects] : usual
  const isOurs = (name: string): boolean => Object.hasOwn(ours, name) && (isDocument || isPlain(ours[name]))
  return [body, ...wrappers.filter((name) => !isOurs(name)).map((name) => body[name] as Dictionary)]
}

/** The key in a `Location` such as `/notes/5`, `/Flags('a')` or `/notes?id=eq.5`. */
export function keyInLocation(location: URL, list: URL, keyField: string, isText: boolean): Key | undefined {
  const lastOf = ({ pathname }: URL): string =>
    decodeURIComponent(/([^/]*?)(\.json)?\/?$/.exec(pathname)?.[1] ?? '')
  const last = lastOf(location)
  const [, quoted, bare] = /\((?:\w+=)?(?:'(.*)'|(.*))\)$/.exec(last) ?? []
  if (quoted) return quoted.replaceAll("''", "'")
  const parameter = location.searchParams.get(keyField)?.replace(/^eq\./, '')
  const text = bare ?? parameter ?? (last === lastOf(list) ? '' : last)
  if (!text) return undefined
  return !isText && Number.isSafeInteger(Number(text)) && String(Number(text)) === text ? Number(text) : text
}
