import { checkOptions } from '../../src/errors.js'
import { describe } from '../queries/values/compare.js'

// What a field says to the person who is typing in it.

const DEFAULTS = {
  number: 'Enter a number.',
  bigint: 'Enter a whole number.',
  boolean: 'Enter true or false.',
  date: 'Enter a date, such as 2026-03-31.',
  day: 'Enter a date, such as 2026-03-31.',
  unique: (value: unknown) => `${describe(value)} is already in use.`,
  key: 'A key cannot be edited.',
  removed: 'What this refers to has been removed.',
  changed: 'Somebody else has changed this list. Type this again.',
}

export type MessageName = keyof typeof DEFAULTS
/** A function gets the value that was refused. */
export type Messages = { readonly [Name in MessageName]?: string | ((value: unknown) => string) }
export type Words = (name: MessageName, value?: unknown) => string

export function wordsFrom(messages: Messages = {}): Words {
  checkOptions('messages', messages, Object.keys(DEFAULTS))
  return (name, value) => {
    const message = messages[name] ?? DEFAULTS[name]
    return typeof message === 'function' ? message(value) : message
  }
}
