import { replay } from '../../../src/data/edits.js'
import { equal } from '../../../src/data/equal.js'
import { isPlain } from '../../../src/data/objects.js'
import { checkOptions, DepotError } from '../../../src/errors.js'
import { mapInSteps } from '../../../src/pace.js'
import type { Documents } from '../../../src/runtime/mounted.js'
import { addressOf, isKey, type Doc, type DocumentWrite, type Key } from '../../../src/stream/commit.js'
import { likenessOf } from '../../remotes/echo.js'
import { matchItems, newItemKeys } from '../../remotes/match-items.js'
import { BUILT_IN, type PullReply } from '../../remotes/remote.js'
import { asKey, keyIn } from '../../remotes/types.js'
import { neededByOutbox } from '../../replica/needed.js'
import { afterEntry, type OutboxEntry } from '../../replica/outbox-entry.js'
import { markEdited, pullContextFor, typesOf, withLocal } from './cache.js'
import { documentsOf, remoteOf, type Parts } from './parts.js'

/** A reply's documents by key. One that is to leave the cache is `undefined`. */
export type Received = Map<Key, Doc | undefined>

/** Puts what a server has sent into the cache, under the edits that the server does not have yet. */
export class Intake {
  /** Set when a reply had news of a document that it was not allowed to change, or not in full. */
  isHeld = false
  /** Keys written since the request left. The reply may be older than that. */
  readonly written = new Set<Key>()
  private readonly documents: Documents

  constructor(
    private readonly parts: Parts,
    private readonly collection: string,
  ) {
    this.documents = documentsOf(parts, collection)
  }

  queued(): OutboxEntry[] {
    return [...this.parts.storage.outbox.entries()].filter(({ collection }) => collection === this.collection)
  }

  async check(reply: PullReply): Promise<Received> {
    const { documents } = this
    const { key: field } = documents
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
    await mapInSteps(reply.documents, undefined, (given, i) => {
      const key = isPlain(given) && keyIn(given, field)
      if (!isKey(key)) return refuse(`has no key in "${field}" for document ${i + 1}`)
      const doc = withTypes(given)
      const cached = documents.get(key)
      // Comparing here, in slices, leaves `take` little to do: it must be one task.
      return received.set(key, equal(cached, doc) ? cached : doc)
    })
    return received
  }

  /** Of the documents that are to leave, those in `absent` have not been removed. Returns whether anything changed. */
  take(received: Received, absent: ReadonlySet<Key> = new Set()): boolean {
    const { host, storage } = this.parts
    const { collection, documents, written } = this
    const unanswered = this.queued().flatMap<Doc>((entry) =>
      entry.value && storage.outbox.mayHaveArrived(entry) ? (entry.sentValue ?? entry.value) : [],
    )
    // Until an insert has its answer, a document like it is kept out, and so stays new to whoever looks for it.
    const mayBeOurs = (doc: Doc): boolean =>
      unanswered.some((sent) => likenessOf(sent, doc, documents.key) !== 'different')
    const needed = absent.size ? neededByOutbox(host, storage.outbox) : undefined
    const writes: DocumentWrite[] = []
    const { local, lists } = documents
    // Nor may new items come in under the server's keys, beside the same ones under ours.
    const mayHaveOurItems = (entry: OutboxEntry): boolean =>
      storage.outbox.mayHaveArrived(entry) && newItemKeys(storage.outbox.whole(entry), lists).length > 0
    received.forEach((theirs, key) => {
      const cached = documents.get(key)
      const keyed =
        theirs && lists
          ? matchItems(storage.outbox.baseOf(collection, key) ?? cached, theirs, lists).doc
          : theirs
      const doc = keyed && withLocal(keyed, cached, local)
      const edits = storage.outbox.entriesFor(collection, key)
      const isQueued = edits.length > 0
      if (!isQueued && equal(cached, doc)) return
      const isNeeded = isQueued || (absent.has(key) && !!needed?.has(addressOf(collection, key)))
      const mustWait =
        written.has(key) ||
        (!!lists && edits.some(mayHaveOurItems)) ||
        (doc ? !cached && !isQueued && mayBeOurs(doc) : isNeeded)
      this.isHeld ||= mustWait || isQueued
      if (mustWait) return
      const after = edits.reduce(onTop, doc)
      // Unfrozen, so that the collection checks and copies what the server sent.
      if (after) writes.push({ collection, key, after: Object.isFrozen(after) ? { ...after } : after })
      else writes.push({ collection, key, after, ...(absent.has(key) && { isAbsent: true }) })
    })
    host.apply(writes, 'remote')
    return writes.length > 0
  }
}

/** The server's document with an unsent edit made on it. */
function onTop(doc: Doc | undefined, entry: OutboxEntry): Doc | undefined {
  return doc && entry.value ? replay(doc, undefined, entry.value) : afterEntry(doc, entry)
}

/** Takes in what the app has been told by other means. Resolves to whether all of it could be. */
export async function receive(
  parts: Parts,
  collection: string,
  news: Partial<Pick<PullReply, 'documents' | 'removed'>>,
  signal: AbortSignal,
): Promise<boolean> {
  checkOptions('receive', news, ['documents', 'removed'])
  const { documents = [], removed } = news
  const intake = new Intake(parts, collection)
  const context = pullContextFor(parts, collection, signal, undefined)
  const builtIn = remoteOf(parts, collection)[BUILT_IN]
  const decode = (doc: Doc): Doc => (builtIn && isPlain(doc) ? builtIn.decode(doc, context) : doc)
  const received = await intake.check({
    documents: Array.isArray(documents) ? documents.map(decode) : documents,
    removed,
  })
  await parts.storage.update(() => {
    if (signal.aborted) return
    intake.take(received)
    parts.storage.renew(collection, () => received.keys())
    markEdited(parts, collection)
  })
  signal.throwIfAborted()
  return !intake.isHeld
}
