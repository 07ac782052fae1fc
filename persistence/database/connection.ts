import { Dexie } from 'dexie'
import { DepotError } from '../../src/errors.js'
import { Disk, TABLES } from './disk.js'
import { storageError, unavailable } from './errors.js'

/** How long another connection may hold up an upgrade, and how long an open may go unanswered. */
const BLOCKED_MS = 2000
const UNANSWERED_MS = 15_000

export interface ConnectionOptions {
  readonly name: string
  readonly version: number
  readonly durability: 'relaxed' | 'strict'
}

/** A database that is opened on demand, and again whenever its connection was lost. */
export class Connection {
  private current: { db: Dexie; opened: Promise<void>; isOpen: boolean; stalled: Promise<never> } | undefined

  /** `onLost` is told when the browser or another tab ends the connection, and when a stalled one opens. */
  constructor(
    private readonly options: ConnectionOptions,
    private readonly onLost: () => void,
  ) {}

  /** Resolves when IndexedDB has committed what `work` did. If anything fails, none of it stays. */
  async transact<T>(work: (disk: Disk) => Promise<T>): Promise<T> {
    const current = (this.current ??= this.open())
    if (!current.isOpen) await Promise.race([current.opened, current.stalled])
    let native: IDBTransaction | undefined
    try {
      return await current.db.transaction('rw', Object.keys(TABLES), async (transaction) => {
        native = transaction.idbtrans
        return await work(new Disk(transaction))
      })
    } catch (cause) {
      // When the browser aborts, open requests say only that. The reason is on the transaction.
      const error = storageError(this.options.name, native?.error ?? cause)
      // Some failures spoil a connection for good, so the next try gets a new one.
      if (error.code === 'STORAGE' && this.current === current) this.close()
      throw error
    }
  }

  close(): void {
    const db = this.current?.db
    this.current = undefined
    db?.close()
  }

  private open(): NonNullable<Connection['current']> {
    const { name, version, durability } = this.options
    let isForeign = false
    const db = new Dexie(name, {
      indexedDB: guardedFactory(name, () => (isForeign = true)),
      IDBKeyRange,
      chromeTransactionDurability: durability,
      cache: 'disabled',
      addons: [],
    })
    // These serve live queries and hooks, which nothing here uses, and cost a read for each write.
    for (const layer of ['Observability', 'Cache', 'HooksMiddleware'])
      db.unuse({ stack: 'dbcore', name: layer })
    db.version(version).stores(TABLES)

    const timers: number[] = []
    let hasStalled = false
    const stalled = new Promise<never>((_resolve, reject) => {
      const giveUp = (): void => {
        hasStalled = true
        reject(
          new DepotError(
            'BLOCKED',
            `Opening "${name}" is blocked by another connection. Close the app's other tabs.`,
          ),
        )
      }
      timers.push(setTimeout(giveUp, UNANSWERED_MS))
      // Returning false silences Dexie's own handlers, which only warn.
      db.on('blocked', () => (timers.push(setTimeout(giveUp, BLOCKED_MS)), false))
    })
    stalled.catch(() => undefined)
    db.on('versionchange', () => (db.close(), false))
    db.on('close', () => {
      if (this.current?.db !== db || !this.current.isOpen) return
      this.current = undefined
      this.onLost()
    })

    const open = async (): Promise<void> => {
      try {
        await db.open()
        current.isOpen = true
        if (hasStalled) this.onLost()
      } catch (cause) {
        if (this.current === current) this.current = undefined
        if (!isForeign) throw unavailable(name, cause)
        throw new DepotError(
          'NAME_CLASH',
          `The database "${name}" belongs to other code. Give persist another name.`,
        )
      } finally {
        timers.forEach(clearTimeout)
      }
    }
    const current = { db, opened: open(), isOpen: false, stalled }
    return current
  }
}

/** Dexie deletes the tables that a schema does not name, so it must never upgrade somebody else's database. */
function guardedFactory(name: string, onForeign: () => void): IDBFactory {
  let factory: IDBFactory | undefined
  try {
    factory = globalThis.indexedDB
  } catch (cause) {
    throw unavailable(name, cause)
  }
  if (!factory) throw unavailable(name)
  const open = (...args: Parameters<IDBFactory['open']>): IDBOpenDBRequest => {
    const request = factory.open(...args)
    request.addEventListener('upgradeneeded', (event) => {
      if ([...request.result.objectStoreNames].every((table) => table in TABLES || table === '$meta')) return
      onForeign()
      event.stopImmediatePropagation()
      request.transaction?.abort()
    })
    return request
  }
  // Without `databases`, Dexie would keep a list of names in a database of its own.
  return { open, databases: () => factory.databases() } as IDBFactory
}
