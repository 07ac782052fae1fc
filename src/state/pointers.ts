// A row or a draft in a state value is stored as a pointer to it, and not as a copy of its document.
import { getOwn, isPlain, type Dictionary } from '../data/objects.js'
import { ko } from '../knockout.js'
import type { Pointer } from '../runtime/pointer.js'
import { fieldOf } from './marks.js'

/** On a row or a draft: its `Pointer`. */
export const POINTER: unique symbol = Symbol('pointer')

/** Until a row or a draft has been put into state, no state value needs searching for one. */
let isAnyInState = false

export function notePointer<T>(form: T): T {
  isAnyInState = true
  return form
}

/** The plain form of a state value, with a pointer wherever the live one has a row or a draft. */
export function withPointers(plain: unknown, live: unknown): unknown {
  if (!isAnyInState) return plain
  const held = ko.isObservable(live) ? (live.peek() as unknown) : live
  if (typeof held !== 'object' || !held) return plain
  const pointer = (held as { [POINTER]?: Pointer })[POINTER]
  return pointer ?? mapParts(plain, (part, name) => withPointers(part, fieldOf(held as Dictionary, name)))
}

/** A stored value with what `follow` gives in the place of each pointer. */
export function withoutPointers(stored: unknown, follow: (pointer: Pointer) => unknown): unknown {
  const kind = isPlain(stored) && getOwn(stored, '$depot')
  if (kind === 'row' || kind === 'draft') return follow(stored as Pointer)
  return mapParts(stored, (part) => withoutPointers(part, follow))
}

/** The same array or object, unless one of its parts changes. */
function mapParts(value: unknown, change: (part: unknown, name: string) => unknown): unknown {
  if (!Array.isArray(value) && !isPlain(value)) return value
  const entries = Object.entries<unknown>(value)
  const parts = entries.map(([name, part]) => (typeof part === 'object' && part ? change(part, name) : part))
  if (parts.every((part, i) => Object.is(part, entries[i][1]))) return value
  return Array.isArray(value) ? parts : Object.fromEntries(entries.map(([name], i) => [name, parts[i]]))
}
