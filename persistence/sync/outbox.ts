import { replay, withEdits } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { getAt, type Dictionary } from '../../src/data/objects.js'
import { randomId } from '../../src/data/random-id.js'
import type { DepotError } from '../../src/errors.js'
import type { PluginHost } from '../../src/store/plugin.js'
import type { Documents } from '../../src/runtime/mounted.js'
import { isOwn, type Doc, type DocumentWrite, type Key } from '../../src/stream/commit.js'
import { OUTBOX, type OutboxEntry } from '../format.js'
import type { Journal } from '../journal.js'
import type { Remote } from './remote.js'

export const FAILURES = 'failures'
/** Keys that the server replaced, for references that are written after the fact. */
const MOVES = 'moves'
const MOVES_KEPT = 1000

/** An edit that the server refused, and that has been undone. */
export interface FailureRecord extends OutboxEntry {
  readonly message: string
  readonly status: number | undefined
}

interface Reference {
  readonly collection: string
  readonly path: string[]
  readonly target: string
}

/** The edits that are waiting for the server, and what its answers do to them and to the cache. */
export class Outbox {
  private readonly references: Reference[]

  constructor(
    private readonly host: PluginHost,
    private readonly journal: Journal,
    private readonly remotes: ReadonlyMap<string, Remote>,
  ) {
    this.references = [...remotes].flatMap(([collection, { references = {} }]) =>
      Object.entries(references).map(([path, target]) => ({ collection, path: path.split('.'), target })),
    )
    journal.replica.riders.add((change, origin) => {
      if (!isOwn(origin) || !remotes.has(change.collection)) return undefined
      const id = randomId()
      return { space: OUTBOX, key: id, after: { id, ...change } }
    })
  }

  /** In order. Entries for collections that this page does not sync stay for a page that does. */
  *entries(): Generator<OutboxEntry, undefined> {
    for (const entry of this.notes.values()) {
      if (this.remotes.has(entry.collection) && this.journal.memory.holdsCollection(entry.collection))
        yield entry
    }
  }

  count(): number {
    const entries = this.entries()
    let count = 0
    while (!entries.next().done) count++
    return count
  }

  /** The app may have kept a document's old key, and used it in a new reference. */
  mendReferences({ collection, after }: OutboxEntry): void {
    for (const { path, target } of this.references.filter(
      (reference) => reference.collection === collection,
    )) {
      const from = getAt(after, path) as Key
      const move = this.journal.memory.notes<{ to: Key }>(MOVES).get(JSON.stringify([target, from]))
      if (move && !this.host.collections.get(target)?.get(from))
        this.transaction(() => this.redirect(target, from, move.to))
    }
  }

  acknowledge({ id }: OutboxEntry, stored: Doc | undefined): void {
    const entry = this.notes.get(id)
    if (!entry) return
    const truth = entry.after && (stored ?? entry.after)
    const key = truth && !entry.before ? (truth[this.documentsOf(entry).key] as Key) : entry.key
    if (key !== entry.key) {
      this.transaction(() => this.dropEditsTo(entry.collection, key, truth))
      this.transaction(() => this.makeRoom(entry.collection, key))
    }
    this.transaction(() => {
      this.settle(this.notes.get(id) as OutboxEntry, truth, key, !!stored)
      if (key === entry.key) return
      this.redirect(entry.collection, entry.key, key)
      const outdated = [...this.journal.memory.notes(MOVES).keys()].slice(0, 1 - MOVES_KEPT)
      this.journal.note([
        ...outdated.map((old) => ({ space: MOVES, key: old, after: undefined })),
        { space: MOVES, key: JSON.stringify([entry.collection, entry.key]), after: { to: key } },
      ])
    })
  }

  /** Undoes one edit. An insert takes along the edits that rest on it. */
  refuse({ id }: OutboxEntry, error: DepotError): void {
    const entry = this.notes.get(id)
    if (!entry) return
    this.transaction(() => {
      this.fail([entry, ...this.settle(entry, entry.before, entry.key, false)], error.message, error.status)
      if (entry.before) return
      for (const { collection, path, target } of this.references) {
        const refers = (doc: Doc | undefined): boolean =>
          target === entry.collection && getAt(doc, path) === entry.key
        const children = [...this.entries()].filter(
          (child) => child.collection === collection && refers(child.after) && !refers(child.before),
        )
        for (const child of children) this.refuse(child, error)
      }
    })
  }

  /** The outbox and the cache change together, or neither does. */
  private transaction(work: () => void): void {
    this.journal.transaction([OUTBOX, FAILURES, MOVES], work)
  }

  private fail(entries: readonly OutboxEntry[], message: string, status?: number): void {
    const records = entries.map((entry): FailureRecord => ({ ...entry, message, status }))
    this.journal.note(records.map((after) => ({ space: FAILURES, key: after.id, after })))
  }

  private queuedFor(collection: string, key: Key): OutboxEntry[] {
    return [...this.entries()].filter((entry) => entry.collection === collection && entry.key === key)
  }

  /** A server that hands out a key again has deleted its old document, whose edits must not reach the new one. */
  private dropEditsTo(collection: string, key: Key, inserted: Doc | undefined): void {
    const first = this.queuedFor(collection, key).at(0)
    // After a lost reply, a pull may have brought the new document itself, and then the edits are meant for it.
    if (!first?.before || equal(first.before, inserted)) return
    const updates = [first, ...this.settle(first, undefined, key, true)].filter(({ after }) => after)
    this.fail(updates, `${JSON.stringify(key)} has been deleted on the server, so it cannot be edited.`)
  }

  /** The server may hand out a key that a queued insert is using for now. That one moves to a random key. */
  private makeRoom(collection: string, key: Key): void {
    const queued = this.queuedFor(collection, key)
    if (!queued.length || queued[0].before) return
    const [documents, spare] = [this.documentsOf(queued[0]), randomId()]
    const rekey = (doc: Doc | undefined): Doc | undefined => doc && withEdits(doc, [[[documents.key], spare]])
    this.journal.note(
      queued.map((entry) => ({
        space: OUTBOX,
        key: entry.id,
        after: { ...entry, key: spare, before: rekey(entry.before), after: rekey(entry.after) },
      })),
    )
    const moved = {
      collection,
      key: spare,
      after: rekey(documents.get(key)),
      movedFrom: key,
      isConfirmation: true,
    } as const
    this.host.apply([{ collection, key, after: undefined }, moved], 'remote')
    this.redirect(collection, key, spare)
  }

  private get notes(): ReadonlyMap<Key, OutboxEntry> {
    return this.journal.memory.notes(OUTBOX)
  }

  private documentsOf({ collection }: OutboxEntry): Documents {
    return this.host.collections.get(collection) as Documents
  }

  /**
   * Takes an entry out, now that the server is known to hold `truth` under `key`. The document's later edits
   * are made again on top of that. Returns those that had nothing left to edit.
   */
  private settle(entry: OutboxEntry, truth: Doc | undefined, key: Key, isFromServer: boolean): OutboxEntry[] {
    const { collection } = entry
    const documents = this.documentsOf(entry)
    const later = this.queuedFor(collection, entry.key).filter((other) => other !== entry)
    const orphans: OutboxEntry[] = []
    let base = truth
    const rebased = later.map((old) => {
      const before = base
      if (old.before && old.after && !before) orphans.push(old)
      else
        base =
          old.after &&
          (before && old.before
            ? replay(before, old.before, old.after)
            : { ...old.after, [documents.key]: key })
      return {
        space: OUTBOX,
        key: old.id,
        after: equal(before, base) ? undefined : { ...old, key, before, after: base },
      }
    })
    this.journal.note([{ space: OUTBOX, key: entry.id, after: undefined }, ...rebased])

    // A pull may have brought newer fields meanwhile. Only the server's own document is newer still.
    const [cached, expected] = [documents.get(entry.key), (later.at(-1) ?? entry).after]
    const after = cached && expected && base && !isFromServer ? replay(cached, expected, base) : base
    const writes: DocumentWrite[] = [
      {
        collection,
        key,
        after: after && { ...after },
        movedFrom: key === entry.key ? undefined : entry.key,
        isConfirmation: true,
      },
    ]
    if (key !== entry.key) writes.unshift({ collection, key: entry.key, after: undefined })
    this.host.apply(writes, 'remote')
    return orphans
  }

  /** Points the declared references to one key at another, in the cache and in the queued edits. */
  private redirect(target: string, from: Key, to: Key): void {
    for (const { collection, path } of this.references.filter((reference) => reference.target === target)) {
      const documents = this.host.collections.get(collection)
      const refers = (doc: Doc | undefined): doc is Dictionary => getAt(doc, path) === from
      const follow = (doc: Doc | undefined): Doc | undefined =>
        refers(doc) ? withEdits(doc, [[path, to]]) : doc
      const queued = [...this.entries()].filter(
        (entry) => entry.collection === collection && (refers(entry.before) || refers(entry.after)),
      )
      this.journal.note(
        queued.map((entry) => ({
          space: OUTBOX,
          key: entry.id,
          after: { ...entry, before: follow(entry.before), after: follow(entry.after) },
        })),
      )
      const cached = documents?.all().filter(refers) ?? []
      this.host.apply(
        cached.map((doc) => ({
          collection,
          key: doc[documents?.key as string] as Key,
          after: follow(doc),
          isConfirmation: true,
        })),
        'remote',
      )
    }
  }
}
