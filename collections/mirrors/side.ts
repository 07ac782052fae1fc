import { entryOf } from '../../src/data/objects.js'
import { ko, type Disposable } from '../../src/knockout.js'
import type { DocumentChange, Key } from '../../src/stream/commit.js'
import { endRun } from '../../src/stream/edit-groups.js'
import { LOCAL } from '../../src/stream/stream.js'
import type { LiveCollection } from '../live-collection.js'
import type { Table } from '../queries/indexes/table.js'
import { MIRRORED } from '../documents/flags.js'

/** The mirrors at work on a collection that was new to this page. Each of them brings its own items. */
const firstMirrors = new WeakMap<LiveCollection, Set<Side>>()

/** The app's side of a mirror: it stores its own changes in a collection, and is shown the collection's. */
export abstract class Side implements Disposable {
  protected readonly table: Table
  protected readonly keyField: string
  protected isDisposed = false
  /** Whether the app wrote to this side while it was being shown a change. */
  protected hasMissedWrites = false
  /** Set while this side is being made equal to the collection, so that nothing echoes. */
  private isShowing = false
  /** The keys to show. `undefined` is all of them. */
  private changed: Set<Key> | undefined = new Set()
  private readonly subscriptions: Disposable[] = []

  constructor(protected readonly collection: LiveCollection) {
    this.table = collection.parts.subscriptions.table
    this.keyField = this.table.keyField
  }

  /** Makes this side equal to the collection at some keys, or at all. May return what to do afterwards. */
  protected abstract show(keys: ReadonlySet<Key> | undefined): (() => void) | undefined

  dispose(): void {
    this.isDisposed = true
    firstMirrors.get(this.collection)?.delete(this)
    for (const subscription of this.subscriptions) subscription.dispose()
  }

  /** Whether this side's own items go in. They do only the first time ever, so that an emptied list stays empty. */
  protected takesOwnItems(): boolean {
    const { collection } = this
    const others = entryOf(firstMirrors, collection, () => new Set())
    const isFirst = others.size > 0 || (!collection.flags.has(MIRRORED) && !this.table.size)
    collection.flags.add(MIRRORED)
    if (isFirst) others.add(this)
    return isFirst
  }

  /** Starts following the collection. `own` ends with the mirror. */
  protected listen(own: Disposable): void {
    const { followers } = this.collection.parts.subscriptions
    const follower = (changes: readonly DocumentChange[]): void => {
      for (const { key } of changes) this.changed?.add(key)
      this.showSoon()
    }
    followers.add(follower)
    this.subscriptions.push(own, { dispose: () => followers.delete(follower) })
  }

  /** Carries a change of this side's over. If the collection refuses it, or it is taken back, this side is put back. */
  protected store(write: () => void): void {
    this.hasMissedWrites ||= this.isShowing
    if (this.isShowing || this.isDisposed) return
    const { flags, parts } = this.collection
    const { stream } = parts.runtime
    try {
      ko.ignoreDependencies(() =>
        stream.transaction(() => {
          stream.record(LOCAL, [], { revert: () => this.showAll() })
          flags.add(MIRRORED)
          write()
        }),
      )
    } finally {
      endRun()
    }
  }

  protected showAll(): void {
    this.changed = undefined
    this.showSoon()
  }

  /** Through the stream, so that it is after the open transaction. */
  protected showSoon(): void {
    this.collection.parts.runtime.stream.notifyLater(this.showChanged)
  }

  private readonly showChanged = (): void => {
    const keys = this.changed
    if (this.isShowing || this.isDisposed || keys?.size === 0) return
    this.changed = new Set()
    this.hasMissedWrites = false
    this.isShowing = true
    let afterwards
    try {
      afterwards = ko.ignoreDependencies(() => this.show(keys))
    } finally {
      this.isShowing = false
    }
    afterwards?.()
  }
}
