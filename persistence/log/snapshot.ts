import { entryOf } from '../../src/data/objects.js'
import type { Key } from '../../src/stream/commit.js'
import type { Disk } from '../database/disk.js'
import { damaged, isChunk, type Chunk, type Head, type LogEntry, type Space } from '../format.js'
import { freeze, weigh } from '../values.js'
import { checkEntries, valueAfter, type Put } from './ops.js'

/** A chunk ends at whichever comes first. Each is one task on the main thread, so the page keeps answering. */
const CHUNK_VALUES = 1000
const CHUNK_WEIGHT = 1_000_000
/** Requests kept open, so that the browser's storage thread works while this one does. */
const AHEAD = 4

export type OnProgress = (fraction: number) => void

/** Reads the snapshot, and plays the log over it. The content is a put for each value, oldest key first. */
export async function readContent(
  disk: Disk,
  head: Head,
  onProgress: OnProgress,
): Promise<{ content: Put[]; last?: LogEntry }> {
  const entries = checkEntries(await disk.readLog(head.seq), head.seq)
  const ops = entries.flatMap((entry) => entry.ops)
  const content: (Put | undefined)[] = []
  // Where the keys that the log touches are. A map of all keys would add a tenth to a cold start.
  const places = new Map<Space, Map<Key, number | undefined>>()
  const placesIn = (space: Space): Map<Key, number | undefined> => entryOf(places, space, () => new Map())
  for (const { space, key } of ops) placesIn(space).set(key, undefined)

  await readChunks(disk, head.chunks, ({ space, keys, values }, position) => {
    const touched = placesIn(space)
    keys.forEach((key, i) => {
      if (touched.has(key)) touched.set(key, content.length)
      content.push({ space, key, after: freeze(values[i]) })
    })
    disk.outside(() => onProgress((position + 1) / (head.chunks + 1)))
  })
  for (const op of ops) {
    const { space, key } = op
    const place = placesIn(space).get(key) ?? content.length
    const after = valueAfter(op, content[place]?.after)
    content[place] = after === undefined ? undefined : { space, key, after }
    placesIn(space).set(key, content[place] && place)
  }
  return { content: content.filter((put) => put !== undefined), last: entries.at(-1) }
}

async function readChunks(
  disk: Disk,
  count: number,
  take: (chunk: Chunk, position: number) => void,
): Promise<void> {
  const requests: PromiseLike<unknown>[] = []
  for (let position = 0; position < count; position++) {
    while (requests.length < AHEAD && position + requests.length < count) {
      requests.push(quiet(disk.readChunk(position + requests.length)))
    }
    const chunk = await requests.shift()
    if (!isChunk(chunk)) throw damaged(`chunk ${position} of the snapshot is missing or unreadable`)
    take(chunk, position)
  }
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
