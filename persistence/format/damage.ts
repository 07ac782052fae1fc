import { DepotError } from '../../src/errors.js'

export function damaged(part: string): DepotError {
  const advice =
    'Nothing is written to it. Call salvage() to keep what can be read, or clear() to delete everything.'
  return new DepotError('DAMAGED', `The database is damaged: ${part}. ${advice}`)
}

export function isDamage(error: unknown): error is DepotError {
  return error instanceof DepotError && error.code === 'DAMAGED'
}

/** Told of what cannot be read, and of how many values that costs. A load throws the error; `salvage` counts. */
export type OnDamage = (error: DepotError, lost: number) => void

export const refuseDamage: OnDamage = (error) => {
  throw error
}
