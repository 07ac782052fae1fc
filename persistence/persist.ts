import type { Dictionary } from '../src/data/objects.js'
import { badArgument, checkOptions, type DepotError } from '../src/errors.js'
import { ko, type Readable } from '../src/knockout.js'
import type { Classes } from '../src/state/revive.js'
import { createPlugin, type Plugin } from '../src/store/plugin.js'
import { checkPathFilters, includesPath, type PathFilter } from '../src/store/path-filter.js'
import { Expiry } from './expiry.js'
import { Journal, journals, type Dismissable } from './journal.js'
import type { ConflictRecord } from './log/conflicts.js'
import type { Migrations } from './migrations.js'
import type { Status } from './turns.js'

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
  /** `strict` also waits for the disk itself. */
  durability?: 'relaxed' | 'strict'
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
    'durability',
  ])
  const {
    name,
    state = false,
    collections = true,
    classes,
    version = 1,
    migrations = {},
    expire = {},
    durability = 'relaxed',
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

  return createPlugin((host) => {
    checkPathFilters(host, state, collections)
    checkPathFilters(host, false, Object.keys(expire))
    const journal = new Journal(host, { name, version, durability, migrations, state, collections, classes })
    const expiry = new Expiry(host, journal, expire)
    const { turns } = journal
    journals.set(host.store, [...(journals.get(host.store) ?? []), journal])
    const close = (): Promise<void> => (expiry.dispose(), journal.close())
    return {
      ready: journal.loaded,
      dispose: () => void close().catch(host.report),
      api: {
        status: ko.pureComputed(turns.status),
        error: ko.pureComputed(turns.error),
        progress: ko.pureComputed(turns.progress),
        conflicts: journal.conflicts(),
        flush: () => journal.flush(),
        clear: () => journal.clear(),
        close,
      },
    }
  })
}
