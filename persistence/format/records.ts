// The records on disk. docs/stored-format.md describes them, and a change here needs a new FORMAT.
import { isPlain } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { checksum } from './bytes.js'
import { damaged } from './damage.js'
import { tagOf } from './kinds.js'
import { pack } from './pack.js'
import { unpack } from './unpack.js'

export const FORMAT = 3

/** Encrypts under the database's own key. `context` says where the bytes belong, and is authenticated too. */
export interface Cipher {
  encrypt(bytes: Uint8Array, context: string): Uint8Array<ArrayBuffer>
  /** Throws for bytes that were not encrypted under this key and context. */
  decrypt(bytes: Uint8Array, context: string): Uint8Array<ArrayBuffer>
}

/** The database's key, wrapped in the app's. Storage looks only at its `id`. */
export interface WrappedKey {
  readonly id: string
}

/** A packed value with its checksum. */
export interface Sealed {
  readonly bytes: Uint8Array<ArrayBuffer>
  readonly sum: number
  /** The id of a file, `null` for one that could not be stored, or a value that IndexedDB clones. */
  readonly attachments: readonly unknown[]
}

/** What can be read of the head without a key. */
export interface Label {
  readonly format: number
  /** The app's version of its data. */
  readonly version: number
  /** Random, so that a database that was wiped and made again is known for another. */
  readonly id: string
  /** Random, and new after each `clear()`. Empty if there was none. */
  readonly cleared: string
  /** The last log entry that the snapshot takes in. */
  readonly seq: number
  readonly key?: WrappedKey
}

/** For each tab, the number of its last commit that is in the log. */
export type SavedCommits = ReadonlyMap<string, number>

/** Describes the snapshot. It is written with it, and at no other time. */
export interface Head extends Label {
  /** How many values each chunk holds. */
  readonly sizes: readonly number[]
  /** The bytes of all the chunks. */
  readonly weight: number
  readonly saved: SavedCommits
}

export function isLabel(record: unknown): record is Label {
  const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) >= 0
  return (
    isPlain(record) &&
    [record.format, record.version, record.seq].every(isCount) &&
    typeof record.id === 'string' &&
    typeof record.cleared === 'string'
  )
}

export function labelOf({ format, version, id, cleared, seq, key }: Label): Label {
  return { format, version, id, cleared, seq, key }
}

/** The label is the context of the head's body, so one checksum covers both. */
export function contextOf(label: Label): string {
  return JSON.stringify(labelOf(label))
}

export function fileIdsIn(record: Sealed): string[] {
  return record.attachments.filter((attachment) => typeof attachment === 'string')
}

export function seal(
  value: unknown,
  context: string,
  cipher: Cipher | undefined,
  idOf: (file: Blob) => string | null = () => null,
): Sealed {
  const packed = pack(value)
  const attachments = packed.attachments.map((attachment) => {
    if (attachment instanceof Blob) return idOf(attachment)
    if (!cipher) return attachment
    throw new DepotError(
      'BAD_DOCUMENT',
      `A ${tagOf(attachment)} cannot be encrypted. Take it out of the stored state.`,
    )
  })
  const whole = withFiles(context, attachments)
  const bytes = cipher ? cipher.encrypt(packed.bytes, whole) : packed.bytes
  return { bytes, sum: checksum(bytes, whole), attachments }
}

/** Returns the record if it is whole, and stands where it belongs. `name` is for the error. */
export function verified(record: unknown, context: string, name = context): Sealed {
  const { bytes, sum, attachments } = (record ?? {}) as Partial<Sealed>
  const isWhole =
    bytes instanceof Uint8Array &&
    Array.isArray(attachments) &&
    sum === checksum(bytes, withFiles(context, attachments))
  if (!isWhole) throw damaged(`${name} is missing or unreadable`)
  return record as Sealed
}

/** The value in a record that has been verified. */
export function unseal(
  record: Sealed,
  context: string,
  cipher: Cipher | undefined,
  files?: ReadonlyMap<string, Blob>,
): unknown {
  const bytes = cipher ? decrypt(cipher, record.bytes, withFiles(context, record.attachments)) : record.bytes
  const attachments = record.attachments.map((each) => (typeof each === 'string' ? files?.get(each) : each))
  return unpack({ bytes, attachments })
}

export function decrypt(cipher: Cipher, bytes: Uint8Array, context: string): Uint8Array<ArrayBuffer> {
  try {
    return cipher.decrypt(bytes, context)
  } catch {
    throw damaged('a record has been tampered with')
  }
}

function withFiles(context: string, attachments: readonly unknown[]): string {
  return [context, ...attachments.map((each) => (typeof each === 'string' ? each : ''))].join(' ')
}
