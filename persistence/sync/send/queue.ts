// What the app sees of the outbox and its failures, and can do about them.
import { withEdits } from '../../../src/data/edits.js'
import { entryOf, type Dictionary } from '../../../src/data/objects.js'
import { DepotError, unlessThrown } from '../../../src/errors.js'
import { ko, type Readable } from '../../../src/knockout.js'
import { applyAsEdit } from '../../../src/store/apply-as-edit.js'
import { mountedOf } from '../../../src/store/plugin.js'
import { addressOf } from '../../../src/stream/commit.js'
import { FAILURES, OUTBOX } from '../../format/spaces.js'
import type { WholeEdit } from '../../replica/outbox-entry.js'
import { dismissable, type Dismissable } from '../../storage/dismissable.js'
import { markEdited } from '../cache/cache.js'
import {
  asFailedEdit,
  errorsOf,
  listFailures,
  openEdits,
  type FailureRecord,
  type StoredFailure,
} from '../cache/failures.js'
import { documentsOf, isSynced, keysOf, type Parts } from '../cache/parts.js'
import { undo } from './answers.js'

export interface QueuedEdit extends WholeEdit {
  /** Why its last try failed, or `null`. */
  readonly error: DepotError | null
  /** How often it has been tried, by any tab. */
  readonly tries: number
  /** Undoes it, and sends nothing. The edits that cannot stand without it go to `failures()`. */
  discard(): void
}

export type Failure = Dismissable<FailureRecord> & {
  /** The server's messages, by the dot path of their fields. `''` is for the whole document. */
  readonly errors: Readonly<Dictionary<string>>
  /** Makes the edit again, as a new write, and takes it off the list. */
  retry(): void
  /** A draft with its typing and its errors, as `collection.draft` makes. Nothing for a removal or a command. */
  draft<Draft = unknown>(options?: { with?: readonly string[] }): Draft | undefined
}

export class Queue {
  /** The errors of this tab's last tries, by the ids of their entries. */
  readonly errors = ko.observable<ReadonlyMap<string, DepotError>>(new Map())
  readonly failures: Readable<Failure[]>
  /** The addresses of the documents that `noteBrought` was told of, until their inserts are queued. */
  readonly brought = new Set<string>()
  /** The failures by the addresses of their documents. */
  readonly byDocument: Readable<Map<string, StoredFailure[]>>

  constructor(
    private readonly parts: Parts,
    private readonly onDiscard: (collection: string) => void,
  ) {
    const records = dismissable<StoredFailure>(parts.storage, FAILURES)
    this.failures = ko.pureComputed(() =>
      records().map((record) => ({
        ...record,
        errors: errorsOf(record),
        retry: () => this.retry(record),
        draft: (options?: unknown) => this.draftOf(record, options) as never,
      })),
    )
    this.byDocument = ko.pureComputed(() => {
      const failures = new Map<string, StoredFailure[]>()
      for (const record of records())
        entryOf<string, StoredFailure[]>(failures, addressOf(record.collection, record.key), () => []).push(
          record,
        )
      return failures
    })
  }

  list(): QueuedEdit[] {
    const { storage } = this.parts
    storage.signalOf(OUTBOX).track()
    const errors = this.errors()
    const isSent = ({ id, collection }: WholeEdit): boolean =>
      isSynced(this.parts, collection) && !storage.outbox.get(id)?.byServer
    const edits = storage.outbox.wholeEdits().filter(isSent)
    return edits.map((edit) => ({
      ...edit,
      error: errors.get(edit.id) ?? null,
      tries: storage.outbox.get(edit.id)?.tries ?? 0,
      discard: () => this.discard(edit),
    }))
  }

  /** Ends some failures, and makes again the edits that had failed with them. */
  settle(ids: readonly string[]): void {
    const { storage } = this.parts
    storage.write(ids.map((key) => ({ space: FAILURES, key, after: undefined })))
    // One that cannot be made again stays listed.
    for (const failure of this.causedBy(ids)) unlessThrown(() => this.retry(failure))
  }

  private causedBy(ids: readonly string[]): StoredFailure[] {
    return [...this.parts.storage.read<StoredFailure>(FAILURES).values()].filter(
      ({ cause }) => cause && ids.includes(cause),
    )
  }

  private draftOf(failure: StoredFailure, options: unknown): object | undefined {
    const { parts } = this
    if (!failure.after || failure.command) return undefined
    const others = this.causedBy([failure.id]).filter(({ command }) => !command)
    return mountedOf(parts.host, failure.collection)?.draftOf(
      [failure, ...others].map((each) => asFailedEdit(parts, each)),
      options,
    )
  }

  discard({ id, collection }: Pick<WholeEdit, 'id' | 'collection'>): void {
    const { parts } = this
    if (!parts.storage.outbox.get(id)) return
    parts.host.transaction(() => {
      listFailures(parts, undo(parts, id).slice(1), { message: 'It depended on an edit that was discarded.' })
      markEdited(parts, collection)
    })
    this.onDiscard(collection)
  }

  private retry({ id, collection }: FailureRecord): void {
    const { parts } = this
    const record = parts.storage.read<StoredFailure>(FAILURES).get(id)
    if (!record) return
    const documents = documentsOf(parts, collection)
    const keys = keysOf(parts, collection)
    const current = keys.inChange(record)
    const { key, before, after } = current
    const cached = documents.get(key) ?? (keys.isAbsent(key) ? before : undefined)
    if (cached && !before) {
      const message = `"${collection}" has a document with the key ${JSON.stringify(key)} by now.`
      throw new DepotError(
        'DUPLICATE_KEY',
        `${message} Dismiss the failure. If the server's document is not the same one, insert the failure's "after" under a new key.`,
      )
    }
    if (record.command && !cached)
      throw new DepotError(
        'NOT_FOUND',
        `"${collection}" has no document with the key ${JSON.stringify(key)} for this command.`,
      )
    // Two tabs that retry it at once make the same entry.
    const command = record.command && { command: { ...record.command, id: `${id}-again` } }
    const doc = after && (cached ? withEdits(cached, openEdits(current, documents.lists)) : after)
    parts.host.transaction(() => {
      applyAsEdit(
        parts.host,
        [{ collection, key, before: cached, after: doc && { ...doc, [documents.key]: key }, ...command }],
        'local',
      )
      parts.storage.write([{ space: FAILURES, key: id, after: undefined }])
    })
  }
}
