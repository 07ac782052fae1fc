import { replay } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { entryOf, type Dictionary } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { PluginHost } from '../../src/store/plugin.js'
import { isOwn, type Commit, type Doc, type DocumentChange, type Origin } from '../../src/stream/commit.js'
import { collectionOf, documentsSpace, STATE, type Image, type Op } from '../format.js'
import { conflictNote } from './conflicts.js'
import { UNSET, type Memory } from './memory.js'
import { imageOf, valueAfter, type Item, type Put } from './ops.js'

/** Gives the notes that are saved together with a change, such as its outbox entry. */
export type Rider = (change: DocumentChange, origin: Origin) => Put | undefined

/** A commit that is in memory and not yet on disk. */
export interface Unsaved {
  readonly origin: Origin
  readonly items: readonly Item[]
  /** Made anew whenever the commit is replayed, so they always describe what it has come to. */
  readonly riders: readonly Item[]
}

/**
 * Keeps one invariant: memory equals the log, as far as it has been read, with the unsaved commits on top.
 * When more of the log arrives, those commits are taken off and made again, as if they had come later.
 */
export class Replica {
  unsaved: Unsaved[] = []
  readonly riders = new Set<Rider>()
  /** Told of other tabs' ops one by one. The store sees only their net change, which may be none. */
  readonly onOps = new Set<(ops: readonly Op[]) => void>()

  constructor(
    private readonly host: PluginHost,
    readonly memory: Memory,
  ) {}

  /** Takes note of a commit that the store has made. Returns whether any of it is to be stored. */
  record({ origin, changes }: Commit): boolean {
    const { memory } = this
    const items: Item[] = []
    let [lastCollection, space]: (string | undefined)[] = []
    for (const change of changes) {
      if ('path' in change) {
        if (!memory.holdsPath(change.path) || memory.awaitsStored(change.path)) continue
        items.push(
          ...this.make([
            { space: STATE, key: change.path, after: change.after === undefined ? UNSET : change.after },
          ]),
        )
        continue
      }
      const { collection, key, before, after, movedFrom } = change
      if (collection !== lastCollection)
        space = memory.holdsCollection((lastCollection = collection)) ? documentsSpace(collection) : undefined
      if (space) items.push({ space, key, before, after, movedFrom })
    }
    if (items.length) this.queue(origin, items)
    return items.length > 0
  }

  /** Writes notes, as a commit of their own. */
  note(puts: readonly Put[]): void {
    if (puts.length) this.queue('load', this.make(puts))
  }

  /** Takes in the store's new collections. Documents that they came with, and that are not stored, become unsaved. */
  adoptCollections(): void {
    const extras = this.memory.adoptCollections()
    if (extras.length) this.queue('load', extras)
  }

  confirm(saved: readonly Unsaved[]): void {
    const done = new Set(saved)
    this.unsaved = this.unsaved.filter((commit) => !done.has(commit))
  }

  /** Makes the unsaved commits one, so that an app without storage does not pile them up for ever. */
  squash(): void {
    const net = new Map<string, Item>()
    for (const item of this.unsaved.flatMap(itemsOf)) {
      const id = JSON.stringify([item.space, item.key])
      net.set(id, { ...item, before: (net.get(id) ?? item).before })
    }
    this.unsaved = [
      {
        origin: 'load',
        items: [...net.values()].filter(({ before, after }) => before !== after),
        riders: [],
      },
    ]
  }

  /** Follows the log by some ops. */
  takeOps(ops: readonly Op[]): void {
    for (const listener of this.onOps) listener(ops)
    this.rebase('tab', () => {
      const seen: Image = new Map()
      return ops.map((op) => {
        const space = entryOf(seen, op.space, () => new Map())
        const after = valueAfter(
          op,
          space.has(op.key) ? space.get(op.key) : this.memory.get(op.space, op.key),
        )
        space.set(op.key, after)
        return { space: op.space, key: op.key, after, movedFrom: op.movedFrom }
      })
    })
  }

  /** Follows the log to its whole content. Returns whether memory had more, which stays if `keepsExtras`. */
  takeWhole(content: readonly Put[], origin: Origin, keepsExtras: boolean): boolean {
    let hasExtras = false
    this.rebase(origin, () => {
      const removals: Put[] = []
      // Memory is mostly empty at the first load, and then nothing is looked up.
      let image: Image | undefined
      for (const { space, keys } of this.memory.spaces()) {
        const isOrdered = collectionOf(space) === undefined
        for (const key of keys) {
          const isExtra = !(image ??= imageOf(content)).get(space)?.has(key)
          hasExtras ||= isExtra
          // Notes are all taken out first, so that they come back in the log's order.
          if (isExtra ? !keepsExtras : isOrdered) removals.push({ space, key, after: undefined })
        }
      }
      return removals.concat(content)
    })
    return hasExtras
  }

  private rebase(origin: Origin, incoming: () => Put[]): void {
    const { memory, unsaved } = this
    const statesBefore = new Map(memory.notes(STATE))
    let failure: { error: unknown } | undefined
    this.unsaved = []
    // In one transaction, the store sees only the net change.
    this.host.transaction(() => {
      const undoing = unsaved.flatMap(itemsOf).reverse()
      memory.write(
        undoing.map(({ space, key, before }) => ({ space, key, after: before })),
        origin,
      )
      let puts: Put[] = []
      try {
        memory.write((puts = incoming()), origin)
      } catch (error) {
        failure = { error }
      }
      const moves = unsaved.length ? puts.filter(({ movedFrom }) => movedFrom !== undefined) : []
      for (const commit of unsaved) this.replay(commit, moves, origin)
      if (failure) return
      const states = memory.notes(STATE)
      const paths = [...statesBefore.keys(), ...states.keys()]
      memory.showState(
        new Set(paths.filter((path) => !equal(states.get(path), statesBefore.get(path)))),
        origin,
      )
    })
    if (failure) throw failure.error
  }

  private replay(commit: Unsaved, moves: readonly Put[], origin: Origin): void {
    const items: Item[] = []
    const lost: Item[] = []
    for (const item of commit.items.map((item) => this.afterMoves(item, moves))) {
      const current = this.memory.get(item.space, item.key)
      const isDocument = collectionOf(item.space) !== undefined
      let { after } = item
      if (current === undefined && item.before !== undefined && item.space !== STATE) {
        if (isDocument && after) lost.push(item)
        continue
      }
      if (isDocument && current) {
        if (after)
          after = replay(current as Dictionary, item.before as Dictionary | undefined, after as Dictionary)
        else if (!equal(current, item.before)) lost.push({ ...item, after: current })
      }
      items.push({ ...item, before: current, after })
    }
    try {
      this.memory.write(items, origin, isOwn(commit.origin))
    } catch (error) {
      if (!(error instanceof DepotError && error.code === 'NOT_UNIQUE')) throw error
      return this.note([conflictNote('unique', commit.items)])
    }
    if (items.length) this.queue(commit.origin, items)
    if (lost.length && isOwn(commit.origin)) this.note([conflictNote('deleted', lost)])
  }

  /** An edit follows its document to the key that a server gave it. */
  private afterMoves(item: Item, moves: readonly Put[]): Item {
    const move = moves.find(({ space, movedFrom }) => space === item.space && movedFrom === item.key)
    const field = move && this.host.collections.get(collectionOf(item.space) as string)?.key
    if (!move || !field) return item
    const rekey = (doc: unknown): unknown => doc && Object.freeze({ ...doc, [field]: move.key })
    return { ...item, key: move.key, before: rekey(item.before), after: rekey(item.after) }
  }

  private queue(origin: Origin, items: readonly Item[]): void {
    const notes: Put[] = []
    for (const { space, key, before, after } of this.riders.size && origin !== 'load' ? items : []) {
      const collection = collectionOf(space)
      if (collection === undefined) continue
      const change = { collection, key, before: before as Doc | undefined, after: after as Doc | undefined }
      for (const rider of this.riders) notes.push(...[rider(change, origin) ?? []].flat())
    }
    this.unsaved.push({ origin, items, riders: this.make(notes) })
  }

  /** Makes puts on the shelf. */
  private make(puts: readonly Put[]): Item[] {
    return puts.map((put) => {
      const before = this.memory.get(put.space, put.key)
      this.memory.write([put], 'load')
      return { ...put, before }
    })
  }

  /** Forgets unsaved values of the state paths that `content` has. */
  yieldState(content: readonly Put[]): void {
    if (!this.unsaved.length) return
    const stored = new Set(content.filter(({ space }) => space === STATE).map(({ key }) => key))
    const yields = ({ space, key }: Put): boolean => space === STATE && stored.has(key)
    this.memory.write(
      this.unsaved
        .flatMap(itemsOf)
        .filter(yields)
        .map((item) => ({ ...item, after: undefined })),
      'load',
    )
    this.unsaved = this.unsaved.map((commit) => ({
      ...commit,
      items: commit.items.filter((item) => !yields(item)),
    }))
  }
}

export function itemsOf({ items, riders }: Unsaved): readonly Item[] {
  return riders.length ? [...items, ...riders] : items
}
