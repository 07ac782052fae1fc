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

interface Batch {
  readonly target?: Target
  readonly author: Author
  readonly changes: readonly Change[]
}

/** Turns writes into commits. A write is made in memory first and then recorded here. */
export class Stream {
  readonly guards = new Set<Guard>()
  /** How many transactions are open. */
  depth = 0
  private batches: Batch[] = []
  private lastId = 0
  private readonly undelivered: StoreEvents['commit'][] = []
  private delivering = false
  // Views are told last, because their options may read the documents that are told first.
  private readonly notices = [new Set<() => void>(), new Set<() => void>()]

  constructor(private readonly events: Events) {}

  check(write: Parameters<Guard>[0], author: Author): void {
    for (const guard of this.guards) guard(write, author.origin, author.plugin)
  }

  /** Records changes that have been made, at most one for each path or key. */
  record(author: Author, changes: readonly Change[], target?: Target): void {
    if (this.depth) this.batches.push({ target, author, changes })
    else {
      this.enqueue(author, changes)
      this.deliver()
    }
  }

  /** Calls `notify` once, when the open transaction has ended either way. */
  notifyLater(notify: () => void, isView = false): void {
    this.notices[+isView].add(notify)
  }

  readonly transaction = <T>(run: () => T): T => {
    const start = this.batches.length
    this.depth++
    try {
      // An async function is refused uncalled: what it wrote after an await could not be undone.
      const isAsync = (run as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction'
      const result = isAsync ? undefined : run()
      if (isAsync || isThenable(result)) {
        throw new DepotError(
          'ASYNC_TRANSACTION',
          'A transaction must be synchronous. Await first, then write.',
        )
      }
      return result as T
    } catch (error) {
      for (const { target, changes } of this.batches.splice(start).reverse()) target?.revert(changes)
      throw error
    } finally {
      if (!--this.depth) this.commit()
    }
  }

  private commit(): void {
    const { batches } = this
    this.batches = []
    // Subscribers may write while a plugin does. Their writes are local, so they get a commit of their own.
    for (let start = 0, end = 1; start < batches.length; end++) {
      const { author } = batches[start]
      const next = batches[end]?.author
      if (next?.origin === author.origin && next.plugin === author.plugin) continue
      this.enqueue(author, end - start > 1 ? netChanges(batches.slice(start, end)) : batches[start].changes)
      start = end
    }
    this.deliver()
  }

  private enqueue({ origin, plugin }: Author, changes: readonly Change[]): void {
    if (!changes.length && origin !== 'reset') return
    this.undelivered.push([{ id: ++this.lastId, origin, changes }, plugin])
  }

  /** Observables are told first, so that listeners find them current. Commits keep their order throughout. */
  private deliver(): void {
    const isOutermost = !this.delivering
    this.delivering = true
    for (const notices of this.notices) {
      for (const notify of notices) {
        notices.delete(notify)
        this.events.attempt(notify)
      }
    }
    if (!isOutermost) return
    for (const event of this.undelivered) this.events.emit('commit', ...event)
    this.undelivered.length = 0
    this.delivering = false
  }
}

/** One change for each path or key, from its first `before` to its last `after`. */
function netChanges(batches: readonly Batch[]): Change[] {
  const positions = new Map<Target | undefined, Map<unknown, number>>()
  const net: Change[] = []
  for (const { target, changes } of batches) {
    const seen = entryOf(positions, target, () => new Map())
    for (const change of changes) {
      const position = entryOf(seen, 'key' in change && change.key, () => net.length)
      const first = net[position] as Change | undefined
      net[position] = first ? ({ ...first, ...change, before: first.before } as Change) : change
    }
  }
  return net.filter(({ before, after }) => !equal(before, after))
}
