import { editsBetween, withEdits } from '../../src/data/edits.js'
import { entryOf, isPlain } from '../../src/data/objects.js'
import type { Key } from '../../src/stream/commit.js'
import {
  collectionOf,
  damaged,
  isLogEntry,
  type Image,
  type LogEntry,
  type Op,
  type Space,
} from '../format.js'
import { freeze } from '../values.js'

/** A value for a key in a space. `undefined` removes it. */
export interface Put {
  readonly space: Space
  readonly key: Key
  readonly after: unknown
  readonly movedFrom?: Key
}

/** A put that has been made, with what it replaced. */
export interface Item extends Put {
  readonly before: unknown
}

export function imageOf(content: readonly Put[]): Image {
  const image: Image = new Map()
  for (const { space, key, after } of content) entryOf(image, space, () => new Map()).set(key, after)
  return image
}

/** Only the changed fields of a document go into the log. */
export function opOf({ space, key, before, after, movedFrom }: Item): Op {
  if (after === undefined) return { space, key }
  const isEdit = isPlain(before) && isPlain(after) && collectionOf(space)
  const op = isEdit ? { space, key, edits: editsBetween(before, after) } : { space, key, value: after }
  return movedFrom === undefined ? op : { ...op, movedFrom }
}

export function valueAfter(op: Op, current: unknown): unknown {
  if (!op.edits) return op.value
  if (!isPlain(current))
    throw damaged(`the log edits ${JSON.stringify(op.key)} in ${op.space}, which is not there`)
  return withEdits(current, op.edits)
}

/** Checks that entries read from disk are sound, and follow `seq` without a gap. */
export function checkEntries(entries: readonly unknown[], seq: number): LogEntry[] {
  return entries.map((entry, i) => {
    if (isLogEntry(entry) && entry.seq === seq + i + 1) return freeze(entry)
    throw damaged(`log entry ${seq + i + 1} is missing or unreadable`)
  })
}
