import type { Dictionary } from '../../src/data/objects.js'
import { badArgument, checkOptions, type DepotError } from '../../src/errors.js'
import { ko, type Readable } from '../../src/knockout.js'
import { checkPathFilters } from '../../src/store/path-filter.js'
import { createPlugin, type Plugin, type PluginHost } from '../../src/store/plugin.js'
import type { Checkable, ForCollections } from '../../src/store/types.js'
import type { Key } from '../../src/stream/commit.js'
import type { Remote } from '../remotes/remote.js'
import { SYNC_STORAGE, type SyncStorage } from '../storage/sync-storage.js'
import { Engine, type Status, type SyncOptions } from './engine.js'
import type { Failure, QueuedEdit } from './send/queue.js'

/** docs/offline.md describes each member. */
export interface Sync {
  readonly status: Readable<Status>
  readonly error: Readable<DepotError | null>
  readonly pending: Readable<number>
  /** From 0 to 1 through the pulls that are under way. */
  readonly progress: Readable<number>
  readonly queue: Readable<QueuedEdit[]>
  readonly failures: Readable<Failure[]>
  readonly lastSynced: Readable<Date | null>
  /** For display: what is cached of the collections that are loaded on demand, and the pages that are watched. */
  readonly onDemand: Readable<Dictionary[]>
  readonly refresh: (collection?: string) => Promise<void>
  readonly receive: (
    collection: string,
    news: { documents?: readonly object[]; removed?: readonly Key[] },
  ) => Promise<void>
  readonly flush: () => Promise<void>
}

/** A plugin that keeps collections in step with servers. */
export function sync<Remotes extends Dictionary<Remote>>(
  remotes: Remotes,
  options: SyncOptions = {},
): Plugin<Sync> & ForCollections<Checkable<keyof Remotes>> {
  checkOptions('sync', options, ['interval', 'user'])
  if (options.user !== undefined && typeof options.user !== 'function')
    throw badArgument("sync's user", 'a function that returns an id')
  const byName = new Map(Object.entries(remotes))
  byName.forEach((remote: Partial<Remote> | undefined, name) => {
    if (!remote?.pull || !remote.push)
      throw badArgument(`The remote for "${name}"`, 'an object with pull and push, such as rest({ url })')
    if (remote.onDemand && !remote.query)
      throw badArgument(`To be loaded on demand, the remote for "${name}"`, 'given a query function')
    if (!((remote.interval ?? options.interval ?? 1) > 0))
      throw badArgument('An interval', 'a number of milliseconds')
  })

  return createPlugin((host) => {
    checkPathFilters(host, false, [
      ...byName.keys(),
      ...[...byName.values()].flatMap(({ references = {} }) => Object.values(references)),
    ])
    const engine = ko.observable<Engine>()

    // `persist` may come after this plugin, so it is looked for when all of them have been made.
    const ready = Promise.resolve().then(() => {
      const storage = findStorage(host, [...byName.keys()])
      const made = new Engine({ host, storage, remotes: byName }, options)
      engine(made)

      return made
    })
    const view = <T>(read: (made: Engine) => T, fallback: T): Readable<T> =>
      ko.pureComputed(() => {
        const made = engine()
        return made ? read(made) : fallback
      })
    return {
      ready,
      dispose: () =>
        void ready.then(
          (made) => made.dispose(),
          () => undefined,
        ),
      api: {
        status: view((made) => made.status(), 'idle'),
        error: view((made) => made.error(), null),
        pending: view((made) => made.pending(), 0),
        progress: view((made) => made.pulls.progress(), 0),
        queue: view((made) => made.queue.list(), []),
        failures: view((made) => made.queue.failures(), []),
        onDemand: view((made) => made.onDemand(), []),
        lastSynced: view((made) => made.pulls.lastSynced(), null),
        // At once where possible, so that a `clear()` straight after it has the last word.
        // As a `click` binding it is called with the view model.
        refresh: async (name) =>
          (engine.peek() ?? (await ready)).refresh(typeof name === 'string' ? name : undefined),
        receive: async (name, news) => (await ready).receive(name, news as never),
        flush: async () => (await ready).flush(),
      },
    }
  })
}

function findStorage(host: PluginHost, names: string[]): SyncStorage {
  const storage = Object.values(host.store.plugins)
    .map((api: { [SYNC_STORAGE]?: SyncStorage } | undefined) => api?.[SYNC_STORAGE])
    .find((each) => each && names.every((name) => each.stores(name)))
  if (!storage) throw badArgument(`To be synced, ${names.join(', ')}`, 'stored by one persist plugin')
  return storage
}
