import { replay } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { addressOf, isOwn, type Doc, type Origin } from '../../src/stream/commit.js'
import { BASES, CHECKPOINTS, documentsSpace, OUTBOX, type Put } from '../format/spaces.js'
import { conflictOf } from './conflicts.js'
import { putOf, type OutboxEntry } from './outbox-entry.js'
import type { Outbox } from './outbox.js'
import type { StoredChange } from './spaces.js'

/**
 * What a page writes before it has seen the stored data. None of it may overwrite that data, so it is not kept
 * as commits to replay. Memory holds the values, and this notes where each came from.
 */
export class EarlyWrites {
  /** What the app wrote while it ran in memory. If such a value loses, the app is told. */
  private readonly written = new Set<string>()
  /** Documents as a server first sent them. These have been seen, in a newer version than the stored one. */
  private readonly pulled = new Map<string, Put>()

  get hasWrites(): boolean {
    return this.written.size > 0
  }

  note(changes: readonly StoredChange[], origin: Origin): void {
    for (const change of changes) {
      const address = addressOf(change.space, change.key)
      if (isOwn(origin)) this.written.add(address)
      else if (origin === 'remote' && change.after && !this.written.has(address))
        this.pulled.set(address, change)
    }
  }

  /** Adds what memory had to the stored data, which has taken its place. Returns the changes that this makes. */
  merge(outbox: Outbox, mine: readonly Put[]): StoredChange[] {
    const { spaces } = outbox
    const puts: Put[] = []
    const lost: StoredChange[] = []
    const unseenRemovals = new Map(this.pulled)
    for (const put of mine) {
      const { space, key, after } = put
      if (space === OUTBOX || space === BASES || space === CHECKPOINTS) continue
      const address = addressOf(space, key)
      const stored = spaces.get(space, key)
      const pulled = this.pulled.get(address)?.after as Doc | undefined
      unseenRemovals.delete(address)
      if (stored === undefined) puts.push(put)
      else if (equal(stored, after)) continue
      else if (pulled) puts.push({ ...put, after: replay(stored as Doc, pulled, after as Doc) })
      else if (this.written.has(address)) lost.push({ ...put, before: stored })
    }
    for (const [address, { space, key }] of unseenRemovals) {
      if (this.written.has(address)) puts.push({ space, key, after: undefined })
    }
    // The stored cache may now be older than its checkpoint says.
    const checkpoints = this.pulled.size ? [...spaces.read(CHECKPOINTS).keys()] : []
    const changes = puts.map((put) => ({ ...put, before: spaces.get(put.space, put.key) }))
    spaces.write(puts, { origin: 'load' })
    return changes.concat(
      spaces.change([
        ...lost.flatMap((change) => conflictOf('unseen', [change])),
        ...checkpoints.map((key) => ({ space: CHECKPOINTS, key, after: undefined })),
        ...queuedBehind(outbox, mine, lost),
      ]),
    )
  }
}

/** The edits that were queued in memory go behind the stored ones, which are older. Those of a loser go with it. */
function queuedBehind(outbox: Outbox, mine: readonly Put[], lost: readonly Put[]): Put[] {
  const losers = new Set(lost.map(({ space, key }) => addressOf(space, key)))
  const entries = mine
    .flatMap(({ space, after }) => (space === OUTBOX ? (after as OutboxEntry) : []))
    .filter(({ collection, key }) => !losers.has(addressOf(documentsSpace(collection), key)))
  const firsts = new Set(
    entries.flatMap(({ collection, key }) =>
      outbox.entriesFor(collection, key).length ? [] : addressOf(collection, key),
    ),
  )
  return [
    ...mine.filter(({ space, key }) => space === BASES && firsts.has(key as string)),
    ...entries.map((entry) => putOf({ ...entry, order: outbox.lastOrder + entry.order })),
  ]
}
