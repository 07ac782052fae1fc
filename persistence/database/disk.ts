import { Dexie, type Table, type Transaction } from './dexie.js'

/** Keys are outside the records, and nothing is indexed. */
export const TABLES = { meta: '', log: '', chunks: '', files: '', parked: '' }
/** A save leaves `parked` out, so that a page that is leaving never has to wait for one. */
export const SAVED_TABLES = ['meta', 'log', 'chunks', 'files']

export type Records = readonly (readonly [key: IDBValidKey, value: unknown])[]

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
  private readonly files: Table<unknown, string>

  constructor(transaction: Transaction) {
    this.meta = transaction.table<unknown, string, unknown>('meta')
    this.log = transaction.table<unknown, number, unknown>('log')
    this.chunks = transaction.table<unknown, number, unknown>('chunks')
    this.files = transaction.table<unknown, string, unknown>('files')
  }

  /** Both in one round trip, since every save begins with them. */
  readHeadAndLog(after: number | undefined): PromiseLike<[head: unknown, entries: unknown[]]> {
    return Dexie.Promise.all([this.meta.get('head'), after === undefined ? [] : this.readLog(after)])
  }

  readSpareHead(): PromiseLike<unknown> {
    return this.meta.get('spare')
  }

  readLog(after: number): PromiseLike<unknown[]> {
    return this.log.where(':id').above(after).toArray()
  }

  readEntry(seq: number): PromiseLike<unknown> {
    return tolerant(this.log.get(seq))
  }

  readChunk(position: number): PromiseLike<unknown> {
    return tolerant(this.chunks.get(position))
  }

  /** One request for them all, unless some are missing. Those are `undefined`. */
  async readChunks(from: number, to: number): Promise<unknown[]> {
    const records = await tolerant(this.chunks.where(':id').between(from, to).toArray())
    if (records?.length === to - from) return records
    return Dexie.Promise.all(
      new Array(to - from).fill(from).map((start: number, i) => this.readChunk(start + i)),
    )
  }

  readFiles(ids: readonly string[]): PromiseLike<unknown[]> {
    return Dexie.Promise.all(ids.map((id) => tolerant(this.files.get(id))))
  }

  keysOf(table: 'log' | 'chunks'): PromiseLike<number[]>
  keysOf(table: 'files'): PromiseLike<string[]>
  keysOf(table: 'log' | 'chunks' | 'files'): PromiseLike<unknown[]> {
    return this[table].toCollection().primaryKeys()
  }

  hasFiles(ids: readonly string[]): PromiseLike<boolean[]> {
    return Dexie.Promise.all(ids.map((id) => this.files.where(':id').equals(id).count().then(Boolean)))
  }

  append(seq: number, entry: unknown): PromiseLike<unknown> {
    return this.log.add(entry, seq)
  }

  eraseData(): PromiseLike<unknown> {
    return Dexie.Promise.all([this.log.clear(), this.chunks.clear()])
  }

  writeChunk(position: number, chunk: unknown): PromiseLike<unknown> {
    return this.chunks.put(chunk, position)
  }

  /** Without its head a database has neither its version nor its key, so the head is kept twice. */
  writeHead(head: unknown): PromiseLike<unknown> {
    return Dexie.Promise.all([this.meta.put(head, 'head'), this.meta.put(head, 'spare')])
  }

  writeFile(id: string, record: unknown): PromiseLike<unknown> {
    return this.files.put(record, id)
  }

  deleteFiles(ids: string[]): PromiseLike<unknown> {
    return this.files.bulkDelete(ids)
  }

  readLease(name: string): PromiseLike<Lease | undefined> {
    return this.meta.get(name) as PromiseLike<Lease | undefined>
  }

  /** The names of the leases that begin with `start`. Those that have run out are deleted. */
  async liveLeases(start: string): Promise<string[]> {
    const range = (): ReturnType<Table<unknown, string>['toCollection']> =>
      this.meta.where(':id').startsWith(start)
    const [names, leases] = await Dexie.Promise.all([range().primaryKeys(), range().toArray()])
    const isLive = (_name: string, i: number): boolean => (leases[i] as Lease).until > Date.now()
    await this.meta.bulkDelete(names.filter((name, i) => !isLive(name, i)))
    return names.filter(isLive)
  }

  writeLease(name: string, lease: Lease): PromiseLike<unknown> {
    return this.meta.put(lease, name)
  }

  /** Runs code that reaches the app's subscribers, so that their own use of Dexie stays out of this transaction. */
  outside<T>(work: () => T): T {
    return Dexie.ignoreTransaction(work)
  }
}

/** Chromium keeps a large value in a file of its own, and has this error for one whose file is gone for good. */
export function isUnreadable(error: unknown): boolean {
  return (error as Partial<Error> | undefined)?.name === 'NotReadableError'
}

function tolerant<T>(request: PromiseLike<T>): PromiseLike<T | undefined> {
  return request.then(undefined, (error: unknown) => {
    if (!isUnreadable(error)) throw error
    return undefined
  })
}
