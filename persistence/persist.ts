import type { Dictionary } from '../src/data/objects.js'
import { badArgument, checkOptions, type DepotError } from '../src/errors.js'
import { ko, type Readable } from '../src/knockout.js'
import type { Classes } from '../src/state/reconcile.js'
import { checkPathFilters, includesPath, type PathFilter } from '../src/store/path-filter.js'
import { createPlugin, type Plugin } from '../src/store/plugin.js'
import { CONFLICTS } from './format/spaces.js'
import type { Encryption } from './log/keyring.js'
import type { Salvaged } from './log/rewrite.js'
import { askToPersist, usage, type Usage } from './page/usage.js'
import type { ConflictRecord } from './replica/conflicts.js'
import type { Migrations } from './replica/migrations.js'
import { dismissable, type Dismissable } from './storage/dismissable.js'
import { Expiry } from './storage/expiry.js'
import type { Status } from './storage/lifecycle.js'
import { Previews } from './storage/previews.js'
import { Storage } from './storage/storage.js'
import { SYNC_STORAGE, syncStorageOf } from './storage/sync-storage.js'

export interface PersistOptions {
  /** The name of the IndexedDB database. */
  name: string
  /** The state to store: none by default. */
  state?: PathFilter
  /** The collections to store: all of them by default. */
  collections?: PathFilter
  classes?: Classes
  version?: number
  migrations?: Migrations
  /** For each collection named, the milliseconds that a document is kept after its last write. */
  expire?: Dictionary<number>
  /** The named views that show their last rows at the next start, while the collections load. */
  preview?: readonly string[]
  /** `strict` also waits for the disk itself. */
  durability?: 'relaxed' | 'strict'
  /** Makes the browser ask before leaving while something cannot be saved. */
  warnOnLeave?: boolean
  /** Asks the browser not to evict the data. */
  persistent?: boolean
  encryption?: Encryption
}

export type Conflict = Dismissable<ConflictRecord>

/** docs/persistence.md describes each member. */
export interface Persistence {
  readonly status: Readable<Status>
  readonly error: Readable<DepotError | null>
  readonly conflicts: Readable<Conflict[]>
  /** From 0 to 1 through a load or a large save. */
  readonly progress: Readable<number>
  readonly flush: () => Promise<void>
  readonly clear: () => Promise<void>
  readonly close: () => Promise<void>
  readonly salvage: () => Promise<Salvaged>
  readonly usage: () => Promise<Usage>
  readonly rekey: (encryption: Encryption) => Promise<void>
}

/** A plugin that keeps a store in IndexedDB. */
export function persist(options: PersistOptions): Plugin<Persistence> {
  checkOptions('persist', options, [
    'name',
    'state',
    'collections',
    'classes',
    'version',
    'migrations',
    'expire',
    'preview',
    'durability',
    'warnOnLeave',
    'persistent',
    'encryption',
  ])
  const {
    name,
    state = false,
    collections = true,
    classes,
    version = 1,
    migrations = {},
    expire = {},
    preview = [],
    durability = 'relaxed',
    warnOnLeave = false,
    encryption,
  } = options
  if (typeof name !== 'string' || !name) throw badArgument("persist's name", 'the name of a database')
  if (!Number.isInteger(version) || version < 1)
    throw badArgument("persist's version", 'a whole number from 1')
  if (durability !== 'relaxed' && durability !== 'strict')
    throw badArgument("persist's durability", "'relaxed' or 'strict'")
  for (const [target, migration] of Object.entries(migrations)) {
    if (typeof migration === 'function' && /^\d+$/.test(target) && +target > 1 && +target <= version) continue
    throw badArgument(
      `The migration to ${target}`,
      `a function, for a version from 2 up to persist's version, which is ${version}`,
    )
  }
  for (const [collection, ms] of Object.entries(expire)) {
    if (!(ms > 0) || !includesPath(collections, collection))
      throw badArgument(`expire.${collection}`, 'milliseconds, for a stored collection')
  }
  if (!Array.isArray(preview) || preview.some((view) => typeof view !== 'string'))
    throw badArgument("persist's preview", 'a list of the names of views')
  if (encryption !== undefined) checkEncryption(encryption)

  return createPlugin((host) => {
    checkPathFilters(host, state, collections)
    checkPathFilters(host, false, Object.keys(expire))
    const stored = { state, collections, classes }
    const storage = new Storage(host, {
      name,
      version,
      durability,
      migrations,
      encryption,
      warnOnLeave,
      ...stored,
    })
    const expiry = new Expiry(host, storage, expire)
    const previews = new Previews(host, storage, expiry, preview)
    const forSync = syncStorageOf(storage, expiry, previews)
    const storedConflicts = dismissable<ConflictRecord>(forSync, CONFLICTS)
    const { unsavedConflicts } = storage
    if (options.persistent) askToPersist()
    const close = (): Promise<void> => {
      previews.save()
      expiry.dispose()
      return storage.close()
    }
    const api: Persistence = {
      status: ko.pureComputed(storage.status),
      error: ko.pureComputed(storage.error),
      progress: ko.pureComputed(storage.progress),
      conflicts: ko.pureComputed(() => [
        ...storedConflicts(),
        ...unsavedConflicts().map((record) => ({
          ...record,
          dismiss: () => void unsavedConflicts.remove(record),
        })),
      ]),
      flush() {
        previews.save()
        return storage.flush()
      },
      clear: () => storage.clear(),
      salvage: () => storage.salvage(),
      usage,
      rekey: async (next) => storage.rekey(checkEncryption(next)),
      close,
    }
    return {
      api: Object.assign(api, { [SYNC_STORAGE]: forSync }),
      ready: storage.loaded,
      dispose: () => void close().catch(host.report),
    }
  })
}

function checkEncryption(encryption: Encryption): Encryption {
  if (typeof (encryption as Partial<Encryption> | null)?.createKey === 'function') return encryption
  throw badArgument('An encryption', 'made by encrypt(), from knockout-depot/encryption')
}
