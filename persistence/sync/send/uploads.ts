import type { Edit } from '../../../src/data/edits.js'
import { equal } from '../../../src/data/equal.js'
import { getAt, getOwn, isPlain, omit } from '../../../src/data/objects.js'
import { filesIn } from '../../format/values.js'
import { BUILT_IN } from '../../remotes/remote.js'
import { putOf, type OutboxEntry } from '../../replica/outbox-entry.js'
import { remoteOf, type Parts } from '../cache/parts.js'

// A multipart form has only text: no `null`, no empty list, and no types inside a nested value. So the fields that it
// would change go as JSON, in an entry of their own.

/** The id of the entry that has been split off from this one. */
export const splitId = (id: string): string => `${id}+`

/** Returns whether it has changed the outbox. */
export function splitUpload(parts: Parts, entry: OutboxEntry): boolean {
  const { storage } = parts
  const { id, at, order, collection, key, value, edits = [] } = entry
  if (entry.isCorrection) return dropNeedless(parts, entry)
  if (!remoteOf(parts, collection)[BUILT_IN]?.sendsForms || entry.command || !filesIn(value ?? edits).size)
    return false
  const { after = {} } = storage.outbox.whole(entry)
  const names = value ? Object.keys(value) : edits.map(([[name]]) => name)
  const hasFile = (name: string): boolean => filesIn(getOwn(after, name)).size > 0
  const inexact = names.filter((name) => !hasFile(name) && !fitsForm(getOwn(after, name)))
  if (!inexact.length || (value && entry.sentValue)) return false
  const second = { id: splitId(id), at, collection, key }
  // A new document may need its file, so it goes whole, and is corrected afterwards.
  const puts: OutboxEntry[] = value
    ? [
        { ...entry, sentValue: omit(value, (name) => inexact.includes(name)) },
        {
          ...second,
          order: order + 0.25,
          isCorrection: true,
          edits: inexact.map((name): Edit => [[name], value[name]]),
        },
      ]
    : [
        { ...second, order: order - 0.25, edits: edits.filter(([[name]]) => !hasFile(name)) },
        { ...entry, edits: edits.filter(([[name]]) => hasFile(name)) },
      ]
  storage.write(puts.map(putOf))
  return true
}

function fitsForm(value: unknown): boolean {
  if (typeof value === 'string') return !/[\r\n]/.test(value)
  return value instanceof Date || ['number', 'bigint', 'boolean'].includes(typeof value)
}

/** What the server has stored as it was meant needs no correction, though it may have added to it. */
function dropNeedless(parts: Parts, entry: OutboxEntry): boolean {
  const { before } = parts.storage.outbox.whole(entry)
  const edits = entry.edits?.filter(([path, value]) => !contains(getAt(before, path), value))
  parts.storage.write([putOf({ ...entry, edits, isCorrection: undefined })])
  return true
}

function contains(stored: unknown, meant: unknown): boolean {
  if (Array.isArray(meant))
    return (
      Array.isArray(stored) &&
      stored.length === meant.length &&
      meant.every((item, i) => contains(stored[i], item))
    )
  if (isPlain(meant))
    return isPlain(stored) && Object.keys(meant).every((name) => contains(stored[name], meant[name]))
  return equal(stored ?? null, meant ?? null)
}
