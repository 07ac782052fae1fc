import { ko } from '../../src/knockout.js'
import { describe } from './values/compare.js'
import { badQuery } from './resolve.js'

/** A limit or an offset, which may be an observable or text from an input. `null` and `undefined` pass. */
export function readCount(name: string, option: unknown): number | null | undefined {
  const given: unknown = ko.unwrap(option)
  if (given === undefined || given === null) return given
  if (given === Infinity && name !== 'offset') return null
  const count = typeof given === 'string' && given.trim() ? Number(given) : given
  if (Number.isInteger(count) && (count as number) >= 0) return count as number
  throw badQuery(`${name} must be a whole number, 0 or more, not ${describe(given)}.`)
}
