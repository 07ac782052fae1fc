import { DepotError } from '../../src/errors.js'
import { Dexie } from './dexie.js'
import { TABLES } from './disk.js'
import { unavailable } from './errors.js'

export interface DatabaseOptions {
  readonly name: string
  readonly version: number
  readonly durability: 'relaxed' | 'strict'
}

export interface OpenListener {
  /** Another connection holds up an upgrade. */
  onBlocked(): void
  /** The browser found the files corrupt, and has thrown them away. */
  onDataLoss(reason: string): void
  /** Another connection is raising the database to this IndexedDB version, or is deleting it. */
  onVersionChange(version: number | null): void
}

/** Format 2 has more tables, so it needs a higher IndexedDB version than format 1 had for the same app version. */
const SCHEMA_STEP = 0.1

/** These serve Dexie's live queries, hooks and compound indexes, and would slow every save. */
const UNUSED_LAYERS = ['Cache', 'Observability', 'HooksMiddleware', 'VirtualIndexMiddleware']

/** Throws `UNAVAILABLE` where trying again is pointless. */
export function factoryFor(name: string): IDBFactory {
  let factory: IDBFactory | undefined
  try {
    factory = globalThis.indexedDB
  } catch (cause) {
    throw unavailable(name, cause)
  }
  if (!factory) throw unavailable(name)
  return factory
}

/** One attempt to open the database. It may never settle. `raisedTo` is a version that another tab has given it. */
export async function openDatabase(
  factory: IDBFactory,
  { name, version, durability }: DatabaseOptions,
  raisedTo: number,
  listener: OpenListener,
): Promise<Dexie> {
  let isForeign = false
  const open = (_name: string, wanted?: number): IDBOpenDBRequest => {
    // In Firefox, asking for too low a version can hold up the next opens of all tabs, for as long as one writes.
    const request = wanted && wanted >= raisedTo ? factory.open(name, wanted) : factory.open(name)
    request.addEventListener('upgradeneeded', (event) => {
      const { dataLoss, dataLossMessage } = event as { dataLoss?: string; dataLossMessage?: string }
      if (dataLoss === 'total') listener.onDataLoss(dataLossMessage ?? '')
      // Dexie deletes the tables that a schema does not name, so it must never upgrade somebody else's database.
      isForeign = [...request.result.objectStoreNames].some(
        (table) => !(table in TABLES) && table !== '$meta',
      )
      if (!isForeign) return
      event.stopImmediatePropagation()
      request.transaction?.abort()
    })
    return request
  }
  const db = new Dexie(name, {
    // Without `databases`, Dexie would keep a list of names in a database of its own.
    indexedDB: { open, databases: () => factory.databases() } as IDBFactory,
    IDBKeyRange,
    chromeTransactionDurability: durability,
    addons: [],
    cache: 'disabled',
  })
  for (const layer of UNUSED_LAYERS) db.unuse({ stack: 'dbcore', name: layer })
  db.version(version + SCHEMA_STEP).stores(TABLES)
  // Returning false silences Dexie's own handlers, which only warn.
  db.on('blocked', () => {
    listener.onBlocked()
    return false
  })
  db.on('versionchange', ({ newVersion }) => {
    listener.onVersionChange(newVersion)
    db.close()
    return false
  })
  try {
    return await db.open()
  } catch (cause) {
    if (!isForeign) throw unavailable(name, cause)
    throw new DepotError(
      'NAME_CLASH',
      `The database "${name}" was not created by knockout-depot. Give persist another name.`,
    )
  }
}
