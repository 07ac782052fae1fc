import { DepotError } from '../errors.js'

/** State is walked by recursion, and at this depth the walks take about two thirds of Node's stack. */
const MAX_STATE_DEPTH = 1500

export function checkDepth(depth: number): void {
  if (depth <= MAX_STATE_DEPTH) return
  throw new DepotError(
    'LIMIT',
    `State is nested deeper than the limit of ${MAX_STATE_DEPTH} levels. Flatten it.`,
  )
}
