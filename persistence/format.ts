// What is on disk. docs/stored-format.md describes it, and a change here needs a new FORMAT.
import type { Edit } from '../src/data/edits.js'
import { isPlain } from '../src/data/objects.js'
import { DepotError } from '../src/errors.js'
import type { Key } from '../src/stream/commit.js'

export const FORMAT = 1

/** A named map from keys to values: a collection, the state, or notes such as the outbox. */
export type Space = string
/** The whole content of a database. */
export type Image = Map<Space, Map<Key, unknown>>

export const STATE = 'state'
export const CONFLICTS = 'conflicts'
export const OUTBOX = 'outbox'
export const CHECKPOINTS = 'checkpoints'

export function documentsSpace(collection: string): Space {
  return `docs:${collection}`
}

export function collectionOf(space: Space): string | undefined {
  return space.startsWith('docs:') ? space.slice(5) : undefined
}

/** Describes the snapshot. It is written with it, and at no other time. */
export interface Head {
  readonly format: number
  /** The app's version of its data. */
  readonly version: number
  /** Random, so that a database that was wiped and made again is known for another. */
  readonly id: string
  /** Random, and new after each `clear()`. Empty if there was none. */
  readonly cleared: string
  /** The last log entry that the snapshot takes in. */
  readonly seq: number
  readonly chunks: number
  readonly weight: number
}

export interface Chunk {
  readonly space: Space
  readonly keys: readonly Key[]
  readonly values: readonly unknown[]
}

/** Sets a value, edits a document, or with neither removes the key. */
export interface Op {
  readonly space: Space
  readonly key: Key
  readonly value?: unknown
  readonly edits?: readonly Edit[]
  readonly movedFrom?: Key
}

/** The commits of one save. */
export interface LogEntry {
  readonly seq: number
  /** Of all the entries since the snapshot, this one included. */
  readonly weight: number
  readonly ops: readonly Op[]
}

/** An edit that the server has not acknowledged. */
export interface OutboxEntry {
  /** Unique, and the same each time that the edit is sent. */
  readonly id: string
  readonly collection: string
  readonly key: Key
  readonly before: Readonly<Record<string, unknown>> | undefined
  readonly after: Readonly<Record<string, unknown>> | undefined
}

export function damaged(part: string): DepotError {
  const mend = 'Nothing is written to it. Restore it, or call clear() to start afresh.'
  return new DepotError('DAMAGED', `The database is damaged: ${part}. ${mend}`)
}

const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) >= 0
const isKey = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number'
const fitsSpace = (space: Space, value: unknown): boolean =>
  space === STATE || (space.startsWith('written:') ? typeof value === 'number' : isPlain(value))

export function isHead(head: unknown): head is Head {
  return (
    isPlain(head) &&
    [head.format, head.version, head.seq, head.chunks, head.weight].every(isCount) &&
    typeof head.id === 'string' &&
    typeof head.cleared === 'string'
  )
}

export function isChunk(chunk: unknown): chunk is Chunk {
  if (!isPlain(chunk)) return false
  const { space, keys, values } = chunk
  return (
    typeof space === 'string' &&
    Array.isArray(keys) &&
    Array.isArray(values) &&
    keys.length === values.length &&
    keys.every((key, i) => isKey(key) && fitsSpace(space, values[i]))
  )
}

function isOp(op: unknown): boolean {
  if (!isPlain(op) || typeof op.space !== 'string' || !isKey(op.key)) return false
  const isEdit = (edit: unknown): boolean =>
    Array.isArray(edit) &&
    Array.isArray(edit[0]) &&
    edit[0].length > 0 &&
    edit[0].every((part) => typeof part === 'string')
  if ('edits' in op) return Array.isArray(op.edits) && op.edits.every(isEdit)
  return !('value' in op) || fitsSpace(op.space, op.value)
}

export function isLogEntry(entry: unknown): entry is LogEntry {
  return (
    isPlain(entry) &&
    isCount(entry.seq) &&
    isCount(entry.weight) &&
    Array.isArray(entry.ops) &&
    entry.ops.every(isOp)
  )
}
