// What the app sees of the outbox and its failures, and can do about them.
import { withEdits } from '../../src/data/edits.js'
import type { Dictionary } from '../../src/data/objects.js'
import { randomId } from '../../src/data/random-id.js'
import { DepotError } from '../../src/errors.js'
import { ko, type Readable } from '../../src/knockout.js'
import type { SyncLink } from '../../src/runtime/mounted.js'
import { applyAsEdit } from '../../src/store/apply-as-edit.js'
import { addressOf } from '../../src/stream/commit.js'
import { FAILURES, OUTBOX } from '../format/spaces.js'
import { BUILT_IN } from '../remotes/remote.js'
import type { WholeEdit } from '../replica/outbox-entry.js'
import { dismissable, type Dismissable } from '../storage/dismissable.js'
import { undo } from './answers.js'
import { markEdited } from './cache.js'
import { listFailures, openEdits, type FailureRecord, type StoredFailure } from './failures.js'
import { documentsOf, isSynced, keysOf, remoteOf, type Parts } from './parts.js'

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
}

export class Queue {
  /** The errors of this tab's last tries, by the ids of their entries. */
  readonly errors = ko.observable<ReadonlyMap<string, DepotError>>(new Map())
  readonly failures: Readable<Failure[]>
  /** The addresses of the documents that `noteBrought` was told of, until their inserts are queued. */
  readonly brought = new Set<string>()
  private readonly failed: Readable<Set<string>>

  constructor(
    private readonly parts: Parts,
    private readonly onDiscard: (collection: string) => void,
  ) {
    const records = dismissable<StoredFailure>(parts.storage, FAILURES)
    this.failures = ko.pureComputed(() =>
      records().map((record) => ({
        ...record,
        errors: record.errors ?? { '': record.message },
        retry: () => this.retry(record),
      })),
    )
    this.failed = ko.pureComputed(
      () => new Set(records().map(({ collection, key }) => addressOf(collection, key))),
    )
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

  linkFor(collection: string): SyncLink {
    const { parts } = this
    return {
      takesCommands: !!remoteOf(parts, collection).command,
      withdraw: (id) => {
        const entry = parts.storage.outbox.get(id)
        if (!entry || parts.storage.outbox.mayHaveArrived(entry)) return false
        this.discard(entry)
        return true
      },
      noteBrought: (key) => {
        if (remoteOf(parts, collection)[BUILT_IN]?.serverKeys) this.brought.add(addressOf(collection, key))
      },
      stateOf: (key) => {
        parts.storage.signalOf(OUTBOX).track()
        if (parts.storage.outbox.entriesFor(collection, key).length) return 'pending'
        return this.failed().has(addressOf(collection, key)) ? 'failed' : 'synced'
      },
    }
  }

  private discard({ id, collection }: Pick<WholeEdit, 'id' | 'collection'>): void {
    const { parts } = this
    if (!parts.storage.outbox.get(id)) return
    parts.host.transaction(() => {
      listFailures(parts, undo(parts, id).slice(1), { message: 'It depended on an edit that was discarded.' })
      markEdited(parts, collection)
    })
    this.onDiscard(collection)
  }

  private retry(failure: Dismissable<FailureRecord>): void {
    const { parts } = this
    const { id, collection } = failure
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
        `${message} Dismiss the failure, or if that is another, insert its "after" under a new key.`,
      )
    }
    if (record.command && !cached)
      throw new DepotError(
        'NOT_FOUND',
        `"${collection}" has no document with the key ${JSON.stringify(key)} for this command.`,
      )
    const command = record.command && { command: { ...record.command, id: randomId() } }
    const doc = after && (cached ? withEdits(cached, openEdits(current)) : after)
    parts.host.transaction(() => {
      applyAsEdit(
        parts.host,
        [{ collection, key, before: cached, after: doc && { ...doc, [documents.key]: key }, ...command }],
        'local',
      )
      failure.dismiss()
    })
  }
}
