import { equal } from '../../src/data/equal.js'
import { isPlain } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { isKey } from '../../src/stream/commit.js'
import { publish } from '../page/publish.js'
import { sleep } from '../page/timer.js'
import { KEY_UNKNOWN, type PushResult } from '../remotes/remote.js'
import { keyIn } from '../remotes/types.js'
import { putOf, type OutboxEntry, type WholeEdit } from '../replica/outbox-entry.js'
import { acknowledge, awaitKey, refuse } from './answers.js'
import { nextBatch } from './batches.js'
import { contextFor, typesOf } from './cache.js'
import { asDepotError } from './job.js'
import { documentsOf, isSynced, remoteOf, type Parts } from './parts.js'
import type { Queue } from './queue.js'
import { updateReferences } from './replace-key.js'
import { SentFromMemory } from './sent-from-memory.js'
import { PAUSES, type Session } from './session.js'

/** An entry that can still grow goes when it has rested this long, or has been kept waiting for the longest. */
const REST_MS = 400
const LONGEST_WAIT_MS = 5000

export interface SenderOptions {
  readonly session: Session
  readonly queue: Queue
  /** Whether the last word from the network was that there is none. */
  readonly seemsOffline: () => boolean
  readonly pull: (collection: string) => Promise<void>
}

/** Sends the outbox, in order. */
export class Sender {
  readonly sentFromMemory: SentFromMemory
  /** How many callers wait for it. While any does, no entry is left to grow. */
  hurrying = 0

  constructor(
    private readonly parts: Parts,
    private readonly options: SenderOptions,
  ) {
    this.sentFromMemory = new SentFromMemory(parts)
  }

  /** Resolves when the outbox is empty. Rejects at the first edit that has to be tried again. */
  sendAll(outer: AbortSignal): Promise<void> {
    const { storage } = this.parts
    return storage.exclusively('send', outer, async (signal) => {
      let answers: (() => void)[] = []
      let failure: DepotError | undefined
      /** The entry that has been left to grow for long enough. */
      let waitedFor: string | undefined
      for (;;) {
        let batch: OutboxEntry[] = []
        let onSaved: (() => void) | undefined
        // One save records the last answers and picks the next edits, which are on disk by the time they are sent.
        await storage.update(() => {
          for (const answer of answers) answer()
          onSaved = this.sentFromMemory.dropOvertaken()
          if (!failure) batch = this.pick(waitedFor)
        })
        onSaved?.()
        answers = []
        if (failure) throw failure
        if (!batch.length) {
          if (await this.findKeys()) continue
          return
        }
        const wait = (storage.read<{ until: number }>(PAUSES).get('send')?.until ?? 0) - Date.now()
        if (wait > 0) await sleep(wait, signal)
        else if (isOpen(storage.outbox.get(batch[0].id)))
          waitedFor = await this.waitForMoreEdits(batch[0], signal)
        else failure = await this.send(batch, signal, answers)
      }
    })
  }

  private pick(waitedFor: string | undefined): OutboxEntry[] {
    const { parts } = this
    for (const entry of nextBatch(parts)) updateReferences(parts, entry)
    const batch = nextBatch(parts)
    const growing = batch.findIndex(
      (entry) =>
        isOpen(entry) && entry.id !== waitedFor && (waitedFor === undefined || !this.hasRested(entry)),
    )
    if (growing === 0) return batch.slice(0, 1)
    const going = growing > 0 ? batch.slice(0, growing) : batch
    parts.storage.write(going.filter(isOpen).map((entry) => putOf({ ...entry, isSent: true })))
    return going
  }

  private hasRested({ at }: OutboxEntry): boolean {
    return this.hurrying > 0 || Math.abs(Date.now() - at) >= REST_MS
  }

  /** Waits until an entry is worth closing. Once it has been tried, what is typed next is another request. */
  private async waitForMoreEdits({ id, collection }: OutboxEntry, signal: AbortSignal): Promise<string> {
    const { outbox } = this.parts.storage
    for (let waited = 0; waited < LONGEST_WAIT_MS; waited += REST_MS / 8) {
      const entry = outbox.get(id)
      if (!entry || this.hasRested(entry)) break
      await sleep(REST_MS / 8, signal)
    }
    try {
      this.options.session.check()
      if (this.options.seemsOffline()) await this.options.pull(collection)
    } catch (cause) {
      const error = asDepotError(cause)
      if (['OFFLINE', 'SIGNED_OUT', 'WRONG_USER', 'CLOSED'].includes(error.code))
        throw this.blame([id], error)
    }
    return id
  }

  /** Sends a batch, and adds the functions that record the answers. Returns why some of it must be tried again. */
  private async send(
    batch: OutboxEntry[],
    signal: AbortSignal,
    answers: (() => void)[],
  ): Promise<DepotError | undefined> {
    const { parts } = this
    const { storage } = parts
    const entries = batch.flatMap(({ id }) => storage.outbox.get(id) ?? [])
    const all = entries.map((entry) => storage.outbox.whole(entry))
    const edits = all.filter(({ before, after }) => !equal(before, after))
    for (const { id, before, after } of all)
      if (equal(before, after)) answers.push(() => acknowledge(parts, id, undefined))
    if (!edits.length) return undefined
    const objection = this.options.session.objection()
    if (objection) return this.blame([edits[0].id], objection)
    if (storage.isInMemory) this.sentFromMemory.note(entries)

    const results = await this.push(edits, signal)
    const waiting = edits.flatMap((edit, i) => {
      const answer = this.answerTo(edit, results[i])
      if (answer instanceof DepotError) return { id: edit.id, error: answer }
      answers.push(answer)
      return []
    })
    if (!waiting.length) return undefined
    signal.throwIfAborted()
    const { error } = waiting[0]
    const until = Date.now() + (error.retryAfter ?? 0)
    if (error.retryAfter)
      answers.push(() => storage.write([{ space: PAUSES, key: 'send', after: { until } }]))
    return this.blame(
      waiting.map(({ id }) => id),
      error,
    )
  }

  private async push(edits: readonly WholeEdit[], signal: AbortSignal): Promise<readonly PushResult[]> {
    const { collection } = edits[0]
    const remote = remoteOf(this.parts, collection)
    const context = contextFor(this.parts, collection, signal)
    try {
      signal.throwIfAborted()
      if (!remote.pushAll) return [await remote.push(edits[0], context)]
      const results = await remote.pushAll(edits, context)
      if ((results as typeof results | undefined)?.length === edits.length) return results
      throw new DepotError('BAD_REPLY', `pushAll of "${collection}" must give one result for each edit.`)
    } catch (cause) {
      signal.throwIfAborted()
      const error = asDepotError(cause)
      if (error.code !== 'REFUSED' || edits.length === 1) return edits.map(() => error)
      // It is not known which of them was meant.
      const half = edits.length >> 1
      return [
        ...(await this.push(edits.slice(0, half), signal)),
        ...(await this.push(edits.slice(half), signal)),
      ]
    }
  }

  private answerTo(edit: WholeEdit, result: PushResult): DepotError | (() => void) {
    const { parts } = this
    const { id, collection } = edit
    if (result instanceof Error) {
      const error = asDepotError(result)
      if (error.code !== 'REFUSED') return error
      return () => (KEY_UNKNOWN in error ? awaitKey : refuse)(parts, id, error)
    }
    if (result === undefined || result === null || !edit.after) return () => acknowledge(parts, id, undefined)
    const keyField = documentsOf(parts, collection).key
    if (!isPlain(result) || !isKey(keyIn(result, keyField)))
      return new DepotError(
        'BAD_REPLY',
        `The server's copy of a document in "${collection}" has no key in "${keyField}".`,
      )
    const stored = typesOf(parts, collection)(result)
    // Only an insert can be given another key. A server may well answer 7 with "7".
    return () => acknowledge(parts, id, edit.before ? { ...stored, [keyField]: edit.key } : stored)
  }

  /** Pulls for the inserts whose keys are unknown. Returns whether there were any, and throws if one is not found. */
  private async findKeys(): Promise<boolean> {
    const { parts } = this
    const { outbox } = parts.storage
    const lost = [...outbox.entries()].filter(
      ({ collection, trouble }) => trouble && isSynced(parts, collection),
    )
    for (const collection of new Set(lost.map((entry) => entry.collection)))
      await this.options.pull(collection)
    const left = lost.filter(({ id }) => outbox.get(id))
    if (!left.length || left.length < lost.length) return lost.length > 0
    const message = `${String(left[0].trouble)} What rests on it waits until a pull finds it, or it is discarded.`
    throw this.blame(
      left.map(({ id }) => id),
      new DepotError('BAD_REPLY', message),
    )
  }

  private blame(ids: readonly string[], error: DepotError): DepotError {
    publish(this.parts.host, this.options.queue.errors, new Map(ids.map((id) => [id, error])))
    return error
  }
}

/** Whether later edits can still be merged into an entry. */
function isOpen(entry: OutboxEntry | undefined): boolean {
  return !!entry?.group && !entry.isSent
}
