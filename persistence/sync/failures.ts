import type { WholeEdit } from '../replica/outbox-entry.js'
import type { Parts } from './parts.js'

export const FAILURES = 'failures'

export interface Reason {
  readonly message: string
  readonly status?: number | undefined
}

/** An edit that the server refused, and that has been undone. */
export interface FailureRecord extends WholeEdit {
  readonly message: string
  readonly status: number | undefined
}

export function listFailures(
  { storage }: Parts,
  edits: readonly WholeEdit[],
  { message, status }: Reason,
): void {
  storage.write(edits.map((edit) => ({ space: FAILURES, key: edit.id, after: { ...edit, message, status } })))
}
