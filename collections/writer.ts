import { equal } from '../src/data/equal.js'
import { DepotError } from '../src/errors.js'
import type { Runtime } from '../src/runtime/runtime.js'
import { isOwn, type Doc, type DocumentChange, type DocumentWrite, type Key } from '../src/stream/commit.js'
import type { Author, Target } from '../src/stream/stream.js'
import { positionIn } from './documents/builder.js'
import type { Table } from './queries/indexes/table.js'
import type { Subscriptions } from './queries/subscriptions/subscriptions.js'
import { describe } from './queries/values/compare.js'
import type { Rows } from './rows/rows.js'

/** Documents to store, and in the same positions their keys. No document means removal. */
export interface Batch {
  readonly keys: readonly Key[]
  readonly docs: readonly (Doc | undefined)[]
  /** A plugin's writes, for the marks that they carry, such as `movedFrom`. */
  readonly writes?: readonly DocumentWrite[]
}

interface Prepared {
  readonly docs: Doc[]
  readonly slots: Map<Key, number>
  readonly changes: readonly DocumentChange[]
}

export interface Rules {
  readonly checkUnique: boolean
  /** Whether a key that is in use is an error. */
  readonly isInsert?: boolean
}

/** The one place where a collection changes: the table, then its views and rows, then the stream. */
export class Writer implements Target<DocumentChange> {
  constructor(
    private readonly name: string,
    private readonly runtime: Runtime,
    private readonly table: Table,
    private readonly subscriptions: Subscriptions,
    private readonly rows: Rows,
  ) {}

  /** Asked before the input is looked at, so that "not loaded yet" is not mistaken for "not found". */
  checkAllowed(author: Author): void {
    // A plugin may still have to finish a save.
    if (!author.plugin) this.runtime.checkAlive()
    this.runtime.stream.check({ collection: this.name }, author)
  }

  /** Makes the whole batch, or throws and makes none of it. Returns how many documents changed. */
  write({ keys, docs, writes }: Batch, author: Author, rules: Rules): number {
    const { table, name: collection } = this
    let changes: DocumentChange[] = []
    let mayRepeatKeys = false
    // With nothing to compare against, as in a load, one lookup for each document is saved.
    const isAllNew = rules.isInsert || !table.size
    try {
      for (let i = 0; i < keys.length; i++) {
        const key = keys[i]
        const after = docs[i]
        if (!(isAllNew && after) && equal(table.get(key), after) && !writes?.[i].command) continue
        const before = table.put(key, after)
        changes.push(withMarks({ collection, key, before, after }, writes?.[i]))
        if (before && rules.isInsert) throw this.refusal('DUPLICATE_KEY', i, keys.length, table.keyField, key)
        mayRepeatKeys ||= before !== undefined && i > 0
      }
      if (rules.checkUnique && table.uniques.length) this.checkUnique(changes, docs)
    } catch (error) {
      for (const { key, before } of changes.reverse()) table.put(key, before)
      throw error
    }
    if (mayRepeatKeys) changes = oneForEachKey(changes)
    if (!changes.length && !writes?.some(({ movedFrom }) => movedFrom !== undefined)) return 0
    const { stream } = this.runtime
    stream.transaction(() => {
      this.rows.hasNews = !isOwn(author.origin)
      this.rows.formerKeys.record(changes, author.origin, writes)
      this.rows.follow(changes)
      this.subscriptions.publish(changes)
      stream.record(author, changes, this)
    })
    return changes.length
  }

  /** Shows documents that have been got ready. */
  load({ docs, slots, changes }: Prepared, author: Author): void {
    if (this.table.size) this.write({ keys: [...slots.keys()], docs }, author, { checkUnique: false })
    else if (changes.length) {
      this.table.takeOver(docs, slots)
      this.subscriptions.publish(changes)
      this.runtime.stream.record(author, changes, this)
    }
  }

  revert(changes: readonly DocumentChange[]): void {
    const undone = changes.map(({ collection, key, before }) => ({
      collection,
      key,
      before: this.table.put(key, before),
      after: before,
    }))
    this.rows.revert(changes)
    this.subscriptions.publish(
      undone.filter(({ before, after }) => before !== after),
      true,
    )
  }

  /** Checked when all is written, so that two documents may swap values. From the end, to name the repeat. */
  private checkUnique(changes: readonly DocumentChange[], docs: Batch['docs']): void {
    for (const { key, before, after } of [...changes].reverse()) {
      if (this.table.get(key) !== after) continue
      for (const unique of this.table.uniques) {
        const value = unique.repeatedBy(before, after)
        if (value !== undefined)
          throw this.refusal('NOT_UNIQUE', docs.indexOf(after), docs.length, unique.path, value)
      }
    }
  }

  private refusal(
    code: 'DUPLICATE_KEY' | 'NOT_UNIQUE',
    position: number,
    count: number,
    path: string,
    value: unknown,
  ): DepotError {
    const advice =
      code === 'NOT_UNIQUE' ? 'which must be unique' : 'which is the key; use upsert to replace it'
    return new DepotError(
      code,
      `${positionIn(position, count)} for "${this.name}" repeats ${describe(value)} in "${path}", ${advice}.`,
    )
  }
}

function withMarks(change: DocumentChange, write: DocumentWrite | undefined): DocumentChange {
  if (write?.command) return { ...change, command: write.command }
  const moved = write?.movedFrom === undefined ? change : { ...change, movedFrom: write.movedFrom }
  return write?.isConfirmation ? { ...moved, isConfirmation: true } : moved
}

function oneForEachKey(changes: readonly DocumentChange[]): DocumentChange[] {
  const net = new Map<Key, DocumentChange>()
  for (const change of changes) {
    const first = net.get(change.key)
    net.set(change.key, first ? { ...change, before: first.before } : change)
  }
  return net.size === changes.length
    ? [...changes]
    : [...net.values()].filter(({ before, after }) => !equal(before, after))
}
