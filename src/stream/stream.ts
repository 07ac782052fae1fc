import { equal } from '../data/equal.js'
import { entryOf, isThenable } from '../data/objects.js'
import { DepotError } from '../errors.js'
import type { Change, Origin, StateChange } from './commit.js'
import type { Events, StoreEvents } from './events.js'

export interface Author {
  readonly origin: Origin
  readonly plugin?: string
}

export const LOCAL: Author = { origin: 'local' }

/** Something that changes are made to: a state value or a collection. */
export interface Target<C extends Change = Change> {
  /** Takes back changes that it recorded. */
  revert(changes: readonly C[]): void
}

/** Refuses a write by throwing. */
export type Guard = (write: StateChange | { collection: string }, origin: Origin, plugin?: string) => void

type Batch = readonly [author: Author, changes: readonly Change[], target?: Target]

/** Subscribers may answer an undoing with new writes, which are undone in turn, this many times at most. */
const ROLLBACK_ROUNDS = 9

/** Turns writes into commits. A write is made in memory first and then recorded here. */
export class Stream {
  readonly guards = new Set<Guard>()
  private depth = 0
  private batches: Batch[] = []
  private lastId = 0
  private isDelivering = false
  private readonly undelivered: StoreEvents['commit'][] = []
  private readonly urgent = new Set<() => void>()
  private readonly notices = new Set<() => void>()

  constructor(private readonly events: Events) {}

  check(write: Parameters<Guard>[0], author: Author): void {
    if (this.guards.size) for (const guard of this.guards) guard(write, author.origin, author.plugin)
  }

  /** Records changes that have been made, at most one for each path or key. */
  record(author: Author, changes: readonly Change[], target?: Target): void {
    if (this.depth) this.batches.push([author, changes, target])
    else if (this.enqueue(author, changes)) this.deliver()
  }

  /** Calls `notify` once, as soon as no transaction is open. What views' options may read is urgent. */
  notifyLater(notify: () => void, isUrgent?: boolean): void {
    ;(isUrgent ? this.urgent : this.notices).add(notify)
    if (!this.depth) this.deliver()
  }

  readonly transaction = <T>(run: () => T): T => {
    const start = this.batches.length
    this.depth++
    try {
      // An async function is refused uncalled: what it wrote after an await could not be undone.
      const isAsync = Symbol.toStringTag in run
      const result = isAsync ? undefined : run()
      if (isAsync || isThenable(result)) {
        throw new DepotError(
          'ASYNC_TRANSACTION',
          'A transaction must be synchronous. Await first, then write.',
        )
      }
      return result as T
    } catch (error) {
      this.rollBack(start)
      throw error
    } finally {
      this.depth--
      if (this.depth === 0) this.commit()
    }
  }

  private rollBack(start: number): void {
    const firstOfState = new Map<Target | undefined, readonly Change[]>()
    for (let round = 0; round < ROLLBACK_ROUNDS; round++) {
      const batches = this.batches.splice(start)
      for (const [, changes, target] of batches)
        if (changes[0] && 'path' in changes[0]) entryOf(firstOfState, target, () => changes)
      for (const [, changes, target] of batches.reverse()) target?.revert(firstOfState.get(target) ?? changes)
    }
  }

  private commit(): void {
    const batches = this.batches
    this.batches = []
    // Subscribers may write while a plugin does. Their writes are local, so they get a commit of their own.
    for (let start = 0, end = 1; start < batches.length; end++) {
      const [author, changes] = batches[start]
      const next = batches[end]?.[0]
      if (next?.origin === author.origin && next.plugin === author.plugin) continue
      this.enqueue(author, end - start > 1 ? netChanges(batches.slice(start, end)) : changes)
      start = end
    }
    this.deliver()
  }

  /** Returns whether anybody is to be told. */
  private enqueue({ origin, plugin }: Author, changes: readonly Change[]): boolean {
    if (!changes.length && origin !== 'reset') return false
    this.lastId++
    if (!this.events.listeners.commit.length) return false
    this.undelivered.push([{ id: this.lastId, origin, changes }, plugin])
    return true
  }

  /** One at a time, so a subscriber that writes is never re-entered. Listeners come last, and find all current. */
  private deliver(): void {
    if (this.isDelivering) return
    this.isDelivering = true
    for (;;) {
      const notices = this.urgent.size ? this.urgent : this.notices
      if (notices.size) {
        const [notify] = notices
        notices.delete(notify)
        this.events.attempt(notify)
      } else if (this.undelivered.length)
        this.events.emit('commit', ...(this.undelivered.shift() as StoreEvents['commit']))
      else break
    }
    this.isDelivering = false
  }
}

/** One change for each path or key, from its first `before` to its last `after`. */
function netChanges(batches: readonly Batch[]): Change[] {
  const positions = new Map<Target | undefined, Map<unknown, number>>()
  const net: Change[] = []
  for (const [, changes, target] of batches) {
    const seen = entryOf(positions, target, () => new Map())
    for (const change of changes) {
      const position = entryOf(seen, 'key' in change && change.key, () => net.length)
      const first = net[position] as Change | undefined
      net[position] = first ? ({ ...first, ...change, before: first.before } as Change) : change
    }
  }
  return net.filter(({ before, after }) => !equal(before, after))
}
