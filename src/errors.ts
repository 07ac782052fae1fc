/** Every code is described in docs/errors.md. */
export type ErrorCode =
  | 'BAD_ARGUMENT'
  | 'UNKNOWN_NAME'
  | 'NAME_CLASH'
  | 'READ_ONLY'
  | 'STRICT'
  | 'ASYNC_TRANSACTION'
  | 'NOT_MOCKED'
  | 'DISPOSED'
  | 'SUSPENDED'
  | 'OLD_KNOCKOUT'
  | 'BAD_DOCUMENT'
  | 'BAD_KEY'
  | 'DUPLICATE_KEY'
  | 'NOT_UNIQUE'
  | 'NOT_FOUND'
  | 'REFERENCED'
  | 'SCHEMA'
  | 'BAD_QUERY'
  | 'BAD_TEXT'
  | 'BAD_FILE'
  | 'LIMIT'
  | 'NOT_READY'
  | 'UNAVAILABLE'
  | 'QUOTA'
  | 'STORAGE'
  | 'BLOCKED'
  | 'OUTDATED'
  | 'MIGRATION'
  | 'DAMAGED'
  | 'WIPED'
  | 'WRONG_KEY'
  | 'CLOSED'
  | 'OFFLINE'
  | 'SERVER'
  | 'BAD_REPLY'
  | 'PARTIAL'
  | 'REFUSED'
  | 'SIGNED_OUT'
  | 'WRONG_USER'

interface Details {
  cause?: unknown
  status?: number
  retryAfter?: number
  body?: unknown
  errors?: Readonly<Record<string, string>> | undefined
}

export class DepotError extends Error {
  override readonly name = 'DepotError'
  /** The HTTP status, when a server's reply is the cause. */
  declare readonly status?: number
  /** Milliseconds that the server asked us to wait. */
  declare readonly retryAfter?: number
  /** The server's reply, parsed. */
  declare readonly body?: unknown
  /** A refusal's messages, by the dot path of the field that each is about. */
  declare readonly errors?: Readonly<Record<string, string>>

  constructor(
    readonly code: ErrorCode,
    message: string,
    details?: Details,
  ) {
    super(message)
    Object.assign(this, details)
  }
}

export function unknownName(kind: string, name: unknown, known: Iterable<string>): DepotError {
  const names = [...known].join(', ') || '(none)'
  return new DepotError('UNKNOWN_NAME', `There is no ${kind} "${String(name)}". Use one of: ${names}.`)
}

export function badArgument(what: string, expected: string): DepotError {
  return new DepotError('BAD_ARGUMENT', `${what} must be ${expected}.`)
}

export function badFile(fault: string, line?: number): DepotError {
  return new DepotError('BAD_FILE', line ? `Line ${line}: ${fault}` : fault)
}

/** Refuses a misspelt option, which would otherwise be ignored in silence. */
export function checkOptions(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || !options) throw badArgument(`The ${owner} options`, 'an object')
  for (const name of Object.keys(options)) {
    if (!known.includes(name)) throw unknownName(`${owner} option`, name, known)
  }
}

export function messageOf(error: unknown): string {
  return (error as Error | undefined)?.message ?? String(error)
}

/** What `work` gives, or `undefined` if it throws. */
export function unlessThrown<T>(work: () => T): T | undefined {
  try {
    return work()
  } catch {
    return undefined
  }
}
