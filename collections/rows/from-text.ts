import type { FieldType } from '../../src/data/field-types.js'
import { isGeneratedKey } from '../../src/data/generated-keys.js'
import { READERS } from '../../src/data/text-values.js'
import { DepotError } from '../../src/errors.js'
import { describe } from '../queries/values/compare.js'

/** Text from an input as a value of the field's type. Empty text is `null`. */
export function fromText(text: string | boolean, type: FieldType | undefined, path: string): unknown {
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
  const value = text.trim() ? reader.read(text.trim(), { zone: 'local' }) : null
  if (value !== undefined) return value
  throw new DepotError('BAD_TEXT', `${describe(text)} does not fit "${path}", which takes ${reader.example}.`)
}
