// How a value that an option, radio or checkbox offers relates to a stored one.
import { equal } from '../../../src/data/equal.js'
import { typeOf } from '../../../src/data/field-types.js'
import { isPlain } from '../../../src/data/objects.js'
import { unlessThrown } from '../../../src/errors.js'
import { ko } from '../../../src/knockout.js'
import type { FieldState } from '../../rows/field.js'
import { fromText } from '../../rows/from-text.js'

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !(value instanceof Date)

/** What tells one object from another: a row's key, or else an `id`. */
function identityOf(object: object): unknown {
  const { $key, id, _id } = object as Record<string, unknown>
  return $key ?? ko.unwrap(id ?? _id)
}

const textOf = (value: unknown): string => String(value)

export function standsFor(choice: unknown, stored: unknown, { owner, path }: FieldState): boolean {
  if (stored === undefined || stored === null) return (choice ?? '') === ''
  if (equal(choice, stored)) return true
  if (isObject(choice)) {
    const identity = identityOf(choice)
    if (!isObject(stored)) return identity === stored
    if (identity !== undefined && identityOf(stored) !== undefined) return identity === identityOf(stored)
    return (
      isPlain(stored) &&
      equal(
        unlessThrown(() => owner.rows.builder.copyValue(path, choice)),
        stored,
      )
    )
  }
  // Radios often offer 1 and 0 for true and false.
  const text = textOf(choice)
  if (typeof stored === 'boolean' && text === String(Number(stored))) return true
  if (choice === undefined || choice === null || choice === '' || isObject(stored)) return false
  return equal(
    unlessThrown(() => fromText(text, typeOf(stored), '')),
    stored,
  )
}

/** What to write for a choice, where values like `sample` are kept. An object gives its key to a field of keys. */
export function valueOf(choice: unknown, sample: unknown): unknown {
  if (sample === undefined || sample === null) return choice
  if (isObject(choice)) return isObject(sample) ? choice : (identityOf(choice) ?? choice)
  return typeof choice === 'string'
    ? (unlessThrown(() => fromText(choice, typeOf(sample), '')) ?? choice)
    : choice
}

/** A stored list with some choices in it and others out. Items that are not on offer stay, and so does the order. */
export function withChoices(
  field: FieldState,
  offered: readonly unknown[],
  chosen: readonly unknown[],
): unknown[] {
  const list = listIn(field.observable.peek())
  const isAmong = (choices: readonly unknown[], item: unknown): boolean =>
    choices.some((choice) => standsFor(choice, item, field))
  const sample = list[0] ?? field.owner.rows.sampleAt([...field.path, '0'])
  const added = chosen.filter((choice) => !list.some((item) => standsFor(choice, item, field)))
  return [
    ...list.filter((item) => isAmong(chosen, item) || !isAmong(offered, item)),
    ...added.map((choice) => valueOf(choice, sample)),
  ]
}

export function listIn(value: unknown): unknown[] {
  return Array.isArray(value) ? value : []
}

/** Writes one choice to a field that holds one. */
export function choose(field: FieldState, choice: unknown): void {
  const type = field.type()
  if (type === 'boolean' && [0, 1, '0', '1'].includes(choice as string))
    return field.observable(Number(choice) === 1)
  const isForKeys = type === 'number' || type === 'string'
  field.observable(isForKeys && isObject(choice) ? (identityOf(choice) ?? choice) : choice)
}
