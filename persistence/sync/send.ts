import { getOwn, isPlain } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { PluginHost } from '../../src/store/plugin.js'
import { isKey } from '../../src/stream/commit.js'
import type { OutboxEntry } from '../format.js'
import type { Journal } from '../journal.js'
import { sleep } from '../timer.js'
import type { Outbox } from './outbox.js'
import type { Remote } from './remote.js'

/** Holds the time before which the server wants no more edits. Every tab obeys it. */
const PAUSES = 'pauses'

export interface Parts {
  readonly host: PluginHost
  readonly journal: Journal
  readonly outbox: Outbox
  readonly remotes: ReadonlyMap<string, Remote>
}

/** Sends the outbox in order until it is empty. It rejects at the first edit that has to be tried again. */
export function sendAll(parts: Parts, outer: AbortSignal): Promise<void> {
  const { journal, outbox } = parts
  return journal.exclusively(outer, async (signal) => {
    let answer: (() => void) | undefined
    for (;;) {
      let next: OutboxEntry | undefined
      // One turn records the last answer and picks the next edit, which is on disk by the time it is sent.
      await journal.inTurn(() => {
        answer?.()
        const first = outbox.entries().next().value
        if (first) outbox.mendReferences(first)
        next = outbox.entries().next().value
      })
      if (!next) return
      const wait = (journal.memory.notes<{ until: number }>(PAUSES).get('send')?.until ?? 0) - Date.now()
      answer = undefined
      if (wait > 0) await sleep(wait, signal)
      else answer = await send(parts, next, signal)
    }
  })
}

/** Sends one edit, and returns the function that records the answer. */
async function send(
  { host, journal, outbox, remotes }: Parts,
  edit: OutboxEntry,
  signal: AbortSignal,
): Promise<() => void> {
  const keyField = host.collections.get(edit.collection)?.key as string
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
    return () =>
      outbox.acknowledge(edit, stored && edit.before ? { ...stored, [keyField]: edit.key } : stored)
  } catch (error) {
    if (!(error instanceof DepotError) || signal.aborted) throw error
    if (error.code === 'REFUSED') return () => outbox.refuse(edit, error)
    const until = Date.now() + (error.retryAfter ?? 0)
    if (error.retryAfter)
      await journal.inTurn(() => journal.note([{ space: PAUSES, key: 'send', after: { until } }]))
    throw error
  }
}
