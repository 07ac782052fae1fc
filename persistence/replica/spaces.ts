import type { Lists } from '../../src/data/lists.js'
import { entryOf } from '../../src/data/objects.js'
import type { Key, Origin } from '../../src/stream/commit.js'
import type { Image, Put, Space } from '../format/spaces.js'
import type { OutboxEntry } from './outbox-entry.js'

/** How a change is to be queued for a server. Sync decides this, and any page can carry it out. */
export interface Queueing extends Pick<
  OutboxEntry,
  'cause' | 'byServer' | 'mayExist' | 'command' | 'byOtherUser'
> {
  /** The id of its outbox entry, unless it is merged into another. */
  readonly id: string
  readonly at: number
  /** Unsent edits of one document that follow each other in one group are merged. */
  readonly group?: string
  /** Whether it is an undo or a redo. */
  readonly isUndo?: boolean
  /** The fields that are never sent. */
  readonly local?: readonly string[]
}

/** A put that has been made, with what it replaced. */
export interface StoredChange extends Put {
  readonly before: unknown
  readonly queueing?: Queueing
}

export interface WriteOptions {
  readonly origin: Origin
  readonly checkUnique?: boolean
}

type Watcher = (before: unknown, after: unknown) => void

/** The content of a database in plain maps. */
export class Spaces {
  private readonly watchers = new Map<Space, Watcher>()

  constructor(readonly image: Image = new Map()) {}

  get(space: Space, key: Key): unknown {
    return this.image.get(space)?.get(key)
  }

  read<T>(space: Space): ReadonlyMap<Key, T> {
    return entryOf(this.image, space, () => new Map()) as Map<Key, T>
  }

  /** Known only for the collections of a store. */
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Plain maps have no store to ask.
  listsOf(_collection: string): Lists | undefined {
    return undefined
  }

  /** Lets an index follow a space. It is told at once of the values that are there. */
  watch<T>(space: Space, watcher: (before: T | undefined, after: T | undefined) => void): void {
    this.watchers.set(space, watcher as Watcher)
    for (const value of this.read<T>(space).values()) watcher(undefined, value)
  }

  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Plain maps have no use for the options.
  write(puts: readonly Put[], _options?: WriteOptions): void {
    for (const put of puts) this.set(put)
  }

  /** Makes puts one by one, and returns them with what each replaced. */
  change(puts: readonly Put[]): StoredChange[] {
    return puts.map((put) => {
      const before = this.get(put.space, put.key)
      this.write([put])
      return { ...put, before }
    })
  }

  /** Returns what was there. */
  protected set({ space, key, after }: Put): unknown {
    const values = this.read(space) as Map<Key, unknown>
    const before = values.get(key)
    if (after === undefined) values.delete(key)
    else values.set(key, after)
    this.watchers.get(space)?.(before, after)
    return before
  }
}

/** The puts that take some changes back. */
export function undoing(changes: readonly StoredChange[]): Put[] {
  return changes.map(({ space, key, before }) => ({ space, key, after: before })).reverse()
}
