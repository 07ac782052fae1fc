// Tells whether a server's document is an insert of ours, under a key that we have not been told.
import { equal } from '../../src/data/equal.js'
import { isGeneratedKey } from '../../src/data/generated-keys.js'
import { getOwn, isPlain } from '../../src/data/objects.js'
import { readDate, readNumber } from '../../src/data/text-values.js'
import type { Doc } from '../../src/stream/commit.js'

/** `lacksFields` is for a document that equals what was sent as far as it goes. */
export type Likeness = 'same' | 'lacksFields' | 'different'

export function likenessOf(sent: Doc, doc: Doc, keyField: string): Likeness {
  const names = Object.keys(sent).filter((name) => name !== keyField)
  const isShown = (value: unknown): boolean => !isNothing(value) && !(value instanceof Blob)
  const lacking = names.filter((name) => !Object.hasOwn(doc, name) && isShown(sent[name]))
  const shared = names.filter((name) => Object.hasOwn(doc, name))
  if (!shared.every((name) => isSameValue(sent[name], doc[name]))) return 'different'
  if (!lacking.length) return 'same'
  return shared.length ? 'lacksFields' : 'different'
}

const isNothing = (value: unknown): boolean => (value ?? '') === ''

/** A server may trim text, take empty text for `null`, write a number or a date its own way, and add to an object. */
export function isSameValue(sent: unknown, stored: unknown): boolean {
  if (equal(sent, stored) || (isNothing(sent) && isNothing(stored))) return true
  // The key of a new item in a list is not sent.
  if (isGeneratedKey(sent)) return true
  // A file comes back as its address, or as text.
  if (sent instanceof Blob || sent instanceof Uint8Array) return !isNothing(stored)
  if (Array.isArray(sent))
    return (
      Array.isArray(stored) &&
      sent.length === stored.length &&
      sent.every((item, i) => isSameValue(item, stored[i]))
    )
  if (isPlain(sent))
    return isPlain(stored) && Object.keys(sent).every((name) => isSameValue(sent[name], getOwn(stored, name)))
  if (typeof sent === 'string' && typeof stored === 'string' && sent.trim() === stored) return true
  if (typeof sent === 'boolean') return stored === Number(sent)
  const dateOf = (value: unknown): unknown => (typeof value === 'string' ? readDate(value) : value)
  if (dateOf(sent) instanceof Date) return equal(dateOf(sent), dateOf(stored))
  // Two texts that are one number, such as 1.1 and 1.10, may well be two codes.
  const [text, number] = typeof sent === 'string' ? [sent, stored] : [stored, sent]
  return (
    typeof text === 'string' &&
    (typeof number === 'bigint'
      ? String(number) === text
      : typeof number === 'number' && readNumber(text) === number)
  )
}
