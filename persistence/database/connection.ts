import type { Page } from '../page/page.js'
import type { Dexie } from './dexie.js'
import { Disk, type Records, SAVED_TABLES, TABLES } from './disk.js'
import { closed, Interruption, storageError } from './errors.js'
import type { DatabaseOptions } from './open.js'
import { Opener } from './opener.js'
import { SpareParking } from './spare-parking.js'

// Dexie follows a transaction through `await`, and can take unrelated code that runs just then for a part of it.
// The "!" starts a transaction of its own in any case.
const READ = 'r!'
const WRITE = 'rw!'

export interface ConnectionListener {
  /** The browser or another tab has ended the connection, or one that was given up on has opened after all. */
  onChange(): void
  onDataLoss(reason: string): void
}

/** A database that is opened on demand, and again whenever its connection was lost. */
export class Connection {
  readonly name: string
  readonly spareParking: SpareParking
  private db: Dexie | undefined
  private opening: Promise<void> | undefined
  private isClosed = false
  private readonly opener: Opener
  /** The transactions that are under way. */
  private readonly running = new Set<IDBTransaction>()

  constructor(
    private readonly options: DatabaseOptions,
    private readonly page: Page,
    private readonly listener: ConnectionListener,
  ) {
    this.name = options.name
    this.spareParking = new SpareParking(options.name)
    this.opener = new Opener(options, {
      onOpen: (db) => this.adopt(db),
      onDataLoss: (reason) => listener.onDataLoss(reason),
    })
  }

  get isAway(): boolean {
    return this.page.isAway
  }

  /** Resolves when IndexedDB has committed what `work` did. If anything fails, none of it stays. */
  transact<T>(work: (disk: Disk) => Promise<T>): Promise<T> {
    return this.withDatabase(async (db) => {
      const { signal } = this.page
      let native: IDBTransaction | undefined
      try {
        return await db.transaction(WRITE, SAVED_TABLES, async (transaction) => {
          native = transaction.idbtrans
          this.running.add(native)
          return await work(new Disk(transaction))
        })
      } catch (cause) {
        if (signal.aborted) throw new Interruption()
        // When the browser aborts, open requests say only that. The reason is on the transaction.
        throw cause instanceof Interruption ? cause : (native?.error ?? cause)
      } finally {
        if (native) this.running.delete(native)
      }
    })
  }

  readParked(): Promise<Records> {
    return this.withDatabase((db) => {
      const table = db.table<unknown, IDBValidKey>('parked')
      return db.transaction(READ, table, async () => {
        const [keys, values] = await Promise.all([table.toCollection().primaryKeys(), table.toArray()])
        const records = keys.map((key, i) => [key, values[i]] as const)
        return [...records, ...this.spareParking.besides(records)]
      })
    })
  }

  async deleteParked(keys: IDBValidKey[]): Promise<void> {
    this.spareParking.delete(keys)
    if (!keys.length) return
    await this.withDatabase((db) => {
      const table = db.table<unknown, IDBValidKey>('parked')
      return db.transaction(WRITE, table, () => table.bulkDelete(keys))
    })
  }

  /** Empties the tables that a later format has added. */
  async eraseUnknownTables(): Promise<void> {
    await this.withDatabase((db) => {
      const native = db.backendDB()
      const unknown = [...native.objectStoreNames].filter((table) => !(table in TABLES) && table !== '$meta')
      return Promise.all(unknown.map((table) => clearTable(native, table)))
    })
  }

  /** Writes without waiting for anything, not even for a reply, so it is done even if the page is gone by then. */
  putAtOnce(table: 'parked' | 'meta', records: Records): void {
    const { durability } = this.options
    try {
      const transaction = this.db?.backendDB().transaction(table, 'readwrite', { durability })
      for (const [key, value] of records) transaction?.objectStore(table).put(value, key)
      transaction?.commit()
    } catch {
      // There is no time for another way. If the page lives on, its next save meets the fault and reports it.
    }
  }

  /** A page that is away cannot finish a transaction, and every other tab would wait for it. */
  abortTransactions(): void {
    for (const transaction of this.running) {
      try {
        transaction.abort()
      } catch {
        // It is committing already, which needs nothing more from the page.
      }
    }
  }

  close(): void {
    this.isClosed = true
    this.opener.giveUp(closed())
    this.disconnect()
  }

  /** With the connection open, `work` starts at once. */
  private async withDatabase<T>(work: (db: Dexie) => Promise<T>): Promise<T> {
    while (!this.db) await this.open()
    const { db } = this
    if (this.page.isAway) throw new Interruption()
    try {
      return await work(db)
    } catch (cause) {
      if (cause instanceof Interruption) throw cause
      const error = storageError(this.name, cause)
      // Some failures spoil a connection for good, so the next try gets a new one.
      if (error.code === 'STORAGE' && this.db === db) this.disconnect()
      throw error
    }
  }

  private open(): Promise<void> {
    if (this.isClosed) return Promise.reject(closed())
    this.opening ??= this.opener.open().finally(() => {
      this.opening = undefined
    })
    return this.opening
  }

  private adopt(db: Dexie): void {
    if (this.db || this.isClosed) return db.close()
    this.db = db
    // Dexie closes every database as the page enters the back/forward cache. This one has the last writes to park.
    const close = db.close.bind(db)
    db.close = (options) => {
      if (!options || !this.page.isAway) close(options)
    }
    db.on('close', () => {
      if (this.db !== db) return
      this.db = undefined
      this.listener.onChange()
    })
    if (!this.opening) this.listener.onChange()
  }

  private disconnect(): void {
    const { db } = this
    this.db = undefined
    db?.close()
  }
}

function clearTable(db: IDBDatabase, table: string): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const transaction = db.transaction(table, 'readwrite')
    transaction.objectStore(table).clear()
    transaction.oncomplete = resolve
    transaction.onabort = () => reject(transaction.error ?? new Error('aborted'))
  })
}
