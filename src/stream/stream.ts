import { equal } from '../data/equal.js'
import { entryOf, isThenable } from '../data/objects.js'
import { DepotError } from '../errors.js'
import { isCommand, type Change, type Origin, type StateChange } from './commit.js'
import { Delivery, endlessLoop } from './delivery.js'
import { namedGroups } from './edit-groups.js'
import type { Events } from './events.js'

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

/** The changes of one write call. */
interface Batch {
  readonly author: Author
  readonly changes: readonly Change[]
  readonly target: Target | undefined
}

/** Subscribers may answer an undoing with new writes, which are undone in turn, this many times at most. */
const ROLLBACK_ROUNDS = 9

/** Turns writes into commits. A write is made in memory first and then recorded here. */
export class Stream {
  readonly guards = new Set<Guard>()
  private readonly delivery: Delivery
  private openTransactions = 0
  private batches: Batch[] = []
  private lastId = 0
  private group: string | undefined

  constructor(private readonly events: Events) {
    this.delivery = new Delivery(events)
  }

  /** Throws if the write may not be made. */
  check(write: Parameters<Guard>[0], author: Author): void {
    if (this.delivery.isLooping) throw endlessLoop(`A subscriber writes ${nameOf(write)}`)
    if (this.guards.size) for (const guard of this.guards) guard(write, author.origin, author.plugin)
  }

  /** Records changes that have been made, at most one for each path or key. */
  record(author: Author, changes: readonly Change[], target?: Target): void {
    if (this.openTransactions) this.batches.push({ author, changes, target })
    else if (this.enqueue(author, changes)) this.delivery.run()
  }

  /** Calls `undo` if the open transaction is rolled back. */
  onRollback(undo: () => void): void {
    this.record(LOCAL, [], { revert: undo })
  }

  /** Makes the open transaction part of a group, which undo and sync take for one edit. */
  joinGroup(group: string): void {
    this.group = group
  }

  /** Calls `notify` once, as soon as no transaction is open. */
  notifyLater(notify: () => void, isUrgent = false): void {
    this.delivery.add(notify, isUrgent ? 'urgent' : 'ordinary')
    if (!this.openTransactions) this.delivery.run()
  }

  readonly transaction = <T>(run: () => T): T => {
    const start = this.batches.length
    this.openTransactions++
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
      this.openTransactions--
      if (this.openTransactions === 0) this.commit()
    }
  }

  private rollBack(start: number): void {
    // However often a state value is written meanwhile, it goes back to what its first change found.
    const firstOfState = new Map<Target | undefined, readonly Change[]>()
    for (let round = 0; round < ROLLBACK_ROUNDS && this.batches.length > start; round++) {
      const batches = this.batches.splice(start)
      for (const { changes, target } of batches) {
        if (changes[0] && 'path' in changes[0]) entryOf(firstOfState, target, () => changes)
      }
      for (const { changes, target } of batches.reverse()) target?.revert(firstOfState.get(target) ?? changes)
    }
    const standing = new Set(this.batches.slice(start).flatMap(({ changes }) => changes.map(nameOf)))
    for (const name of standing) this.events.report(endlessLoop(`A subscriber to a rollback writes ${name}`))
  }

  private commit(): void {
    const batches = this.batches.filter(({ author, changes }) => changes.length || author.origin === 'reset')
    this.batches = []
    // Subscribers may write while a plugin does. Their writes are local, so they get a commit of their own.
    for (let start = 0, end = 1; start < batches.length; end++) {
      const { author, changes } = batches[start]
      const next = batches[end]?.author
      const isSameAuthor = next?.origin === author.origin && next.plugin === author.plugin
      if (isSameAuthor && !isCommand(changes[0]) && !isCommand(batches[end].changes[0])) continue
      this.enqueue(author, end - start > 1 ? netChanges(batches.slice(start, end)) : changes)
      start = end
    }
    this.group = undefined
    this.delivery.run()
  }

  /** Returns whether anybody is to be told. */
  private enqueue({ origin, plugin }: Author, changes: readonly Change[]): boolean {
    if (!changes.length && origin !== 'reset') return false
    this.lastId++
    if (!this.events.listeners.commit.length) return false
    const commit = { id: this.lastId, origin, changes }
    if (this.group) namedGroups.set(commit, this.group)
    this.delivery.add(() => this.events.tell('commit', commit, plugin), 'commit')
    return true
  }
}

function nameOf(write: Parameters<Guard>[0]): string {
  return 'path' in write ? `state.${write.path}` : `"${write.collection}"`
}

/** One change for each path or key, from its first `before` to its last `after`. */
function netChanges(batches: readonly Batch[]): Change[] {
  const positions = new Map<Target | undefined, Map<unknown, number>>()
  const net: Change[] = []
  for (const { changes, target } of batches) {
    const seen = entryOf(positions, target, () => new Map())
    for (const change of changes) {
      const position = entryOf(seen, 'key' in change && change.key, () => net.length)
      const first = net[position] as Change | undefined
      net[position] = first ? ({ ...first, ...change, before: first.before } as Change) : change
    }
  }
  return net.filter(({ before, after }) => !equal(before, after))
}
