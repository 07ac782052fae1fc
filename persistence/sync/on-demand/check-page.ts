import { equal } from '../../../src/data/equal.js'
import { getAt, isPlain } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import type { Doc } from '../../../src/stream/commit.js'
import { conditionsOf, type Comparison } from '../../remotes/conditions.js'
import { isSameValue } from '../../remotes/echo.js'
import type { PageRequest } from '../../remotes/remote.js'

// Servers ignore the parameters that they do not know. A page that plainly is not the one asked for is refused.

/** Servers differ in how they order text, so only these are compared. */
function rankOf(value: unknown): number | undefined {
  if (typeof value === 'number' || typeof value === 'bigint' || value instanceof Date) return Number(value)
  return typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value) ? Date.parse(value) : undefined
}

function breaks(value: unknown, { operator, value: operand }: Comparison): boolean {
  if (value === undefined || Array.isArray(value) || isPlain(value)) return false
  const fold = (each: unknown): unknown =>
    typeof each === 'string' ? each.normalize('NFD').replace(/\p{M}/gu, '').trim().toLowerCase() : each
  const operands = [operand].flat()
  if (operator === '$eq' || operator === '$in')
    return !operands.some((each) => isSameValue(fold(each), fold(value)))
  if (operator === '$ne' || operator === '$nin') return operands.some((each) => equal(each, value))
  const lead = (rankOf(value) ?? NaN) - (rankOf(operand) ?? NaN)
  return typeof value === typeof operand && (operator.startsWith('$gt') ? lead < 0 : lead > 0)
}

export function checkPage(collection: string, { find, sort }: PageRequest, documents: readonly Doc[]): void {
  const refuse = (fault: string): never => {
    throw new DepotError(
      'BAD_QUERY',
      `The server of "${collection}" has ignored ${fault}. Enable it there, or change the query.`,
    )
  }
  for (const condition of conditionsOf(find, () => [])) {
    if (
      'path' in condition &&
      documents.some((doc) => breaks(getAt(doc, condition.path.split('.')), condition))
    )
      refuse(`the condition on "${condition.path}"`)
  }
  if (!sort.length) return
  const path = sort[0].replace(/^-/, '')
  const ranks = documents.flatMap((doc) => rankOf(getAt(doc, path.split('.'))) ?? [])
  const direction = sort[0][0] === '-' ? -1 : 1
  if (ranks.some((rank, i) => i > 0 && (rank - ranks[i - 1]) * direction < 0)) refuse(`the sort by "${path}"`)
}
