import { equal, sameItems } from '../../../src/data/equal.js'
import { isGeneratedKey } from '../../../src/data/generated-keys.js'
import { getOwn, type Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import type { Question } from '../../../src/runtime/demand.js'
import type { MountedCollection } from '../../../src/runtime/mounted.js'
import { mountedOf } from '../../../src/store/plugin.js'
import { type Doc, type Key } from '../../../src/stream/commit.js'
import { cannotSend, conditionsOf, pathsIn } from '../../remotes/conditions.js'
import { BUILT_IN, type OnDemand, type PageReply, type Remote } from '../../remotes/remote.js'
import { acknowledgedSince, countAcknowledged, pagesSpace, pinnedSpace } from '../cache/acknowledged.js'
import { pullContextFor } from '../cache/cache.js'
import { Intake } from '../cache/intake.js'
import { documentsOf, remoteOf, type Parts } from '../cache/parts.js'
import { checkPage } from './check-page.js'
import { evict } from './evict.js'
import type { StoredPage } from './overlay.js'

/** The size of a page, where nothing else sets one. */
export const BLOCK = 100

/** One page of one question. */
export interface Block {
  readonly id: string
  readonly question: Question
  readonly offset: number
  readonly limit: number
}

interface CheckedPage extends PageReply {
  readonly more: boolean
  /** Whether the server has said anything of other pages. One that has not may not page at all. */
  readonly isPaged: boolean
}

/** When a request left, to tell which documents are newer than its reply. */
interface Ticket {
  readonly number: number
  readonly acknowledged: number
}

/** A server's table, as far as it is here: it asks for pages, stores them, and keeps the cache within its bound. */
export class RemoteTable {
  readonly remote: Remote
  /** By block: the replies that wait for their turn at the disk. Their rows can be drawn meanwhile. */
  readonly arriving = new Map<string, { docs: readonly Doc[]; total: number | undefined }>()
  /** The documents that have come from the server since the last refresh. */
  readonly confirmed = new Set<Key>()
  private readonly options: OnDemand
  /** The number of the last request that brought each document. The least recently shown come first. */
  private readonly recent = new Map<Key, number>()
  private lastNumber = 0

  /** `watched` gives the blocks that must stay. */
  constructor(
    private readonly parts: Parts,
    private readonly collection: string,
    private readonly watched: () => Iterable<string>,
  ) {
    this.remote = remoteOf(parts, collection)
    this.options = typeof this.remote.onDemand === 'object' ? this.remote.onDemand : {}
  }

  /** The one size that the server's pages have, as declared or as its replies have shown. */
  get pageSize(): number | undefined {
    return (
      this.options.pageSize ??
      (this.parts.storage.read(pagesSpace(this.collection)).get('size') as number | undefined)
    )
  }

  private get mounted(): MountedCollection {
    return mountedOf(this.parts.host, this.collection) as MountedCollection
  }

  get pages(): ReadonlyMap<Key, StoredPage> {
    return this.parts.storage.read<StoredPage>(pagesSpace(this.collection))
  }

  blockAt(question: Question, offset: number, limit: number): Block {
    return { id: JSON.stringify([question.id, offset, limit]), question, offset, limit }
  }

  stored({ id }: Block): StoredPage | undefined {
    const page = this.pages.get(id)
    return page && acknowledgedSince(this.parts, this.collection, page.acknowledged) && page
  }

  noteShown(keys: Iterable<Key>): void {
    for (const key of keys) {
      const number = this.recent.get(key) ?? 0
      this.recent.delete(key)
      this.recent.set(key, number)
    }
  }

  forget(key: Key): void {
    this.recent.delete(key)
    this.confirmed.delete(key)
  }

  /** Whether a cached document needs no request of its own: it has just come, or a pull or a push will bring it. */
  isCurrent(key: Key): boolean {
    const { collection, parts } = this
    const isPinned = parts.storage.read(pinnedSpace(collection)).has(key)
    return this.confirmed.has(key) || isPinned || parts.storage.outbox.entriesFor(collection, key).length > 0
  }

  ticket(): Ticket {
    this.lastNumber++
    return { number: this.lastNumber, acknowledged: countAcknowledged(this.parts, this.collection) }
  }

  /** Asks for a block and stores it. If the server has another size of page, that is noted in its place. */
  async load(block: Block, signal: AbortSignal, mayEvict = true): Promise<void> {
    const { question, offset, limit } = block
    const ticket = this.ticket()
    const reply = await this.ask(question, offset, limit, signal)
    const size = await this.otherSize(block, reply, signal)
    if (size)
      return this.parts.storage.write([{ space: pagesSpace(this.collection), key: 'size', after: size }])
    const { documents, total, more } = reply
    const keys = documents.map((doc) => doc[this.mounted.key] as Key)
    const firstKeys = offset ? this.stored(this.blockAt(question, 0, limit))?.keys : undefined
    if (keys.length && total === undefined && sameItems(keys, firstKeys ?? []))
      throw new DepotError(
        'BAD_REPLY',
        `The server of "${this.collection}" gives its first page for every page.`,
      )
    const page = { keys, total, more, acknowledged: ticket.acknowledged }
    try {
      if (!signal.aborted && !this.stored(block)) this.showEarly(block, reply, ticket)
      await this.take(ticket, documents, signal, mayEvict, () => [[block.id, page]])
    } finally {
      this.arriving.delete(block.id)
    }
  }

  /** Storing a page waits for what other tabs have written. Without edits to put on top, drawing it need not. */
  private showEarly(block: Block, { documents, total }: CheckedPage, ticket: Ticket): void {
    const { parts, collection, mounted } = this
    const [edited] = parts.storage.outbox.keysIn(collection)
    if (edited !== undefined || countAcknowledged(parts, collection) > ticket.acknowledged) return
    this.arriving.set(block.id, { docs: documents.map((doc) => mounted.forShowing(doc)), total })
    parts.host.afterTransaction(parts.storage.signalOf(pagesSpace(collection)).fire)
  }

  async ask(
    question: Pick<Question, 'find' | 'sort' | 'nulls' | 'isUnstored'>,
    offset: number,
    limit: number,
    signal: AbortSignal,
  ): Promise<CheckedPage> {
    const { parts, collection, remote } = this
    const find = this.withoutTemporaryKeys(question.find)
    if (!find) return { documents: [], total: 0, more: false, isPaged: true }
    const paths = [
      ...pathsIn(conditionsOf(find, () => [])),
      ...question.sort.map((term) => term.replace(/^-/, '')),
    ]
    const unstored =
      remote[BUILT_IN] && !remote[BUILT_IN].asksFreely && paths.find((path) => question.isUnstored(path))
    if (unstored) throw cannotSend(`"${unstored}", which is not a stored field,`)
    const sort = question.sort.filter((term) => term !== '$position')
    const request = {
      find,
      sort,
      ...(question.nulls && { nulls: question.nulls }),
      offset,
      limit,
      page: offset / limit + 1,
    }
    const reply = (await remote.query?.(
      request,
      pullContextFor(parts, collection, signal, undefined),
    )) as PageReply
    const documents = [...(await new Intake(parts, collection).check(reply)).values()] as Doc[]
    checkPage(collection, request, documents)
    const {
      total,
      more = total === undefined ? documents.length >= limit : offset + documents.length < total,
    } = reply
    return {
      documents,
      total,
      more: more && documents.length > 0,
      isPaged: (total ?? reply.more) !== undefined,
    }
  }

  /** Puts a reply's documents into the cache, unless that has newer ones, and stores the pages that `pagesFor` gives. */
  async take(
    ticket: Ticket,
    docs: readonly Doc[],
    signal: AbortSignal,
    mayEvict = true,
    pagesFor: (keys: Key[]) => [string, StoredPage][] = () => [],
  ): Promise<void> {
    const { parts, collection, recent } = this
    const keys = docs.map((doc) => doc[documentsOf(parts, collection).key] as Key)
    const puts = pagesFor(keys).map(([key, after]) => ({ space: pagesSpace(collection), key, after }))
    await new Promise<void>((resolve, reject) => {
      const work = (): void => {
        if (signal.aborted) return
        const intake = new Intake(parts, collection)
        const acknowledged = acknowledgedSince(parts, collection, ticket.acknowledged)
        const newer = acknowledged?.map(({ key }) => key) ?? keys
        for (const key of [
          ...newer,
          ...keys.filter(
            (each) => (recent.get(each) ?? 0) > ticket.number && documentsOf(parts, collection).get(each),
          ),
        ])
          intake.written.add(key)
        for (const key of keys) this.confirmed.add(key)
        parts.host.transaction(() => {
          intake.take(new Map(keys.map((key, i) => [key, docs[i]])))
          parts.storage.write(puts.filter(({ key, after }) => !equal(this.pages.get(key), after)))
        })
        parts.storage.renew(collection, () => keys)
        this.noteShown(keys)
        for (const key of keys) recent.set(key, Math.max(recent.get(key) ?? 0, ticket.number))
        if (mayEvict) this.evict(keys)
        // The rows are on screen now, and need not wait for the disk.
        resolve()
      }
      parts.storage.update(work).then(resolve, reject)
    })
    signal.throwIfAborted()
  }

  private evict(fresh: readonly Key[]): void {
    const { parts, collection, options, recent } = this
    evict(parts, collection, {
      keep: options.keep,
      byLastShown: recent,
      fresh: new Set(fresh),
      watchedPages: new Set(this.watched()),
    })
  }

  /** No server knows such a key, so none of its documents refers to it. Nothing if no document can match. */
  private withoutTemporaryKeys(find: Dictionary): Dictionary | undefined {
    const isTemporary = (value: unknown): boolean =>
      isGeneratedKey(value) && this.parts.storage.outbox.insertsOf(value as Key).length > 0
    const entries = Object.entries(find).map(([path, condition]) => {
      const list = getOwn(condition, '$in')
      return [
        path,
        Array.isArray(list)
          ? { ...(condition as Dictionary), $in: list.filter((each) => !isTemporary(each)) }
          : condition,
      ] as const
    })
    const isHopeless = entries.some(
      ([, condition]) => isTemporary(condition) || equal(getOwn(condition, '$in'), []),
    )
    return isHopeless ? undefined : Object.fromEntries(entries)
  }

  /** A page with too many rows, or too few, may show that the server has a size of its own. */
  private async otherSize(
    { question, offset, limit }: Block,
    reply: CheckedPage,
    signal: AbortSignal,
  ): Promise<number | undefined> {
    const { length } = reply.documents
    const expected = reply.total === undefined ? length : Math.max(0, Math.min(limit, reply.total - offset))
    if (length === expected && (length === limit || (length < limit && !reply.more))) return undefined
    const first = offset ? await this.ask(question, 0, limit, signal) : reply
    const size = first.documents.length
    if (!this.options.pageSize && size !== limit && (size > limit ? first.isPaged : first.more)) return size
    if (length <= limit && (length === limit || !reply.more)) return undefined
    const fault = `The server of "${this.collection}" has answered with ${length} rows for a page of ${limit}.`
    throw new DepotError('BAD_QUERY', `${fault} Turn on pagination there, or set onDemand.pageSize.`)
  }
}
