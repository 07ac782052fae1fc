import { isGeneratedKey } from '../../../src/data/generated-keys.js'
import type { Question } from '../../../src/runtime/demand.js'
import type { Doc, Key } from '../../../src/stream/commit.js'
import { acknowledgedSince } from '../cache/acknowledged.js'
import { documentsOf, keysOf, type Parts } from '../cache/parts.js'

// Law 14: a page is the server's answer, with this user's edits on top.

/** A server's answer, as it is stored. */
export interface StoredPage {
  readonly keys: readonly Key[]
  readonly total?: number | undefined
  readonly more: boolean
  /** How many edits had been acknowledged when it was asked for. */
  readonly acknowledged: number
}

/** `page` begins at `offset`. `shown` gives a document that has left the cache since it was on screen. */
export function withEditsOnTop(
  parts: Parts,
  collection: string,
  given: Question,
  page: StoredPage,
  offset: number,
  shown: (key: Key) => Doc | undefined,
): { docs: Doc[]; added: number } {
  const documents = documentsOf(parts, collection)
  const question = withNewKeysLast(given, documents.key)
  const former = keysOf(parts, collection)
  const befores = editedSince(parts, collection, page.acknowledged)
  const keys = new Set(page.keys)
  const now = (key: Key): Doc | undefined =>
    documents.get(key) ?? (former.isAbsent(key) ? shown(key) : undefined)
  if (!befores.size) return { docs: page.keys.flatMap((key): Doc[] => [now(key) ?? []].flat()), added: 0 }

  // Where the server had each row. One whose edit it has seen already is at its new place.
  const asListed = page.keys.flatMap((key): Doc[] => [befores.get(key) ?? now(key) ?? []].flat())
  const unedited = page.keys.flatMap((key): Doc[] => (befores.has(key) ? [] : [now(key) ?? []].flat()))
  const ends = unedited.length ? asListed : [...asListed].sort((a, b) => question.compare(a, b))
  const isInside = (doc: Doc): boolean => {
    if (!ends.length) return offset === 0 || offset === page.total
    return (
      (offset === 0 || question.compare(doc, ends[0]) >= 0) &&
      (!page.more || question.compare(doc, ends[ends.length - 1]) <= 0)
    )
  }

  const moved = new Map<Key, Doc | undefined>()
  let added = 0
  for (const [key, before] of befores) {
    const doc = now(key)
    const hadMatched = !!before && question.matches(before)
    // The server's search may find more than ours does, so a listed row leaves only if the edit has ended its match.
    const matches = !!doc && (question.matches(doc) || (keys.has(key) && !hadMatched))
    added += Number(matches) - Number(keys.has(key) || (hadMatched && !isInside(before)))
    const staysInPlace = matches && keys.has(key) && (!before || question.compare(before, doc) === 0)
    if (!staysInPlace) moved.set(key, matches && isInside(doc) ? doc : undefined)
  }
  const docs = page.keys.flatMap((key): Doc[] => (moved.has(key) ? [] : [now(key) ?? []].flat()))
  for (const doc of moved.values()) {
    if (!doc) continue
    const position = docs.findIndex((other) => question.compare(doc, other) < 0)
    docs.splice(position < 0 ? docs.length : position, 0, doc)
  }
  return { docs, added }
}

/** A temporary number is negative, but the server will give a key above all others. So it is ordered as that will be. */
function withNewKeysLast(question: Question, keyField: string): Question {
  const asStored = (doc: Doc): Doc => {
    const key = doc[keyField]
    return typeof key === 'number' && isGeneratedKey(key)
      ? { ...doc, [keyField]: Number.MAX_SAFE_INTEGER + key }
      : doc
  }
  return { ...question, compare: (a, b) => question.compare(asStored(a), asStored(b)) }
}

/** The documents with edits that a page may not know of, each as it was before the first of those. */
function editedSince(parts: Parts, collection: string, count: number): Map<Key, Doc | undefined> {
  const { outbox } = parts.storage
  const befores = new Map<Key, Doc | undefined>()
  for (const { key, before } of acknowledgedSince(parts, collection, count) ?? [])
    if (!befores.has(key)) befores.set(key, before)
  for (const key of outbox.keysIn(collection))
    if (!befores.has(key)) befores.set(key, outbox.baseOf(collection, key))
  return befores
}
