// Reads a database in format 1, whose records are plain clones without checksums, so that it can be converted.
import { isPlain } from '../../src/data/objects.js'
import { isKey, type Key } from '../../src/stream/commit.js'
import type { Disk } from '../database/disk.js'
import { damaged, type OnDamage } from '../format/damage.js'
import { STATE, type Chunk, type Op, type Space } from '../format/spaces.js'
import { freeze } from '../format/values.js'
import { nextSeq, readLogRecords } from './entries.js'
import { LogPlayer } from './ops.js'
import { readChunks } from './snapshot.js'

/** What is left of a head that could not be read is in `seq` and `chunks` alone. */
export async function readFormat1(
  disk: Disk,
  head: { readonly seq: number; readonly chunks?: unknown },
  onDamage: OnDamage,
): Promise<Chunk[]> {
  const ops: Op[] = []
  let { seq } = head
  for (const entry of await readLogRecords(disk, seq)) {
    seq = nextSeq(entry, seq, onDamage)
    const listed: unknown[] =
      isPlain(entry) && entry.seq === seq && Array.isArray(entry.ops) ? entry.ops : [null]
    for (const op of listed) {
      if (isOp(op)) ops.push(freeze(op))
      else onDamage(damaged(`log entry ${seq} is unreadable`), 1)
    }
  }

  if (!Number.isInteger(head.chunks)) onDamage(damaged('its head record is unreadable'), 0)
  const count = Number.isInteger(head.chunks) ? (head.chunks as number) : (await disk.keysOf('chunks')).length
  const player = new LogPlayer(ops, onDamage)
  const chunks: Chunk[] = []
  await readChunks(disk, count, (chunk, position) => {
    const lose = (): void =>
      onDamage(damaged(`chunk ${position} of the snapshot is missing or unreadable`), 1)
    const { space, keys, values } = isPlain(chunk) ? chunk : ({} as Record<string, unknown>)
    if (typeof space !== 'string' || !Array.isArray(keys) || !Array.isArray(values)) return lose()
    if (keys.length !== values.length) return lose()
    const sound = [...keys.keys()].filter((i) => isKey(keys[i]) && fitsSpace(space, values[i]))
    for (let count = sound.length; count < keys.length; count++) lose()
    chunks.push(
      player.playOver({
        space,
        keys: sound.map((i) => keys[i] as Key),
        values: sound.map((i): unknown => freeze(values[i])),
      }),
    )
  })
  return [...chunks, ...player.rest()]
}

function fitsSpace(space: Space, value: unknown): boolean {
  return space === STATE || (space.startsWith('written:') ? typeof value === 'number' : isPlain(value))
}

function isOp(op: unknown): op is Op {
  if (!isPlain(op) || typeof op.space !== 'string' || !isKey(op.key)) return false
  const isEdit = (edit: unknown): boolean =>
    Array.isArray(edit) &&
    Array.isArray(edit[0]) &&
    edit[0].length > 0 &&
    edit[0].every((part) => typeof part === 'string')
  if ('edits' in op) return Array.isArray(op.edits) && op.edits.every(isEdit)
  return !('value' in op) || fitsSpace(op.space, op.value)
}
