import { ko, type Disposable } from '../../src/knockout.js'
import type { Key } from '../../src/stream/commit.js'
import { MIRRORED } from '../documents/flags.js'
import type { Mirrored } from './mirrored.js'

/** The app's side of a mirror: it stores its own changes in a collection, and is shown the collection's. */
export abstract class Side implements Disposable {
  protected readonly keyField: string
  protected isDisposed = false
  /** Whether the app wrote to this side while it was being shown a change. */
  protected hasMissedWrites = false
  /** Set while this side is being made equal to the collection, so that nothing echoes. */
  private isShowing = false
  /** The keys to show. `undefined` is all of them. */
  private changed: Set<Key> | undefined = new Set()
  private readonly subscriptions: Disposable[] = []

  constructor(protected readonly collection: Mirrored) {
    this.keyField = collection.keyField
  }

  /** Makes this side equal to the collection at some keys, or at all. May return what to do afterwards. */
  protected abstract show(keys: ReadonlySet<Key> | undefined): (() => void) | undefined

  dispose(): void {
    this.isDisposed = true
    this.collection.firstMirrors.delete(this)
    for (const subscription of this.subscriptions) subscription.dispose()
  }

  /** Whether this side's own items go in. They do only the first time ever, so that an emptied list stays empty. */
  protected takesOwnItems(): boolean {
    const { collection } = this
    const others = collection.firstMirrors
    const isFirst = others.size > 0 || (!collection.flags.has(MIRRORED) && !collection.keys().length)
    collection.flags.add(MIRRORED)
    if (isFirst) others.add(this)
    return isFirst
  }

  /** Starts following the collection. `own` ends with the mirror. */
  protected listen(...own: Disposable[]): void {
    const following = this.collection.follow((changes) => {
      for (const { key } of changes) this.changed?.add(key)
      this.showSoon()
    })
    this.subscriptions.push(following, ...own)
  }

  /** For work that has no caller to throw to. */
  protected attempt(work: () => void): void {
    try {
      work()
    } catch (error) {
      this.collection.report(error)
    }
  }

  /** Carries a change of this side's over. If the collection refuses it, or it is taken back, this side is put back. */
  protected store(write: () => void): void {
    this.hasMissedWrites ||= this.isShowing
    if (this.isShowing || this.isDisposed) return
    const { collection } = this
    ko.ignoreDependencies(() =>
      collection.transaction(() => {
        collection.onRollback(() => this.showAll())
        collection.flags.add(MIRRORED)
        write()
      }),
    )
  }

  protected showAll(): void {
    this.changed = undefined
    this.showSoon()
  }

  /** Through the stream, so that it is after the open transaction. */
  protected showSoon(): void {
    this.collection.afterTransaction(this.showChanged)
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
