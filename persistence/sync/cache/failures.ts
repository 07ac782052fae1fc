import { editsBetween, type Edit } from '../../../src/data/edits.js'
import { equal } from '../../../src/data/equal.js'
import { byItems, type Lists } from '../../../src/data/lists.js'
import { getAt, getOwn, type Dictionary } from '../../../src/data/objects.js'
import type { FailedEdit } from '../../../src/runtime/mounted.js'
import type { Key } from '../../../src/stream/commit.js'
import { FAILURES, type Put } from '../../format/spaces.js'
import { isRemoval, type OutboxEntry, type WholeEdit } from '../../replica/outbox-entry.js'
import { keysOf, listsOf, type Parts } from './parts.js'

export interface Reason {
  readonly message: string
  readonly status?: number | undefined
  readonly body?: unknown
  readonly errors?: Readonly<Dictionary<string>> | undefined
}

/** An edit that the server refused, and that has been undone. */
export interface FailureRecord extends WholeEdit {
  readonly message: string
  readonly status: number | undefined
  /** The server's reply, parsed. */
  readonly body?: unknown
}

export interface StoredFailure extends FailureRecord {
  readonly errors?: Readonly<Dictionary<string>>
  /** The id of the failure that has taken it along. */
  readonly cause?: string
  /** Those of its paths that later edits have written, and the server has taken. */
  readonly replaced?: readonly (readonly string[])[]
}

/** `refused` is the id of the edit that the reason is about. The others fail because they depend on it. */
export function listFailures(
  { storage }: Parts,
  edits: readonly WholeEdit[],
  { message, status, body, errors }: Reason,
  refused?: string,
): void {
  const reason = { message, status, ...(body !== undefined && { body }) }
  storage.write(
    edits.map(({ id, collection, key, before, after, command }) => {
      const own = id === refused ? errors && { errors } : refused && { cause: refused }
      return {
        space: FAILURES,
        key: id,
        after: { id, collection, key, before, after, ...(command && { command }), ...reason, ...own },
      }
    }),
  )
}

/** The server's messages by field. Where it gave none, one for the whole document, in words that a user may be shown. */
export function errorsOf({
  errors,
  cause,
  status,
  body,
  message,
}: StoredFailure): Readonly<Dictionary<string>> {
  if (errors) return errors
  if (cause) return { '': 'It depends on another edit, which was refused.' }
  if (status === undefined) return { '': message }
  const told = getOwn(body, 'message')
  if (typeof told === 'string' && told) return { '': told }
  return {
    '': status === 413 ? 'It is too large for the server.' : `The server has refused it (HTTP ${status}).`,
  }
}

export function failuresOf({ storage }: Parts, collection: string, key: Key): StoredFailure[] {
  return [...storage.read<StoredFailure>(FAILURES).values()].filter(
    (failure) => failure.key === key && failure.collection === collection,
  )
}

/** The edits of a failed update that no later edit has replaced. */
export function openEdits(
  { before = {}, after = {}, replaced = [] }: StoredFailure,
  lists: Lists | undefined,
): Edit[] {
  return editsBetween(before, after, lists).filter(([path]) => !replaced.some((other) => equal(other, path)))
}

/** A failure as rows and drafts see it, under today's keys. */
export function asFailedEdit(parts: Parts, stored: StoredFailure): FailedEdit {
  const { id, collection, cause } = stored
  const lists = listsOf(parts, collection)
  const failure = keysOf(parts, collection).inChange(stored)
  const { key, before, after } = failure
  const messages = Object.entries(cause ? {} : errorsOf(stored))
  const errors = messages.map(
    ([name, message]) => [byItems(after, name ? name.split('.') : [], lists), message] as const,
  )
  return {
    id,
    collection,
    key,
    before,
    after,
    errors,
    edits: before && after ? openEdits(failure, lists) : [],
  }
}

/** Ends the failures of a document that an edit, which the server has taken, leaves with nothing to say. */
export function endFailures(parts: Parts, taken: OutboxEntry): void {
  const puts = failuresOf(parts, taken.collection, taken.key).flatMap((failure): Put | [] => {
    const ended = { space: FAILURES, key: failure.id, after: undefined }
    if (isRemoval(taken) || (taken.value && !failure.before)) return ended
    if (failure.command) return failure.command.name === taken.command?.name ? ended : []
    if (!failure.before || !failure.after) return []
    // An insert that is made again has all the fields, but not the edits that failed with it.
    const isWritten = ([path, value]: Edit): boolean =>
      taken.edits?.some(([other]) => other.every((part, i) => part === path[i])) ??
      equal(getAt(taken.value, path), value)
    const open = openEdits(failure, listsOf(parts, taken.collection))
    const written = open.filter(isWritten).map(([path]) => path)
    if (written.length === open.length) return ended
    return written.length
      ? { ...ended, after: { ...failure, replaced: [...(failure.replaced ?? []), ...written] } }
      : []
  })
  if (puts.length) parts.storage.write(puts)
}
