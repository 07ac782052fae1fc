// What the app sees of the outbox and its failures, and can do about them.
import { replay } from '../../src/data/edits.js'
import { DepotError } from '../../src/errors.js'
import { ko, type Readable } from '../../src/knockout.js'
import type { SyncLink } from '../../src/runtime/mounted.js'
import { addressOf } from '../../src/stream/commit.js'
import { OUTBOX } from '../format/spaces.js'
import type { WholeEdit } from '../replica/outbox-entry.js'
import { dismissable, type Dismissable } from '../storage/dismissable.js'
import { undo } from './answers.js'
import { markEdited } from './cache.js'
import { FAILURES, listFailures, type FailureRecord } from './failures.js'
import { documentsOf, isSynced, keysOf, type Parts } from './parts.js'

export interface QueuedEdit extends WholeEdit {
  /** Why its last try failed, or `null`. */
  readonly error: DepotError | null
  /** Undoes it, and sends nothing. The edits that cannot stand without it go to `failures()`. */
  discard(): void
}

export type Failure = Dismissable<FailureRecord> & {
  /** Makes the edit again, as a new write, and takes it off the list. */
  retry(): void
}

export class Queue {
  /** The errors of this tab's last tries, by the ids of their entries. */
  readonly errors = ko.observable<ReadonlyMap<string, DepotError>>(new Map())
  readonly failures: Readable<Failure[]>
  private readonly failed: Readable<Set<string>>

  constructor(
    private readonly parts: Parts,
    private readonly onDiscard: (collection: string) => void,
  ) {
    const records = dismissable<FailureRecord>(parts.storage, FAILURES)
    this.failures = ko.pureComputed(() =>
      records().map((record) => ({ ...record, retry: () => this.retry(record) })),
    )
    this.failed = ko.pureComputed(
      () => new Set(records().map(({ collection, key }) => addressOf(collection, key))),
    )
  }

  list(): QueuedEdit[] {
    const { storage } = this.parts
    storage.signalOf(OUTBOX).track()
    const errors = this.errors()
    const edits = storage.outbox.wholeEdits().filter(({ collection }) => isSynced(this.parts, collection))
    return edits.map((edit) => ({
      ...edit,
      error: errors.get(edit.id) ?? null,
      discard: () => this.discard(edit),
    }))
  }

  linkFor(collection: string): SyncLink {
    const { parts } = this
    return {
      stateOf: (key) => {
        parts.storage.signalOf(OUTBOX).track()
        if (parts.storage.outbox.entriesFor(collection, key).length) return 'pending'
        return this.failed().has(addressOf(collection, key)) ? 'failed' : 'synced'
      },
    }
  }

  private discard({ id, collection }: WholeEdit): void {
    const { parts } = this
    if (!parts.storage.outbox.get(id)) return
    parts.host.transaction(() => {
      listFailures(parts, undo(parts, id).slice(1), { message: 'It rested on an edit that was discarded.' })
      markEdited(parts, collection)
    })
    this.onDiscard(collection)
  }

  private retry(failure: Dismissable<FailureRecord>): void {
    const { parts } = this
    const { id, collection } = failure
    if (!parts.storage.read(FAILURES).has(id)) return
    const documents = documentsOf(parts, collection)
    const { key, before, after } = keysOf(parts, collection).inChange(failure)
    const cached = documents.get(key)
    if (cached && !before) {
      const message = `"${collection}" has a document with the key ${JSON.stringify(key)} by now.`
      throw new DepotError(
        'DUPLICATE_KEY',
        `${message} Dismiss the failure, or if that is another, insert its "after" under a new key.`,
      )
    }
    const doc = after && (cached ? replay(cached, before, after) : after)
    parts.host.transaction(() => {
      parts.host.apply([{ collection, key, after: doc && { ...doc, [documents.key]: key } }], 'local')
      failure.dismiss()
    })
  }
}
