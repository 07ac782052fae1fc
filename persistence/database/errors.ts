import { DepotError, messageOf } from '../../src/errors.js'

/** Dexie wraps an error in `inner`, sometimes twice, and a full disk often arrives inside an abort. */
function chainOf(error: unknown): Error[] {
  const chain: Error[] = []
  for (let link = error; link && chain.length < 10;) {
    chain.push(link as Error)
    const { inner, failures, cause } = link as { inner?: unknown; failures?: unknown[]; cause?: unknown }
    link = inner ?? failures?.[0] ?? cause
  }
  return chain
}

export function storageError(name: string, cause: unknown): DepotError {
  const chain = chainOf(cause)
  const own = chain.find((error) => error instanceof DepotError)
  if (own) return own
  const kept = 'Edits are kept in memory and will be tried again.'
  if (chain.some((error) => error.name === 'QuotaExceededError')) {
    return new DepotError(
      'QUOTA',
      `"${name}" is over the browser's storage quota. Free some space. ${kept}`,
      { cause },
    )
  }
  return new DepotError(
    'STORAGE',
    `IndexedDB failed on "${name}": ${messageOf(chain.at(-1) ?? cause)}. ${kept}`,
    { cause },
  )
}

export function unavailable(name: string, cause?: unknown): DepotError {
  const reason = cause ? messageOf(chainOf(cause).at(-1)) : 'there is no IndexedDB here'
  return new DepotError(
    'UNAVAILABLE',
    `"${name}" cannot be opened: ${reason}. Data is kept in memory only.`,
    { cause },
  )
}

export function closed(): DepotError {
  return new DepotError('CLOSED', 'The storage was closed. Create a new store to open it again.')
}

/**
 * Ends a transaction that has not failed, but has to be made again: after `prepare`, which is work that a
 * transaction cannot wait for, or when the page is back.
 */
export class Interruption extends Error {
  constructor(readonly prepare?: () => Promise<void>) {
    super('The transaction was interrupted.')
  }
}
