import { replay } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { getOwn, isPlain } from '../../src/data/objects.js'
import { checkOptions, DepotError } from '../../src/errors.js'
import type { Documents } from '../../src/runtime/mounted.js'
import { isKey, type Doc, type DocumentWrite, type Key } from '../../src/stream/commit.js'
import { CHECKPOINTS, documentsSpace } from '../format/spaces.js'
import { BUILT_IN, type PullContext, type PullReply } from '../remotes/remote.js'
import { asKey, keyIn } from '../remotes/types.js'
import { afterEntry, type OutboxEntry } from '../replica/outbox-entry.js'
import { acknowledge } from './answers.js'
import { firstEntry } from './batches.js'
import { contextFor, markEdited, typesOf, withLocal, type CheckpointRecord } from './cache.js'
import { isEchoOf } from './echo.js'
import { documentsOf, remoteOf, type Parts } from './parts.js'

/** A reply's documents by key. A removed one is `undefined`. */
type Received = Map<Key, Doc | undefined>

/** One pull of one collection, through all its pages. */
export class Pull {
  /** Set when a reply had news of a document that it was not allowed to change, or not in full. */
  private isHeld = false
  private readonly documents: Documents
  /** Keys written since the request left. The reply may be older than that. */
  private readonly written = new Set<Key>()
  private queuedAtStart: OutboxEntry[] = []

  constructor(
    private readonly parts: Parts,
    private readonly collection: string,
  ) {
    this.documents = documentsOf(parts, collection)
  }

  /** Resolves to whether everything was taken in. If not, the checkpoint stays, and a later pull gets the rest. */
  async run(signal: AbortSignal, checkUser: () => void): Promise<boolean> {
    const { host, storage } = this.parts
    const { collection, written } = this
    const remote = remoteOf(this.parts, collection)
    const part = remote[BUILT_IN]?.part
    const space = documentsSpace(collection)
    const subscriptions = [
      host.store.on('commit', ({ changes }) => {
        for (const change of changes)
          if ('key' in change && change.collection === collection) written.add(change.key)
      }),
      storage.onOps((ops) => ops.forEach((op) => op.space === space && written.add(op.key))),
    ]
    try {
      let checkpoint = this.record?.value
      let hasAskedAgain = false
      for (let more = true; more;) {
        checkUser()
        written.clear()
        this.queuedAtStart = this.queued()
        const hadCheckpoint = !!this.record
        const asked = part?.()
        const reply = await remote.pull(this.context(signal, checkpoint))
        checkUser()
        // A reply to an earlier query is not shown. It is asked again once, as a query may differ each time.
        if (part?.() !== asked && !hasAskedAgain) {
          hasAskedAgain = true
          continue
        }
        const received = this.check(reply)
        await storage.update(() => {
          if (signal.aborted) return
          for (const { id, key } of this.queuedAtStart) if (!storage.outbox.get(id)) written.add(key)
          const wasEdited = written.size > 0
          this.take(received, !!reply.complete)
          // Documents expired meanwhile, and only a pull from the very start brings them back.
          this.isHeld ||= hadCheckpoint && !this.record
          this.keepCheckpoint(reply, wasEdited)
        })
        signal.throwIfAborted()
        more = !!reply.more && !equal(reply.checkpoint, checkpoint)
        checkpoint = reply.checkpoint
      }
      return !this.isHeld
    } finally {
      for (const subscription of subscriptions) subscription.dispose()
    }
  }

  /** Takes in what the app has been told by other means. Resolves as `run` does. */
  async receive(
    news: Partial<Pick<PullReply, 'documents' | 'removed'>>,
    signal: AbortSignal,
  ): Promise<boolean> {
    checkOptions('receive', news, ['documents', 'removed'])
    const { documents = [], removed } = news
    const context = this.context(signal, undefined)
    const builtIn = remoteOf(this.parts, this.collection)[BUILT_IN]
    const decode = (doc: Doc): Doc => (builtIn && isPlain(doc) ? builtIn.decode(doc, context) : doc)
    const received = this.check({
      documents: Array.isArray(documents) ? documents.map(decode) : documents,
      removed,
    })
    await this.parts.storage.update(() => {
      if (signal.aborted) return
      this.take(received, false)
      markEdited(this.parts, this.collection)
    })
    signal.throwIfAborted()
    return !this.isHeld
  }

  private get record(): CheckpointRecord | undefined {
    return this.parts.storage.read<CheckpointRecord>(CHECKPOINTS).get(this.collection)
  }

  private context(signal: AbortSignal, checkpoint: unknown): PullContext {
    const { parts, collection, documents } = this
    const isNew = (key: Key): boolean => !!parts.storage.outbox.entriesFor(collection, key).at(0)?.value
    return {
      ...contextFor(parts, collection, signal),
      checkpoint,
      edited: this.record?.edited,
      cached: (key) => documents.get(key),
      keys: () =>
        documents
          .all()
          .map((doc) => doc[documents.key] as Key)
          .filter((key) => !isNew(key)),
    }
  }

  private queued(): OutboxEntry[] {
    return [...this.parts.storage.outbox.entries()].filter(({ collection }) => collection === this.collection)
  }

  private check(reply: PullReply): Received {
    const { key: field } = this.documents
    const refuse = (fault: string): never => {
      throw new DepotError(
        'BAD_REPLY',
        `The reply for "${this.collection}" ${fault}. The cache is left as it was.`,
      )
    }
    if (!Array.isArray((reply as Partial<PullReply> | undefined)?.documents))
      refuse('has no list of documents')
    const { removed = [] } = reply
    if (!Array.isArray(removed ?? [])) refuse('has no list of keys in "removed"')
    const received: Received = new Map(removed?.map((key) => [asKey(key) as Key, undefined]))
    const withTypes = typesOf(this.parts, this.collection)
    reply.documents.forEach((doc, i) => {
      const key = isPlain(doc) && keyIn(doc, field)
      received.set(
        isKey(key) ? key : refuse(`has no key in "${field}" for document ${i + 1}`),
        withTypes(doc),
      )
    })
    return received
  }

  private take(received: Received, isComplete: boolean): void {
    const { host, storage } = this.parts
    const { collection, documents, written } = this
    this.findKeys(received)
    for (const doc of isComplete ? documents.all() : []) {
      if (!received.has(doc[documents.key] as Key)) received.set(doc[documents.key] as Key, undefined)
    }
    // Only the first edit in the outbox can have reached the server without our hearing of it.
    const first = firstEntry(this.parts)
    const sent = first?.collection === collection ? first.value : undefined

    const writes: DocumentWrite[] = []
    const { local } = documents
    received.forEach((theirs, key) => {
      const cached = documents.get(key)
      const doc = theirs && withLocal(theirs, cached, local)
      const edits = storage.outbox.entriesFor(collection, key)
      const isQueued = edits.length > 0
      if (!isQueued && equal(cached, doc)) return
      const mayBeOurs = !!doc && !cached && !isQueued && !!sent && isEchoOf(sent, doc, documents.key)
      const mustWait = written.has(key) || mayBeOurs || (!doc && isQueued)
      this.isHeld ||= mustWait || isQueued
      if (mustWait) return
      const after = edits.reduce(onTop, doc)
      // Unfrozen, so that the collection checks and copies what the server sent.
      writes.push({ collection, key, after: after && Object.isFrozen(after) ? { ...after } : after })
    })
    host.apply(writes, 'remote')
  }

  /** Looks among the new documents for the inserts that were stored under unknown keys. */
  private findKeys(received: Received): void {
    const { documents } = this
    for (const { id, value } of this.queued().filter(({ trouble }) => trouble)) {
      const isOurs = (doc: Doc | undefined): boolean =>
        !!doc &&
        !documents.get(getOwn(doc, documents.key) as Key) &&
        isEchoOf(value as Doc, doc, documents.key)
      const echo = [...received.values()].find(isOurs)
      if (echo) acknowledge(this.parts, id, echo)
    }
  }

  private keepCheckpoint({ checkpoint, complete }: PullReply, wasEdited: boolean): void {
    const { record } = this
    let next = record
    if (!this.isHeld)
      next = checkpoint === undefined ? undefined : { value: checkpoint, ...(wasEdited && { edited: true }) }
    // The cache may be of another part by now than the one that the old checkpoint vouches for.
    else if (complete && record) next = { edited: true }
    if (!equal(next, record))
      this.parts.storage.write([{ space: CHECKPOINTS, key: this.collection, after: structuredClone(next) }])
  }
}

/** The server's document with an unsent edit made on it. */
function onTop(doc: Doc | undefined, entry: OutboxEntry): Doc | undefined {
  return doc && entry.value ? replay(doc, undefined, entry.value) : afterEntry(doc, entry)
}
