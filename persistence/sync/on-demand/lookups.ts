import { equal } from '../../../src/data/equal.js'
import { entryOf, isPlain } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { keysAt } from '../../../src/keys/former-keys.js'
import { isKey, type Doc, type Key } from '../../../src/stream/commit.js'
import { sleep } from '../../page/timer.js'
import { BUILT_IN } from '../../remotes/remote.js'
import { pullContextFor, typesOf } from '../cache/cache.js'
import { receive } from '../cache/intake.js'
import { documentsOf, type Parts } from '../cache/parts.js'
import type { Block, RemoteTable } from './table.js'

// Loads what the rows of a page refer to, and what refers to them, in one request for all the rows.

/** Keeps a URL short enough for any server. */
const KEYS_PER_REQUEST = 100

interface Waiting {
  readonly block: Block
  readonly value: Key
  readonly signal: AbortSignal
}

export class Lookups {
  /** By the path that they ask about: the blocks that wait for this tick to end. */
  private readonly batches = new Map<string, { waiting: Waiting[]; done: Promise<boolean> }>()

  constructor(
    private readonly parts: Parts,
    private readonly collection: string,
    private readonly table: RemoteTable,
  ) {}

  /** Resolves to the keys that the server does not have. */
  async loadKeys(keys: readonly Key[], signal: AbortSignal): Promise<Key[]> {
    const { parts, collection, table } = this
    const context = pullContextFor(parts, collection, signal, undefined)
    const read = table.remote[BUILT_IN]?.read
    const ticket = table.ticket()
    const listed = keys.length > 1 || !read ? await this.holding(context.keyField, keys, signal) : undefined
    const found = new Set(listed?.map((doc) => doc[context.keyField]))
    // A list that lacks a cached document does not say why. Only a read of that one can.
    const toRead = listed
      ? keys.filter((key) => !found.has(key) && documentsOf(parts, collection).get(key))
      : keys
    const replies = await Promise.all(toRead.map(async (key) => read?.(key, context)))
    const gone = toRead.filter((_key, i) => replies[i] === null)
    const docs = [...(listed ?? []), ...replies.filter((doc) => !!doc).map(typesOf(parts, collection))]
    await table.take(ticket, docs, signal)
    if (gone.length) await receive(parts, collection, { removed: gone }, signal)
    for (const doc of docs) found.add(doc[context.keyField])
    return keys.filter((key) => !found.has(key))
  }

  /** Loads a block. The first ones of a relation to many share their request. */
  async loadBlock(block: Block, signal: AbortSignal, mayEvict: boolean): Promise<void> {
    const [[path, condition] = [], ...others] = Object.entries(block.question.find)
    const [value, ...more] =
      isPlain(condition) && Object.keys(condition).join() === '$in' ? (condition.$in as unknown[]) : []
    if (
      path &&
      isKey(value) &&
      !more.length &&
      !others.length &&
      !block.offset &&
      !block.question.sort.length
    ) {
      const batch = entryOf(this.batches, path, () => ({
        waiting: [],
        done: sleep(0, new AbortController().signal).then(() => this.loadBatch(path)),
      }))
      batch.waiting.push({ block, value, signal })
      if ((await batch.done) && this.table.stored(block)) return
    }
    return this.table.load(block, signal, mayEvict)
  }

  /** Resolves to false if each block has to ask for itself. */
  private async loadBatch(path: string): Promise<boolean> {
    const { table } = this
    const waiting = this.batches.get(path)?.waiting.filter(({ signal }) => !signal.aborted) ?? []
    this.batches.delete(path)
    if (waiting.length < 2) return false
    const controller = new AbortController()
    for (const { signal } of waiting)
      signal.addEventListener(
        'abort',
        () => waiting.every((each) => each.signal.aborted) && controller.abort(signal.reason),
      )
    const ticket = table.ticket()
    const docs = await this.holding(
      path,
      waiting.map(({ value }) => value),
      controller.signal,
    )
    if (!docs) return false
    await table.take(ticket, docs, controller.signal, true, (keys) =>
      waiting.map(({ block, value }) => {
        const own = keys.filter((_key, i) => keysAt(docs[i], path.split('.')).includes(value))
        return [
          block.id,
          {
            keys: own.slice(0, block.limit),
            total: own.length,
            more: own.length > block.limit,
            acknowledged: ticket.acknowledged,
          },
        ]
      }),
    )
    return true
  }

  /** All the documents that have one of some values at a path. Nothing if the server cannot be asked that. */
  private async holding(
    path: string,
    values: readonly Key[],
    signal: AbortSignal,
  ): Promise<Doc[] | undefined> {
    const docs: Doc[] = []
    try {
      for (let start = 0; start < values.length; start += KEYS_PER_REQUEST) {
        const question = {
          find: { [path]: { $in: values.slice(start, start + KEYS_PER_REQUEST) } },
          sort: [],
          nulls: undefined,
          isUnstored: () => false,
        }
        docs.push(...(await readPages(this.table, question, 1000, signal)).documents)
      }
      return docs
    } catch (error) {
      const { code, status } = error as DepotError
      if (code === 'BAD_QUERY' || status === 400) return undefined
      throw error
    }
  }
}

/** Reads page after page, at the server's own size, until the end, `mostPages`, or a page that `isEnough`. */
export async function readPages(
  table: RemoteTable,
  question: Parameters<RemoteTable['ask']>[0],
  size: number,
  signal: AbortSignal,
  mostPages = Infinity,
  isEnough: (page: readonly Doc[]) => boolean = () => false,
): Promise<{ documents: Doc[]; isAll: boolean }> {
  const documents: Doc[] = []
  for (let count = 0, limit = table.pageSize ?? size; count < mostPages; count++) {
    const page = await table.ask(question, documents.length, limit, signal)
    const isRepeat = count > 0 && equal(page.documents[0], documents[0])
    if (isRepeat) throw new DepotError('BAD_QUERY', 'The server gives its first page for every page.')
    documents.push(...(page.documents as Doc[]))
    if (!page.more || isEnough(page.documents)) return { documents, isAll: true }
    if (!count) limit = documents.length
  }
  return { documents, isAll: false }
}
