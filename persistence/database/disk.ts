import { Dexie, type Table, type Transaction } from 'dexie'
import type { Chunk, Head, LogEntry } from '../format.js'

/** Keys are outside the records, and nothing is indexed. */
export const TABLES = { meta: '', log: '', chunks: '' }

export interface Lease {
  readonly owner: string
  readonly until: number
}

/**
 * One read-write transaction. IndexedDB commits it as soon as no request is open, so between two of these
 * calls nothing else may be awaited.
 */
export class Disk {
  private readonly meta: Table<unknown, string>
  private readonly log: Table<unknown, number>
  private readonly chunks: Table<unknown, number>

  constructor(transaction: Transaction) {
    this.meta = transaction.table<unknown, string, unknown>('meta')
    this.log = transaction.table<unknown, number, unknown>('log')
    this.chunks = transaction.table<unknown, number, unknown>('chunks')
  }

  /** Both in one round trip, since every save begins with them. */
  readHeadAndLog(after: number | undefined): PromiseLike<[head: unknown, entries: unknown[]]> {
    return Dexie.Promise.all([this.meta.get('head'), after === undefined ? [] : this.readLog(after)])
  }

  readLog(after: number): PromiseLike<unknown[]> {
    return this.log.where(':id').above(after).toArray()
  }

  readChunk(position: number): PromiseLike<unknown> {
    return this.chunks.get(position)
  }

  countRecords(): PromiseLike<number> {
    return Dexie.Promise.all([this.log.count(), this.chunks.count()]).then(
      ([entries, chunks]) => entries + chunks,
    )
  }

  append(entry: LogEntry): PromiseLike<unknown> {
    return this.log.add(entry, entry.seq)
  }

  eraseData(): PromiseLike<unknown> {
    return Dexie.Promise.all([this.log.clear(), this.chunks.clear()])
  }

  writeChunk(position: number, chunk: Chunk): PromiseLike<unknown> {
    return this.chunks.put(chunk, position)
  }

  writeHead(head: Head): PromiseLike<unknown> {
    return this.meta.put(head, 'head')
  }

  readLease(): PromiseLike<Lease | undefined> {
    return this.meta.get('lease') as PromiseLike<Lease | undefined>
  }

  writeLease(lease: Lease): PromiseLike<unknown> {
    return this.meta.put(lease, 'lease')
  }

  /** Runs code that reaches the app's subscribers, so that their own use of Dexie stays out of this transaction. */
  outside<T>(work: () => T): T {
    return Dexie.ignoreTransaction(work)
  }
}
