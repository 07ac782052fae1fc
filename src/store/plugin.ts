import { entryOf } from '../data/objects.js'
import { badArgument, unknownName } from '../errors.js'
import type { FormerKeys } from '../keys/former-keys.js'
import type { Disposable, Writable } from '../knockout.js'
import { MOUNT, type Definition, type MountPoint } from '../runtime/definition.js'
import type { Documents, Load, MountedCollection } from '../runtime/mounted.js'
import type { Classes } from '../state/reconcile.js'
import { writeState } from '../state/write-state.js'
import { isOwn, type DocumentWrite, type Origin, type Write } from '../stream/commit.js'
import type { Guard } from '../stream/stream.js'
import type { AnyStore } from './types.js'

/** Goes into a store's `plugins`. `Api` is what appears as `store.plugins.<name>`. */
export type Plugin<Api> = Definition<Api>

export interface ApplyOptions {
  classes?: Classes
  /** Whether unique indexes may refuse the write. By default they do for `local` and `history` alone. */
  checkUnique?: boolean
  /** Shown in the same commit, ahead of the writes. */
  loads?: readonly Load[]
}

/** What a store offers to a plugin. docs/plugins.md describes each member. */
export interface PluginHost {
  readonly name: string
  readonly store: AnyStore
  readonly collections: ReadonlyMap<string, Documents>
  readonly state: ReadonlyMap<string, { readonly value: unknown; readonly fallback: unknown }>
  /** True while the store shows something other than its real data. Plugins then neither save nor write. */
  readonly suspended: Writable<boolean>
  /** The one door for writes: all of them are made, as one commit, or none. */
  apply(writes: readonly Write[], origin: Origin, options?: ApplyOptions): void
  transaction<T>(run: () => T): T
  /** Calls `undo` if the open transaction is rolled back, so that a plugin's own data takes part in it. */
  onRollback(undo: () => void): void
  /** Calls `notify` once, as soon as no transaction is open. */
  afterTransaction(notify: () => void): void
  guard(check: Guard): Disposable
  onExtend(listener: () => void): void
  currentRun(): object | undefined
  readonly report: (error: unknown) => void
  /** Reports an error that the plugin's own status shows too, so that an app need not show it twice. */
  reportStatus(error: unknown): void
}

/** Makes a plugin. `start` is called once for each store, and `store.ready` waits for its `ready`. */
export function createPlugin<Api>(
  start: (host: PluginHost) => { api: Api; ready?: Promise<unknown>; dispose?(): void },
): Plugin<Api> {
  if (typeof start !== 'function') throw badArgument('The argument of createPlugin', 'a function')
  return {
    [MOUNT](point) {
      const instance = start(createHost(point))
      point.runtime.keep({ dispose: () => instance.dispose?.() })
      if (instance.ready) point.runtime.loading.push(instance.ready)
      return instance.api
    },
  }
}

function createHost({ runtime, path: name }: MountPoint): PluginHost {
  const { stream, collections, executions } = runtime
  return {
    name,
    collections,
    store: runtime.store as AnyStore,
    state: runtime.leaves,
    suspended: runtime.suspended,
    transaction: stream.transaction,
    onRollback: (undo) => stream.onRollback(undo),
    afterTransaction: (notify) => stream.notifyLater(notify),
    report: runtime.events.report,
    reportStatus: (error) => runtime.events.tellFailure({ error, isInStatus: true }),
    onExtend: (listener) => runtime.extensions.add(listener),

    currentRun() {
      if (!executions.run && executions.waitingActions) {
        // Code that resumes after an await cannot be told from other code, so its run lasts for the microtask.
        const run = {}
        executions.run = run
        queueMicrotask(() => {
          if (executions.run === run) executions.run = undefined
        })
      }
      return executions.isInAction ? executions.run : undefined
    },

    guard(check) {
      stream.guards.add(check)
      return runtime.lend({ dispose: () => stream.guards.delete(check) })
    },

    apply(writes, origin, { classes, checkUnique = isOwn(origin), loads = [] } = {}) {
      const author = { origin, plugin: name }
      const documents = new Map<string, DocumentWrite[]>()
      const newList = (): DocumentWrite[] => []
      for (const write of writes)
        if ('key' in write) entryOf(documents, write.collection, newList).push(write)
      stream.transaction(() => {
        if (origin === 'reset') {
          // It is news even when there was nothing to remove, and no later module may bring the old data back.
          stream.record(author, [])
          runtime.initial = {}
        }
        for (const load of loads) load.show(author)
        for (const [target, list] of documents) {
          const collection = collections.get(target)
          if (!collection) throw unknownName('collection', target, collections.keys())
          collection.apply(list, author, checkUnique)
        }
        for (const write of writes) if ('path' in write) writeState(runtime, write, author, classes)
      })
    },
  }
}

/** For the project's own plugins. */
export function mountedOf(host: PluginHost, collection: string): MountedCollection | undefined {
  return host.collections.get(collection) as MountedCollection | undefined
}

export function formerKeysOf(host: PluginHost, collection: string): FormerKeys | undefined {
  return mountedOf(host, collection)?.formerKeys
}
