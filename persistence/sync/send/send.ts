import { equal } from '../../../src/data/equal.js'
import { DepotError } from '../../../src/errors.js'
import { publish } from '../../page/publish.js'
import { sleep } from '../../page/timer.js'
import { putOf, type OutboxEntry } from '../../replica/outbox-entry.js'
import { isOnDemand } from '../cache/acknowledged.js'
import type { Parts } from '../cache/parts.js'
import { highestKey } from '../on-demand/search.js'
import { asDepotError } from '../session/job.js'
import { PAUSES, type Session } from '../session/session.js'
import { acknowledge, refuse, type Answer } from './answers.js'
import { breakCycle, nextBatch } from './batches.js'
import { lookFor, needsLook } from './look.js'
import { answerTo, push } from './push.js'
import type { Queue } from './queue.js'
import { temporaryKeyIn, updateReferences } from './replace-key.js'
import { SentFromMemory } from './sent-from-memory.js'
import {
  afterFailure,
  asSent,
  holdNextEdits,
  isKnownOffline,
  keepsFailing,
  mayBeOwnFault,
  noteTry,
  pauseFor,
} from './tries.js'
import { splitUpload } from './uploads.js'

/** An entry that can still grow goes when it has rested this long, or has been kept waiting for the longest. */
const REST_MS = 400
const LONGEST_WAIT_MS = 5000

export interface SenderOptions {
  readonly session: Session
  readonly queue: Queue
  /** Whether the last word from the network was that there is none. */
  readonly seemsOffline: () => boolean
  readonly pull: (collection: string) => Promise<void>
  /** Asks for a pull once the outbox is empty. */
  readonly pullLater: (collection: string) => void
}

/** What one call of `sendAll` has come to. */
interface Round {
  /** What the next save is to record. */
  readonly answers: Answer[]
  /** The entries that have been set aside and have had their try, with how it failed. */
  readonly tried: Map<string, DepotError>
  /** The entry that has been left to grow for long enough. */
  waitedFor?: string
  /** What ends it. */
  failure?: DepotError | undefined
}

type Step = () => Promise<void>

/** Sends the outbox, in order. */
export class Sender {
  readonly sentFromMemory: SentFromMemory
  /** How many callers wait for it. While any does, no entry is left to grow. */
  hurrying = 0
  /** Whether it last stopped with nothing left but entries that are set aside, and those that depend on them. */
  hasOnlySetAside = false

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
      const round: Round = { answers: [], tried: new Map() }
      this.hasOnlySetAside = false
      for (;;) {
        let step: Step | undefined
        let onSaved: (() => void) | undefined
        // One save records the last answers and marks the next edits, which are on disk by the time they are sent.
        await storage.update(() => {
          for (const answer of round.answers.splice(0)) answer()
          onSaved = this.sentFromMemory.dropOvertaken()
          if (!round.failure && !signal.aborted) step = this.nextStep(round, signal)
        })
        onSaved?.()
        if (round.failure) throw round.failure
        signal.throwIfAborted()
        if (!step) return this.finish(round)
        await step()
      }
    })
  }

  private finish({ tried }: Round): void {
    const left = [...tried].filter(([id]) => this.parts.storage.outbox.get(id))
    if (!left.length) return
    this.hasOnlySetAside = true
    publish(this.parts.host, this.options.queue.errors, new Map(left))
    throw left[0][1]
  }

  private nextStep(round: Round, signal: AbortSignal): Step | undefined {
    const { parts } = this
    const batch = this.pick(round)
    if (!batch.length) return undefined
    const pause = pauseFor(parts, batch)
    if (pause > 0) return () => sleep(pause, signal)
    const objection = this.options.session.objection()
    if (objection) round.failure = this.blame([batch[0]], objection)
    if (objection) return undefined
    // One reading of the list serves all that an old app has brought.
    const isBrought = ({ mayExist, collection }: OutboxEntry): boolean =>
      !!mayExist && collection === batch[0].collection
    const unknown = isBrought(batch[0])
      ? [...parts.storage.outbox.entries()].filter(isBrought)
      : batch.filter((entry) => needsLook(parts, entry))
    if (unknown.length) return () => this.look(unknown, round, signal)
    const isGrowing = (entry: OutboxEntry): boolean =>
      isOpen(entry) &&
      entry.id !== round.waitedFor &&
      (round.waitedFor === undefined || !this.hasRested(entry))
    const growing = batch.findIndex(isGrowing)
    if (growing === 0) return () => this.waitForMoreEdits(batch[0], round, signal)
    const going = growing > 0 ? batch.slice(0, growing) : batch
    for (const entry of going) holdNextEdits(parts, entry)
    const [{ collection, value, isSent }] = going
    const noted =
      value && !isSent && isOnDemand(parts, collection)
        ? { keyAbove: highestKey(parts, collection) }
        : undefined
    parts.storage.write(going.map((entry) => putOf({ ...asSent(entry), ...noted })))
    return () => this.send(going, round, signal)
  }

  /** Settles on the way the entries that are not to be sent at all. */
  private pick({ tried }: Round): OutboxEntry[] {
    const { parts } = this
    const next = (): OutboxEntry[] => {
      const batch = nextBatch(parts)
      return batch.length ? batch : nextBatch(parts, ({ id }) => !tried.has(id))
    }
    for (;;) {
      const batch = next()
      if (!batch.length && !breakCycle(parts)) return []
      if (batch.length && !batch.filter((entry) => this.settle(entry)).length) return batch
    }
  }

  /** Returns whether the entry has changed or gone. */
  private settle(entry: OutboxEntry): boolean {
    const { parts } = this
    const { outbox } = parts.storage
    if (entry.byOtherUser)
      refuse(parts, entry.id, { message: 'It was made while another user was logged in, so it is not sent.' })
    else updateReferences(parts, entry)
    if (outbox.get(entry.id) !== entry || splitUpload(parts, entry)) return true
    const key = temporaryKeyIn(parts, entry)
    const { before, after } = outbox.whole(entry)
    if (key !== undefined)
      refuse(parts, entry.id, {
        message: `It depends on the new document ${JSON.stringify(key)}, to which the server has given no key.`,
      })
    else if (equal(before, after) && !entry.command) acknowledge(parts, entry.id, undefined)
    return outbox.get(entry.id) !== entry
  }

  private hasRested({ at }: OutboxEntry): boolean {
    return this.hurrying > 0 || Math.abs(Date.now() - at) >= REST_MS
  }

  /** Waits until an entry is worth closing. Once it has been tried, what is typed next is another request. */
  private async waitForMoreEdits(first: OutboxEntry, round: Round, signal: AbortSignal): Promise<void> {
    const { outbox } = this.parts.storage
    for (let waited = 0; waited < LONGEST_WAIT_MS; waited += REST_MS / 8) {
      const entry = outbox.get(first.id)
      if (!entry || this.hasRested(entry)) break
      await sleep(REST_MS / 8, signal)
    }
    try {
      this.options.session.check()
      if (this.options.seemsOffline()) await this.options.pull(first.collection)
    } catch (cause) {
      const error = asDepotError(cause)
      if (['OFFLINE', 'SIGNED_OUT', 'WRONG_USER', 'CLOSED'].includes(error.code))
        throw this.blame([first], error)
    }
    round.waitedFor = first.id
  }

  private async look(entries: OutboxEntry[], round: Round, signal: AbortSignal): Promise<void> {
    try {
      round.answers.push(...(await lookFor(this.parts, entries, signal)))
    } catch (cause) {
      signal.throwIfAborted()
      for (const entry of entries)
        round.answers.push(() => noteTry(this.parts, { ...entry, tries: (entry.tries ?? 0) + 1 }))
      return this.stop(entries, asDepotError(cause), round)
    }
    for (const { id, isStored, setAside } of entries) {
      const message = `${setAside} Each edit that depends on it waits until it is found on the server, or you discard it.`
      if (isStored) round.tried.set(id, new DepotError('BAD_REPLY', message))
    }
  }

  /** `picked` are the entries as they were before this try. */
  private async send(picked: OutboxEntry[], round: Round, signal: AbortSignal): Promise<void> {
    const { parts } = this
    const { storage } = parts
    const entries = picked.filter(({ id }) => storage.outbox.get(id))
    if (!entries.length) return
    const edits = entries.map(({ id }) => storage.outbox.whole(storage.outbox.get(id) as OutboxEntry))
    if (storage.isInMemory) this.sentFromMemory.note(entries)
    const wasOffline = isKnownOffline()
    // The user may have changed during the save.
    const objection = this.options.session.objection()
    const results = objection ? edits.map(() => objection) : await push(parts, edits, signal)
    const failed = entries.flatMap((entry, i) => {
      const answer = answerTo(parts, edits[i], results[i])
      if (answer instanceof DepotError)
        return { entry: afterFailure(entry, answer, wasOffline), error: answer }
      if (entry.command && results[i] === undefined) this.options.pullLater(entry.collection)
      round.answers.push(answer)
      return []
    })
    if (!failed.length) return
    signal.throwIfAborted()
    const [{ entry, error }] = failed
    for (const each of failed) round.answers.push(() => noteTry(parts, each.entry))
    if (!(await this.isAtFault(entry, error)))
      return this.stop(
        failed.map((each) => each.entry),
        error,
        round,
      )
    round.answers.push(() => noteTry(parts, { ...entry, setAside: error.message }))
    round.tried.set(entry.id, error)
  }

  /** Whether the server keeps failing on this one entry, and is otherwise well. */
  private async isAtFault(entry: OutboxEntry, error: DepotError): Promise<boolean> {
    if (!mayBeOwnFault(error) || error.retryAfter || !keepsFailing(entry)) return false
    return (
      !!entry.setAside ||
      this.options.pull(entry.collection).then(
        () => true,
        () => false,
      )
    )
  }

  private stop(entries: readonly OutboxEntry[], error: DepotError, round: Round): void {
    const until = Date.now() + (error.retryAfter ?? 0)
    if (error.retryAfter)
      round.answers.push(() => this.parts.storage.write([{ space: PAUSES, key: 'send', after: { until } }]))
    round.failure = this.blame(entries, error)
  }

  private blame(entries: readonly OutboxEntry[], error: DepotError): DepotError {
    publish(this.parts.host, this.options.queue.errors, new Map(entries.map(({ id }) => [id, error])))
    return error
  }
}

/** Whether later edits can still be merged into an entry. */
function isOpen(entry: OutboxEntry): boolean {
  return !!entry.group && !entry.isSent
}
