import { withEdits, type Edit } from '../../src/data/edits.js'
import { entryOf } from '../../src/data/objects.js'
import { addressOf, type Doc, type Key } from '../../src/stream/commit.js'
import { BASES, documentsSpace, OUTBOX, type Put } from '../format/spaces.js'
import {
  afterEntry,
  keysMentionedIn,
  removalOf,
  wholeEdit,
  type OutboxEntry,
  type WholeEdit,
} from './outbox-entry.js'
import type { Spaces } from './spaces.js'

/** Counts the entries that are looked at. Tests read it in place of a clock. */
export const outboxWork = { entries: 0 }

interface DocumentQueue {
  readonly entries: OutboxEntry[]
  /** How many of the entries write each path. An insert or a removal writes the empty one. */
  readonly writes: Map<string, number>
}

/** The outbox's entries in order, by document, and by the keys that they mention. It follows its space. */
export class Outbox {
  private readonly all: OutboxEntry[] = []
  private readonly byDocument = new Map<string, Map<Key, DocumentQueue>>()
  private readonly byMention = new Map<Key, Set<OutboxEntry>>()
  private readonly byCause = new Map<Key, Set<OutboxEntry>>()
  private readonly counts = new Map<string, number>()

  constructor(readonly spaces: Spaces) {
    spaces.watch<OutboxEntry>(OUTBOX, (before, after) => {
      if (before) this.index(before, -1)
      if (after) this.index(after, 1)
    })
  }

  get lastOrder(): number {
    return this.all.at(-1)?.order ?? 0
  }

  *entries(): Generator<OutboxEntry, undefined> {
    for (const entry of this.all) {
      outboxWork.entries++
      yield entry
    }
  }

  get(id: string): OutboxEntry | undefined {
    return this.spaces.get(OUTBOX, id) as OutboxEntry | undefined
  }

  /** Without the entries that the server will make by itself. */
  countIn(collection: string): number {
    return this.counts.get(collection) ?? 0
  }

  /** The entries of one document, in order. The list is live. */
  entriesFor(collection: string, key: Key): readonly OutboxEntry[] {
    return this.byDocument.get(collection)?.get(key)?.entries ?? []
  }

  /** The documents that have entries. */
  keysIn(collection: string): Iterable<Key> {
    return this.byDocument.get(collection)?.keys() ?? []
  }

  /** The paths that a document's entries write. */
  pathsWritten(collection: string, key: Key): string[][] {
    const writes = this.byDocument.get(collection)?.get(key)?.writes.keys() ?? []
    return [...writes].map((path) => JSON.parse(path) as string[])
  }

  /** The entries that write a value equal to `key`, in order. */
  mentioning(key: Key): OutboxEntry[] {
    const entries = [...(this.byMention.get(key) ?? [])]
    outboxWork.entries += entries.length
    return entries.sort((a, b) => a.order - b.order)
  }

  /** The entries that the `onDelete` of a removal has made. */
  causedBy({ id }: Pick<OutboxEntry, 'id'>): OutboxEntry[] {
    return [...(this.byCause.get(id) ?? [])].sort((a, b) => a.order - b.order)
  }

  /** The queued removal that does this entry's work on the server, if there is one. */
  carrierOf({ byServer, cause }: OutboxEntry): OutboxEntry | undefined {
    return byServer && cause ? this.get(cause) : undefined
  }

  /** Whether the server may have it. */
  mayHaveArrived(entry: OutboxEntry): boolean {
    const carrier = this.carrierOf(entry)
    return carrier ? this.mayHaveArrived(carrier) : entry.mayArriveUntil !== undefined || !!entry.isStored
  }

  /** The puts that take entries of one document out, and with the last of them its base. */
  removals(entries: readonly OutboxEntry[]): Put[] {
    const [{ collection, key }] = entries
    const isAll = this.entriesFor(collection, key).length === entries.length
    return [...entries.map(removalOf), ...(isAll ? [this.basePut(collection, key, undefined)] : [])]
  }

  /** The queued inserts with a key, in any collection. */
  insertsOf(key: Key): OutboxEntry[] {
    return [...this.byDocument.values()].flatMap((queues) => {
      const first = queues.get(key)?.entries[0]
      return first?.value ? first : []
    })
  }

  /** The server's document as last known: what a document's first entry starts from. */
  baseOf(collection: string, key: Key): Doc | undefined {
    const first = this.entriesFor(collection, key).at(0)
    if (first?.value) return undefined
    const base = this.spaces.get(BASES, addressOf(collection, key)) as Doc | undefined
    if (base || !first) return base
    // Only damage loses a base. Without the fields in question, the edit still shows as a change.
    const cached = this.spaces.get(documentsSpace(collection), key) as Doc | undefined
    return withEdits(cached ?? {}, first.edits?.map(([path]): Edit => [path]) ?? [])
  }

  basePut(collection: string, key: Key, base: Doc | undefined): Put {
    return { space: BASES, key: addressOf(collection, key), after: base }
  }

  /** A document as it is after all its entries, or after those before `until`. */
  fold(collection: string, key: Key, base: Doc | undefined, until?: OutboxEntry): Doc | undefined {
    let doc = base
    for (const entry of this.entriesFor(collection, key)) {
      if (entry === until) break
      outboxWork.entries++
      doc = afterEntry(doc, entry)
    }
    return doc
  }

  whole(entry: OutboxEntry): WholeEdit {
    const { collection, key } = entry
    const before = this.fold(collection, key, this.baseOf(collection, key), entry)
    return wholeEdit(entry, before, afterEntry(before, entry))
  }

  /** Every entry with both sides whole, in one pass. */
  wholeEdits(): WholeEdit[] {
    const latest = new Map<string, Doc | undefined>()
    return [...this.entries()].map((entry) => {
      const { collection, key } = entry
      const address = addressOf(collection, key)
      const before = latest.has(address) ? latest.get(address) : this.baseOf(collection, key)
      latest.set(address, afterEntry(before, entry))
      return wholeEdit(entry, before, latest.get(address))
    })
  }

  private index(entry: OutboxEntry, step: 1 | -1): void {
    const { collection, key } = entry
    const queues = entryOf(this.byDocument, collection, () => new Map())
    const queue = entryOf<Key, DocumentQueue>(queues, key, () => ({ entries: [], writes: new Map() }))
    outboxWork.entries++
    for (const list of [this.all, queue.entries]) {
      const position = positionFor(list, entry)
      if (step > 0) list.splice(position, 0, entry)
      else list.splice(list.indexOf(entry, position), 1)
    }
    if (!queue.entries.length) queues.delete(key)
    if (!entry.byServer) count(this.counts, collection, step)
    if (entry.cause) note(this.byCause, entry.cause, entry, step)
    for (const [path] of entry.edits ?? [[[]]]) count(queue.writes, JSON.stringify(path), step)
    for (const mentioned of keysMentionedIn(entry)) note(this.byMention, mentioned, entry, step)
  }
}

function note(index: Map<Key, Set<OutboxEntry>>, key: Key, entry: OutboxEntry, step: number): void {
  const entries = entryOf(index, key, () => new Set())
  if (step > 0) entries.add(entry)
  else entries.delete(entry)
  if (!entries.size) index.delete(key)
}

function count(counts: Map<string, number>, name: string, step: number): void {
  const total = (counts.get(name) ?? 0) + step
  if (total) counts.set(name, total)
  else counts.delete(name)
}

/** The first position whose entry does not come before this one. */
function positionFor(list: readonly OutboxEntry[], { order }: OutboxEntry): number {
  let low = 0
  let high = list.length
  while (low < high) {
    const middle = (low + high) >> 1
    if (list[middle].order < order) low = middle + 1
    else high = middle
  }
  return low
}
