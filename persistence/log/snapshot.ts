import { entryOf } from '../../src/data/objects.js'
import type { Disk } from '../database/disk.js'
import { damaged, isChunk, type Chunk, type Head, type Image, type LogEntry } from '../format.js'
import { freeze, weigh } from '../values.js'
import { checkEntries, valueAfter } from './ops.js'

/** A chunk ends at whichever comes first. Each is one task on the main thread, so the page keeps answering. */
const CHUNK_VALUES = 1000
const CHUNK_WEIGHT = 1_000_000
/** Requests kept open, so that the browser's storage thread works while this one does. */
const AHEAD = 4

export type OnProgress = (fraction: number) => void

/** Reads the snapshot, and plays the log over it. */
export async function readImage(
  disk: Disk,
  head: Head,
  onProgress: OnProgress,
): Promise<{ image: Image; last?: LogEntry }> {
  const image: Image = new Map()
  const requests: PromiseLike<unknown>[] = []
  for (let position = 0; position < head.chunks; position++) {
    while (requests.length < AHEAD && position + requests.length < head.chunks) {
      requests.push(quiet(disk.readChunk(position + requests.length)))
    }
    const chunk = await requests.shift()
    if (!isChunk(chunk)) throw damaged(`chunk ${position} of the snapshot is missing or unreadable`)
    const space = entryOf(image, chunk.space, () => new Map())
    chunk.keys.forEach((key, i) => space.set(key, freeze(chunk.values[i])))
    disk.outside(() => onProgress((position + 1) / (head.chunks + 1)))
  }
  const entries = checkEntries(await disk.readLog(head.seq), head.seq)
  for (const op of entries.flatMap(({ ops }) => ops)) {
    const space = entryOf(image, op.space, () => new Map())
    const value = valueAfter(op, space.get(op.key))
    if (value === undefined) space.delete(op.key)
    else space.set(op.key, value)
  }
  return { image, last: entries.at(-1) }
}

/** Replaces the snapshot and the log with `spaces`, each given whole. */
export async function writeSnapshot(
  disk: Disk,
  spaces: readonly Chunk[],
  about: Omit<Head, 'chunks' | 'weight'>,
  onProgress: OnProgress,
): Promise<Head> {
  const total = spaces.reduce((sum, { keys }) => sum + keys.length, 0)
  const requests = [quiet(disk.eraseData())]
  let [chunks, weight, done] = [0, 0, 0]
  for (const { space, keys, values } of spaces) {
    for (let start = 0, end = 0; start < keys.length; start = end) {
      const limit = weight + CHUNK_WEIGHT
      while (end < keys.length && end - start < CHUNK_VALUES && weight < limit) weight += weigh(values[end++])
      requests.push(
        quiet(
          disk.writeChunk(chunks++, {
            space,
            keys: keys.slice(start, end),
            values: values.slice(start, end),
          }),
        ),
      )
      if (requests.length >= AHEAD) await requests.shift()
      disk.outside(() => onProgress((done += end - start) / (total + 1)))
    }
  }
  const head = { ...about, chunks, weight }
  requests.push(quiet(disk.writeHead(head)))
  for (const request of requests) await request
  return head
}

/** When one request fails the rest fail too, and nobody is left to await them. */
function quiet<T>(request: PromiseLike<T>): PromiseLike<T> {
  request.then(undefined, () => undefined)
  return request
}
