// Keys for documents that come without one. Each sorts after those made before it.
import { randomId } from './random-id.js'

const EPOCH = Date.UTC(2020, 0)
const PER_MILLISECOND = 2048
const PATTERN = /^k[\da-z]{24}$/

let last = 0
/** Tells this page's keys from those that others make at the same moment. */
let suffix: string | undefined

/** Text begins with a letter and a number is negative, so that no server reads either as an id of its own. */
export function generateKey(isNumber: boolean): string | number {
  const now = (Date.now() - EPOCH) * PER_MILLISECOND
  last = now > last ? now + Math.floor(Math.random() * PER_MILLISECOND) : last + 1
  if (isNumber) return last - Number.MAX_SAFE_INTEGER
  suffix ??= randomId().slice(-13)
  return `k${last.toString(36).padStart(11, '0')}${suffix}`
}

export function isGeneratedKey(value: unknown): boolean {
  if (typeof value === 'string') return PATTERN.test(value)
  return Number.isSafeInteger(value) && (value as number) < -(2 ** 51)
}
