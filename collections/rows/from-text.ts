import type { FieldType, FieldTypes } from '../../src/data/field-types.js'
import { isGeneratedKey } from '../../src/data/generated-keys.js'
import { mapAt } from '../../src/data/objects.js'
import { READERS } from '../../src/data/text-values.js'
import { DepotError } from '../../src/errors.js'
import { describe } from '../queries/values/compare.js'
import type { MessageName, Words } from './messages.js'

/** Text that does not convert. Its message is for the developer, and `type` picks the words for the user. */
class UnfitText extends DepotError {
  constructor(
    readonly text: string,
    readonly type: FieldType,
    path: string,
  ) {
    super('BAD_TEXT', `${describe(text)} does not fit "${path}", which takes ${READERS[type]?.example}.`)
  }
}

/** Text from an input as a value of the field's type. Empty text is `null`. */
export function fromText(
  text: string | boolean,
  type: FieldType | undefined,
  path: string,
  language?: string,
): unknown {
  if (typeof text === 'boolean') {
    // A checkbox that was bound while no document had the array takes the field for a boolean.
    if (type !== 'array') return text
    throw new DepotError(
      'BAD_TEXT',
      `"${path}" holds an array. Name it in the collection's fields, as 'array'.`,
    )
  }
  const reader = type && READERS[type]
  // A reference to a new document holds such a key until a server has given it a number.
  if (!reader || isGeneratedKey(text)) return text
  const value = text.trim() ? reader.read(text.trim(), { zone: 'local', language }) : null
  if (value !== undefined) return value
  throw new UnfitText(text, type, path)
}

/** Converts the text inside an object or a list, wherever `fields` names a type for it. */
export function withTextsRead(value: unknown, name: string, fields: FieldTypes): unknown {
  return Object.entries(fields).reduce((result, [path, type]) => {
    if (!path.startsWith(`${name}.`)) return result
    return mapAt(result, path.slice(name.length + 1).split('.'), (part) =>
      typeof part === 'string' ? fromText(part, type, path) : part,
    )
  }, value)
}

/** What a field says of a write that was refused. */
export function wordsFor(error: DepotError, words: Words): string {
  return error instanceof UnfitText ? words(error.type as MessageName, error.text) : error.message
}
