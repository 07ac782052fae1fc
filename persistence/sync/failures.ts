import type { WholeEdit } from '../replica/outbox-entry.js'
import type { Parts } from './parts.js'

export const FAILURES = 'failures'

export interface Reason {
  readonly message: string
  readonly status?: number | undefined
  readonly body?: unknown
}

/** An edit that the server refused, and that has been undone. */
export interface FailureRecord extends WholeEdit {
  readonly message: string
  readonly status: number | undefined
  /** The server's reply, parsed. */
  readonly body?: unknown
}

export function listFailures(
  { storage }: Parts,
  edits: readonly WholeEdit[],
  { message, status, body }: Reason,
): void {
  const reason = { message, status, ...(body !== undefined && { body }) }
  storage.write(edits.map((edit) => ({ space: FAILURES, key: edit.id, after: { ...edit, ...reason } })))
}
