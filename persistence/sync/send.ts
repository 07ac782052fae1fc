import { equal } from '../../src/data/equal.js'
import { getOwn, isPlain } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { isKey } from '../../src/stream/commit.js'
import { sleep } from '../page/timer.js'
import { putOf, type OutboxEntry } from '../replica/outbox-entry.js'
import { acknowledge, refuse } from './answers.js'
import { documentsOf, isSynced, type Parts } from './parts.js'
import { mendReferences } from './references.js'
import type { SentUnseen } from './superseded.js'

/** Holds the time before which the server wants no more edits. Every tab obeys it. */
const PAUSES = 'pauses'

export function firstEntry(parts: Parts): OutboxEntry | undefined {
  for (const entry of parts.storage.outbox.entries()) if (isSynced(parts, entry.collection)) return entry
  return undefined
}

/** Sends the outbox in order until it is empty. It rejects at the first edit that has to be tried again. */
export function sendAll(parts: Parts, sentUnseen: SentUnseen, outer: AbortSignal): Promise<void> {
  const { storage } = parts
  return storage.exclusively('send', outer, async (signal) => {
    let answer: (() => void) | undefined
    for (;;) {
      let next: OutboxEntry | undefined
      let onSaved: (() => void) | undefined
      // One save records the last answer and picks the next edit, which is on disk by the time it is sent.
      await storage.update(() => {
        answer?.()
        onSaved = sentUnseen.dropOvertaken()
        const first = firstEntry(parts)
        if (first) mendReferences(parts, first)
        next = firstEntry(parts)
        if (next?.group && !next.isSent) storage.write([putOf({ ...next, isSent: true })])
      })
      onSaved?.()
      if (!next) return
      const wait = (storage.read<{ until: number }>(PAUSES).get('send')?.until ?? 0) - Date.now()
      answer = undefined
      if (storage.isInMemory) sentUnseen.note([next])
      if (wait > 0) await sleep(wait, signal)
      else answer = await send(parts, next.id, signal)
    }
  })
}

/** Sends one edit, and returns the function that records the answer. */
async function send(parts: Parts, id: string, signal: AbortSignal): Promise<(() => void) | undefined> {
  const { storage, remotes } = parts
  const entry = storage.outbox.get(id)
  if (!entry) return undefined
  const edit = storage.outbox.whole(entry)
  const keyField = documentsOf(parts, edit.collection).key
  if (equal(edit.before, edit.after)) return () => acknowledge(parts, id, undefined)
  try {
    signal.throwIfAborted()
    const stored = (await remotes.get(edit.collection)?.push(edit, { keyField, signal })) ?? undefined
    if (stored !== undefined && edit.after && !(isPlain(stored) && isKey(getOwn(stored, keyField)))) {
      throw new DepotError(
        'BAD_REPLY',
        `The server's copy of a document in "${edit.collection}" has no key in "${keyField}".`,
      )
    }
    // Only an insert can be given another key. A server may well answer 7 with "7".
    return () => acknowledge(parts, id, stored && edit.before ? { ...stored, [keyField]: edit.key } : stored)
  } catch (error) {
    if (!(error instanceof DepotError) || signal.aborted) throw error
    if (error.code === 'REFUSED') return () => refuse(parts, id, error)
    const until = Date.now() + (error.retryAfter ?? 0)
    if (error.retryAfter)
      await storage.update(() => storage.write([{ space: PAUSES, key: 'send', after: { until } }]))
    throw error
  }
}
