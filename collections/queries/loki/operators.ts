// The operators that only LokiJS has. Its own code runs them, so they mean just what they mean there.
import { hasFields, isPlain, type Dictionary } from '../../../src/data/objects.js'
import { DepotError, unlessThrown } from '../../../src/errors.js'
import { describe } from '../values/compare.js'
import type { Test } from '../values/path.js'
import { LOKI_OPERATORS } from './library.js'

/** What each takes, where that is not just any value. */
const OPERANDS: Dictionary<[expected: string, fits: (operand: unknown) => boolean] | undefined> = {
  $aeq: undefined,
  $dteq: undefined,
  $jgt: undefined,
  $jgte: undefined,
  $jlt: undefined,
  $jlte: undefined,
  $containsString: undefined,
  $jbetween: ['a list of 2 values', (operand) => Array.isArray(operand) && operand.length === 2],
  $inSet: ['a Set', Array.isArray],
  $keyin: ['an object', isPlain],
  $nkeyin: ['an object', isPlain],
  $definedin: ['an object', isPlain],
  $undefinedin: ['an object', isPlain],
  $finite: ['true or false', (operand) => typeof operand === 'boolean'],
  $len: [
    'a number, or one operator such as { $gt: 3 }',
    (operand) => typeof operand === 'number' || (isPlain(operand) && isOneOperator(Object.keys(operand))),
  ],
}

export const LOKI_ONLY = Object.keys(OPERANDS)

/** LokiJS would ignore all but the first. */
function isOneOperator(names: readonly string[]): boolean {
  return names.length === 1 && Object.hasOwn(LOKI_OPERATORS, names[0])
}

/** A set or a lookup table as plain data, with only what its operator reads. Any other operand stays as it is. */
export function asLokiOperand(name: string, operand: unknown): unknown {
  if (name === '$inSet' && operand instanceof Set) return [...(operand as Set<unknown>)]
  if (!/^\$(n?key|(un)?defined)in$/.test(name) || !hasFields(operand)) return operand
  const names = Object.keys(operand).filter((key) => name.endsWith('keyin') || operand[key] !== undefined)
  return Object.fromEntries(names.map((key) => [key, true]))
}

export function lokiTest(name: string, given: unknown): Test {
  const [expected, fits] = OPERANDS[name] ?? []
  if (fits && !fits(given))
    throw new DepotError('BAD_QUERY', `${name} needs ${expected}, not ${describe(given)}.`)
  const operand = name === '$inSet' ? new Set(given as unknown[]) : given
  const operator = LOKI_OPERATORS[name]
  // JavaScript throws for some pairs of values, as for `isFinite(1n)`. One such document must not break a view.
  return (value) => !!unlessThrown(() => operator(value, operand))
}
