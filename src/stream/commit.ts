import type { Dictionary } from '../data/objects.js'

export type Key = string | number
export type Doc = Readonly<Dictionary>
export type Origin = 'local' | 'history' | 'load' | 'tab' | 'remote' | 'expire' | 'reset'

export interface StateChange {
  readonly path: string
  readonly before: unknown
  readonly after: unknown
}

/** An edit with a name, which a server carries out by itself. */
export interface Command {
  readonly name: string
  readonly body?: unknown
}

export interface DocumentChange {
  readonly collection: string
  readonly key: Key
  /** `undefined` for an insert. */
  readonly before: Doc | undefined
  /** `undefined` for a removal. */
  readonly after: Doc | undefined
  /** The key that the document had until this commit, when a server gave it a new one. */
  readonly movedFrom?: Key
  /** Set when this is a server's answer to the user's own write, and so nobody else's change. */
  readonly isConfirmation?: true
  /** Set when a server is to get this command in place of the change. Such a change is a commit of its own. */
  readonly command?: Command & { readonly id: string }
}

export type Change = StateChange | DocumentChange

export interface Commit {
  readonly id: number
  readonly origin: Origin
  readonly changes: readonly Change[]
}

/** What a plugin asks to have written: a change whose `before` the store fills in. */
export type Write = Omit<StateChange, 'before'> | DocumentWrite
export interface DocumentWrite extends Omit<DocumentChange, 'before'> {
  /** Says that a document only leaves the cache, and that its server may still have it. */
  readonly isAbsent?: true
}

/** Whether the user of this page made the change, as opposed to it arriving from elsewhere. */
export function isOwn(origin: Origin): boolean {
  return origin === 'local' || origin === 'history'
}

export function isCommand(
  change: Change | undefined,
): change is DocumentChange & Required<Pick<DocumentChange, 'command'>> {
  return !!change && 'command' in change
}

export function isKey(value: unknown): value is Key {
  return typeof value === 'string' || Number.isFinite(value)
}

/** One string for a key in a collection or a space. */
export function addressOf(owner: string, key: Key): string {
  return JSON.stringify([owner, key])
}
