import { entryOf } from '../../src/data/objects.js'
import type { Connection } from '../database/connection.js'
import type { Disk, Records } from '../database/disk.js'
import { joinBytes } from '../format/bytes.js'
import { isDamage } from '../format/damage.js'
import type { Label, SavedCommits, Sealed, WrappedKey } from '../format/records.js'
import type { Unsaved } from '../replica/replay.js'
import type { Codec } from './codec.js'

/** Chromium hands a larger value over in several steps, for which a page that is leaving has no time. */
const PIECE_BYTES = 60_000

/** A tab, the number of its last parked commit, and the position of a piece or the id of a file. */
type ParkedKey = [tab: string, number: number, part: number | string]

interface FirstPiece extends Sealed {
  readonly cleared: string
  readonly version: number
  readonly at: number
  /** The key that it is under. Straight after a `clear()`, the database has none. */
  readonly key?: WrappedKey
}

export interface Parked {
  /** Oldest first. */
  readonly commits: Unsaved[]
  /** Made by a version of the app whose data has been migrated since. */
  readonly outdated: Unsaved[]
  unreadable: number
}

export const nothingParked = (): Parked => ({ commits: [], outdated: [], unreadable: 0 })

const contextFor = (tab: string, number: number): string => `parked ${tab} ${number}`

/** Stores a tab's unsaved commits without reading first. Whoever reads next puts them into the log. */
export function park(connection: Connection, commits: readonly Unsaved[], label: Label, codec: Codec): void {
  const { tab, number } = commits[commits.length - 1]
  const { bytes, ...rest } = codec.encode(
    commits.map((commit) => ({ ...commit, queued: [] })),
    contextFor(tab, number),
  )
  const about = { ...rest, cleared: label.cleared, version: label.version, key: label.key, at: Date.now() }
  const pieces: [ParkedKey, unknown][] = []
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
    pieces.push([
      [tab, number, start],
      { ...(start === 0 && about), bytes: bytes.slice(start, start + PIECE_BYTES) },
    ])
  }
  connection.putAtOnce('parked', pieces)
  const isJson = rest.attachments.every((each) => each === null || typeof each === 'string')
  if (isJson) connection.spareParking.put([tab, number, 0], { ...about, bytes })
  // Apart and afterwards, so that a file which is slow or unreadable cannot take the rest with it.
  for (const [id, record] of codec.files.recordsAtOnce(codec.named, codec.cipher)) {
    connection.putAtOnce('parked', [[[tab, number, id], record]])
  }
}

/** The keys of the records that a `clear()` with this token removes. What was written after that call stays. */
export function parkedBefore(records: Records, token: string | undefined): IDBValidKey[] {
  const groupOf = (key: IDBValidKey): string => JSON.stringify([key].flat().slice(0, 2))
  const later = records.filter(
    ([, value]) => token && (value as Partial<FirstPiece> | undefined)?.cleared === token,
  )
  const spared = new Set(later.map(([key]) => groupOf(key)))
  return records.map(([key]) => key).filter((key) => !spared.has(groupOf(key)))
}

/** A key for reading what is parked in a database that has none of its own. */
export function keyOfParked(records: Records, { cleared }: Label): WrappedKey | undefined {
  const pieces = records.map(([, value]) => value as Partial<FirstPiece> | undefined)
  return pieces.find((piece) => piece?.key && piece.cleared === cleared)?.key
}

/** Decodes what is parked, is not in the log yet, and is not `ownTab`'s, which has it in memory. */
export async function unpark(
  disk: Disk,
  records: Records,
  { label, saved, ownTab }: { label: Label; saved: SavedCommits; ownTab: string },
  codec: Codec,
): Promise<Parked> {
  const groups = new Map<string, { pieces: FirstPiece[]; files: (Blob | undefined)[] }>()
  for (const [key, value] of records) {
    const [tab, number, part] = Array.isArray(key) ? (key as ParkedKey) : ['', 0, 0]
    if (tab === ownTab || number <= (saved.get(tab) ?? 0)) continue
    const group = entryOf(groups, contextFor(tab, number), () => ({ pieces: [], files: [] }))
    // The files are held here until the commits that name them have been decoded.
    if (typeof part === 'string') group.files.push(codec.files.revive(part, value, codec.cipher))
    else group.pieces.push((value ?? {}) as FirstPiece)
  }

  const parked = nothingParked()
  const current = [...groups].filter(([, { pieces }]) => pieces[0]?.cleared === label.cleared)
  for (const [context, { pieces }] of current.sort(([, a], [, b]) => a.pieces[0].at - b.pieces[0].at)) {
    try {
      const bytes = joinBytes(
        pieces.map((piece) => piece.bytes).filter((piece) => piece instanceof Uint8Array),
      )
      const commits = (await codec.decode(disk, { ...pieces[0], bytes }, context)) as Unsaved[]
      const list = pieces[0].version === label.version ? parked.commits : parked.outdated
      for (const commit of commits) list.push(commit)
    } catch (error) {
      if (!isDamage(error)) throw error
      parked.unreadable++
    }
  }
  return parked
}
