// Hands edits to a remote, and reads what it says of each.
import { withoutNewKeys } from '../../../src/data/lists.js'
import { isPlain } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { isKey, type Doc } from '../../../src/stream/commit.js'
import { BUILT_IN, KeyUnknown, type PushResult } from '../../remotes/remote.js'
import { keyIn } from '../../remotes/types.js'
import type { WholeEdit } from '../../replica/outbox-entry.js'
import { contextFor, typesOf } from '../cache/cache.js'
import { documentsOf, remoteOf, type Parts } from '../cache/parts.js'
import { asDepotError } from '../session/job.js'
import { acknowledge, acknowledgeDeletion, awaitKey, refuse, type Answer } from './answers.js'

/** `null` says that a command has deleted its document. */
type Result = PushResult | null

export async function push(
  parts: Parts,
  edits: readonly WholeEdit[],
  signal: AbortSignal,
): Promise<readonly Result[]> {
  const { collection, command } = edits[0]
  const remote = remoteOf(parts, collection)
  const context = contextFor(parts, collection, signal)
  try {
    signal.throwIfAborted()
    if (command && !remote.command)
      throw new DepotError('REFUSED', `The remote of "${collection}" takes no commands.`)
    if (command) return [await remote.command?.({ ...edits[0], command }, context)]
    // `rest` leaves out the keys of new items by itself, and CouchDB gives none.
    const strip = (doc: Doc | undefined): Doc | undefined => withoutNewKeys(doc, context.lists)
    const given =
      remote[BUILT_IN] || !context.lists
        ? edits
        : edits.map((edit) => ({ ...edit, before: strip(edit.before), after: strip(edit.after) }))
    if (!remote.pushAll) return [await remote.push(given[0], context)]
    const results = await remote.pushAll(given, context)
    if ((results as typeof results | undefined)?.length === edits.length) return results
    throw new DepotError('BAD_REPLY', `pushAll of "${collection}" must give one result for each edit.`)
  } catch (cause) {
    signal.throwIfAborted()
    const error = asDepotError(cause)
    if (error.code !== 'REFUSED' || edits.length === 1) return edits.map(() => error)
    // It is not known which of them was meant.
    const half = edits.length >> 1
    return [
      ...(await push(parts, edits.slice(0, half), signal)),
      ...(await push(parts, edits.slice(half), signal)),
    ]
  }
}

/** What is to be recorded of a result, or else why its edit must be tried again. */
export function answerTo(parts: Parts, edit: WholeEdit, result: Result): DepotError | Answer {
  const { id, collection } = edit
  if (result instanceof KeyUnknown) return () => awaitKey(parts, id, result)
  if (result instanceof Error) {
    const error = asDepotError(result)
    return error.code === 'REFUSED' ? () => refuse(parts, id, error) : error
  }
  if (result === null && edit.command) return () => acknowledgeDeletion(parts, id)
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
