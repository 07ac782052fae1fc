import { isKey, type Doc, type Key } from '../../src/stream/commit.js'
import { compareKeys } from '../queries/sort.js'
import type { Subscriptions } from '../queries/subscriptions/subscriptions.js'
import { keysReaderAt } from '../queries/indexes/reference-index.js'
import type { Table } from '../queries/indexes/table.js'
import { expressionReader } from '../queries/values/path.js'

export const ON_DELETE = ['keep', 'restrict', 'cascade', 'unset'] as const

/** `by` holds keys: in this collection for a relation `to` another, and in the other for one `from` it. */
export type RelationOptions = ({ to: string; from?: never } | { from: string; to?: never }) & {
  by: string
  onDelete?: (typeof ON_DELETE)[number]
  /** Says that the server does what `onDelete` says by itself, so only the removal that causes it is sent. */
  byServer?: boolean
}

/** The way from the documents of one table, the owners, to their related documents in another, and back. */
export class Relation {
  readonly isBack: boolean
  readonly by: string
  private readonly keysIn: (doc: Doc | undefined) => Key[]
  private readonly read: (doc: Doc) => unknown

  constructor(
    options: RelationOptions,
    private readonly owners: Table,
    readonly related: Subscriptions,
  ) {
    this.isBack = options.from !== undefined
    this.by = options.by
    this.keysIn = keysReaderAt(this.by)
    this.read = expressionReader(this.by)
    const holders = this.isBack ? related.table : owners
    holders.referencesAt(this.by)
  }

  /** What is embedded in an owner: a document, a list of them, or nothing. */
  valueFor(owner: Doc): Doc | Doc[] | undefined {
    const { table } = this.related
    if (this.isBack) {
      const { keyField } = table
      const docs = table.holding(this.by, owner[this.owners.keyField] as Key)
      return docs.sort((a, b) => compareKeys(a[keyField], b[keyField]))
    }
    const value = this.read(owner)
    if (Array.isArray(value)) return this.keysIn(owner).flatMap((key): Doc[] => [table.get(key) ?? []].flat())
    return isKey(value) ? table.get(value) : undefined
  }

  /** The keys of the owners that have a document embedded. */
  ownersOf(doc: Doc | undefined): Key[] {
    if (this.isBack || !doc) return this.keysIn(doc)
    const { owners } = this
    return owners
      .holding(this.by, doc[this.related.table.keyField] as Key)
      .map((owner) => owner[owners.keyField] as Key)
  }
}
