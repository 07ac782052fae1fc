import { replay } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { entryOf, getOwn, isPlain } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { Documents } from '../../src/runtime/mounted.js'
import { isKey, type Doc, type DocumentWrite, type Key } from '../../src/stream/commit.js'
import { CHECKPOINTS, documentsSpace, type Op } from '../format/spaces.js'
import { afterEntry, type OutboxEntry } from '../replica/outbox-entry.js'
import { toJson } from '../remotes/json.js'
import type { PullReply, Remote } from '../remotes/remote.js'
import type { Parts } from './parts.js'
import { firstEntry } from './send.js'

/** One pull of one collection, through all its pages. */
export class Pull {
  /** Set when a reply had news of a document that it was not allowed to change, or not in full. */
  private isHeld = false
  private readonly documents: Documents
  /** Keys written since the request left. The reply may be older than that. */
  private readonly written = new Set<Key>()
  private queuedAtStart: OutboxEntry[] = []
  private hadCheckpoint = false

  constructor(
    private readonly parts: Parts,
    private readonly collection: string,
  ) {
    this.documents = parts.host.collections.get(collection) as Documents
  }

  /** Resolves to whether everything was taken in. If not, the checkpoint stays, and a later pull gets the rest. */
  async run(signal: AbortSignal): Promise<boolean> {
    const { host, storage, remotes } = this.parts
    const { collection, documents } = this
    const listening = host.store.on('commit', ({ changes }) => {
      for (const change of changes)
        if ('key' in change && change.collection === collection) this.written.add(change.key)
    })
    const space = documentsSpace(collection)
    const noteOps = (ops: readonly Op[]): void =>
      ops.forEach((op) => op.space === space && this.written.add(op.key))
    const following = storage.onOps(noteOps)
    try {
      let checkpoint = storage.read<{ value: unknown }>(CHECKPOINTS).get(collection)?.value
      for (let more = true; more;) {
        this.written.clear()
        this.queuedAtStart = this.queued()
        this.hadCheckpoint = storage.read(CHECKPOINTS).has(collection)
        const context = {
          keyField: documents.key,
          signal,
          checkpoint,
          cached: (key: Key) => documents.get(key),
        }
        const reply = await (remotes.get(collection) as Remote).pull(context)
        const received = this.check(reply)
        await storage.update(() => signal.aborted || this.take(reply, received))
        signal.throwIfAborted()
        more = !!reply.more && !equal(reply.checkpoint, checkpoint)
        checkpoint = reply.checkpoint
      }
      return !this.isHeld
    } finally {
      listening.dispose()
      following.dispose()
    }
  }

  private queued(): OutboxEntry[] {
    return [...this.parts.storage.outbox.entries()].filter(({ collection }) => collection === this.collection)
  }

  private check(reply: PullReply): Map<Key, Doc | undefined> {
    const { key: field } = this.documents
    const refuse = (fault: string): never => {
      throw new DepotError(
        'BAD_REPLY',
        `The reply for "${this.collection}" ${fault}. The cache is left as it was.`,
      )
    }
    if (!Array.isArray((reply as Partial<PullReply> | undefined)?.documents))
      refuse('has no list of documents')
    const received = new Map<Key, Doc | undefined>(reply.removed?.map((key) => [key, undefined]))
    reply.documents.forEach((doc, i) => {
      const key = isPlain(doc) && getOwn(doc, field)
      received.set(isKey(key) ? key : refuse(`has no key in "${field}" for document ${i + 1}`), doc)
    })
    return received
  }

  private take({ complete, checkpoint }: PullReply, received: Map<Key, Doc | undefined>): void {
    const { host, storage } = this.parts
    const { collection, documents, written } = this
    for (const doc of complete ? documents.all() : []) {
      if (!received.has(doc[documents.key] as Key)) received.set(doc[documents.key] as Key, undefined)
    }
    for (const { id, key } of this.queuedAtStart) if (!storage.outbox.get(id)) written.add(key)
    const queued = new Map<Key, OutboxEntry[]>()
    for (const entry of this.queued()) entryOf(queued, entry.key, () => []).push(entry)
    // Only the first edit in the outbox can have reached the server without our hearing of it.
    const sent = firstEntry(this.parts)

    const writes: DocumentWrite[] = []
    received.forEach((doc, key) => {
      const cached = documents.get(key)
      const edits = queued.get(key)
      if (!edits && equal(cached, doc)) return
      const mustWait = written.has(key) || (doc ? !cached && !edits && this.isEchoOf(sent, doc) : !!edits)
      this.isHeld ||= mustWait || !!edits
      if (!mustWait) writes.push({ collection, key, after: edits ? edits.reduce(onTop, doc) : doc })
    })
    // Unfrozen, so that the collection checks and copies what the server sent.
    host.apply(
      writes.map((write) =>
        write.after && Object.isFrozen(write.after) ? { ...write, after: { ...write.after } } : write,
      ),
      'remote',
    )

    // Documents expired meanwhile, and only a pull from the very start brings them back.
    this.isHeld ||= this.hadCheckpoint && !storage.read(CHECKPOINTS).has(collection)
    const note = checkpoint === undefined ? undefined : { value: checkpoint }
    if (this.isHeld || equal(note, storage.read(CHECKPOINTS).get(collection))) return
    storage.write([{ space: CHECKPOINTS, key: collection, after: structuredClone(note) }])
  }

  /** Whether a document looks like an insert of ours under a key that the server has not told us yet. */
  private isEchoOf(edit: OutboxEntry | undefined, doc: Doc): boolean {
    if (edit?.collection !== this.collection || !edit.value) return false
    const isSame = ([name, value]: [string, unknown]): boolean =>
      name === this.documents.key ||
      equal(value, getOwn(doc, name)) ||
      equal(toJson(value), getOwn(doc, name))
    try {
      return Object.entries(edit.value).every(isSame)
    } catch {
      return false
    }
  }
}

/** The server's document with an unsent edit made on it. */
function onTop(doc: Doc | undefined, entry: OutboxEntry): Doc | undefined {
  return doc && entry.value ? replay(doc, undefined, entry.value) : afterEntry(doc, entry)
}
