import type { Disk } from '../database/disk.js'
import { damaged, isDamage, type OnDamage } from '../format/damage.js'
import { contextOf, labelOf, seal, unseal, verified, type Head, type Label } from '../format/records.js'
import { PREVIEWS, type Chunk } from '../format/spaces.js'
import { filesIn, weigh, withoutFiles } from '../format/values.js'
import type { Codec } from './codec.js'
import { decodeEntries, readLogRecords, type LogEntry } from './entries.js'
import type { Keyring } from './keyring.js'
import { LogPlayer } from './ops.js'

/** A chunk ends at whichever comes first. It is the unit of damage, and larger ones were no quicker to load. */
const CHUNK_VALUES = 1000
const CHUNK_WEIGHT = 1_000_000
/** Requests kept open, so that the browser's storage thread works while this one does. */
const AHEAD = 4
/** Chunks are fetched and decoded this many to a task, so that the page keeps answering. */
const BATCH = 4

export type OnProgress = (fraction: number) => void

/** All that a database holds: its values, and the log entries that went into them. */
export interface Content {
  readonly chunks: readonly Chunk[]
  readonly entries: readonly LogEntry[]
}

export function verifyHead(record: Label): void {
  verified(record, contextOf(record), 'its head record')
}

export function decodeHead(record: Label, keyring: Keyring): Head {
  const sealed = verified(record, contextOf(record), 'its head record')
  const body = unseal(sealed, contextOf(record), keyring.cipherFor(record.key))
  return { ...labelOf(record), ...(body as Omit<Head, keyof Label>) }
}

const chunkContext = ({ seq }: Label, position: number): string => `chunk ${position} of snapshot ${seq}`

export interface ContentListener {
  /** Gets each part of the result as it is ready. */
  onChunk(chunk: Chunk, fraction: number): void
  /** Gets the previews as soon as they are known, which is long before the documents. */
  onPreviews(chunk: Chunk): void
}

/** Reads the snapshot, and plays the log over it. */
export async function readContent(
  disk: Disk,
  head: Head,
  codec: Codec,
  onDamage: OnDamage,
  listener?: ContentListener,
): Promise<Content> {
  const { files } = codec
  const { faults } = files
  const entries = await decodeEntries(disk, codec, await readLogRecords(disk, head.seq), head.seq, onDamage)
  const ops = entries.flatMap((entry) => entry.ops)
  const player = new LogPlayer(ops, onDamage)
  const tellPreviews = (chunk: Chunk): void => disk.outside(() => listener?.onPreviews(chunk))
  // A preview is always written whole, so those in the log need nothing from the snapshot.
  new LogPlayer(
    ops.filter(({ space }) => space === PREVIEWS),
    onDamage,
  )
    .rest()
    .forEach(tellPreviews)
  const chunks: Chunk[] = []
  const take = (given: Chunk): void => {
    // A file is rightly gone if the log has removed its last use, so this is asked only of the result.
    const missing = files.faults > faults ? [...filesIn(given)].filter(files.isUnstorable) : []
    if (missing.length) onDamage(damaged('a file is missing or unreadable'), missing.length)
    const chunk = missing.length ? (withoutFiles(given, files.isUnstorable) as Chunk) : given
    chunks.push(chunk)
    disk.outside(() =>
      listener?.onChunk(chunk, Math.min(chunks.length, head.sizes.length) / (head.sizes.length + 1)),
    )
  }
  await readChunks(disk, head.sizes.length, async (record, position) => {
    let chunk: Chunk
    try {
      chunk = (await codec.decode(disk, record, chunkContext(head, position))) as Chunk
    } catch (error) {
      if (!isDamage(error)) throw error
      return onDamage(error, head.sizes[position])
    }
    const played = player.playOver(chunk)
    if (played.space === PREVIEWS) tellPreviews(played)
    take(played)
  })
  player.rest().forEach(take)
  return { chunks, entries }
}

export async function readChunks(
  disk: Disk,
  count: number,
  take: (record: unknown, position: number) => Promise<void> | void,
): Promise<void> {
  const requests: PromiseLike<unknown[]>[] = []
  let asked = 0
  for (let position = 0; position < count;) {
    while (asked < count && requests.length < AHEAD) {
      // The first chunk comes alone, so that its previews are drawn before any documents are decoded.
      const end = Math.min(count, asked ? asked + BATCH : 1)
      requests.push(quiet(disk.readChunks(asked, end)))
      asked = end
    }
    for (const record of (await requests.shift()) as unknown[]) {
      await take(record, position)
      position++
    }
  }
}

/** Replaces the snapshot and the log with `spaces`, each given whole, and keeps just the files that they name. */
export async function writeSnapshot(
  disk: Disk,
  spaces: readonly Chunk[],
  about: Omit<Head, 'sizes' | 'weight'>,
  codec: Codec,
  { isNewKey, onProgress }: { isNewKey: boolean; onProgress?: OnProgress },
): Promise<Head> {
  const total = spaces.reduce((sum, { keys }) => sum + keys.length, 0)
  const requests = [quiet(disk.eraseData())]
  const sizes: number[] = []
  let weight = 0
  let done = 0
  for (const chunk of cut(spaces)) {
    const record = codec.encode(chunk, chunkContext(about, sizes.length))
    requests.push(quiet(disk.writeChunk(sizes.length, { seq: about.seq, ...record })))
    sizes.push(chunk.keys.length)
    weight += record.bytes.length
    done += chunk.keys.length
    if (requests.length >= AHEAD) await requests.shift()
    disk.outside(() => onProgress?.(done / (total + 1)))
  }
  const body = seal({ sizes, weight, saved: about.saved }, contextOf(about), codec.cipher)
  requests.push(quiet(disk.writeHead({ ...labelOf(about), ...body })))
  for (const request of requests) await request
  await codec.files.deleteAllBut(disk, codec.named)
  await codec.files.write(disk, codec.named, codec.cipher, isNewKey)
  return { ...about, sizes, weight }
}

function* cut(spaces: readonly Chunk[]): Generator<Chunk> {
  for (const { space, keys, values } of spaces) {
    for (let start = 0, end = 0; start < keys.length; start = end) {
      for (let weight = 0; end < keys.length && end - start < CHUNK_VALUES && weight < CHUNK_WEIGHT; end++) {
        weight += weigh(values[end])
      }
      yield { space, keys: keys.slice(start, end), values: values.slice(start, end) }
    }
  }
}

/** When one request fails the rest fail too, and nobody is left to await them. */
function quiet<T>(request: PromiseLike<T>): PromiseLike<T> {
  request.then(undefined, () => undefined)
  return request
}
