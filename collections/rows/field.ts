import { equal } from '../../src/data/equal.js'
import type { FieldType } from '../../src/data/field-types.js'
import { getAt } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import { ko, type Writable } from '../../src/knockout.js'
import { notifyOnCommit } from '../../src/stream/notify-on-commit.js'
import { Signal } from '../../src/signal.js'
import type { RowState } from './row.js'
import { fromText, typeOf } from './text.js'
import { rememberTyped } from './typing.js'

/** FieldErrors of what a user entered. They show in `$error()` and are not thrown. */
const USER_FAULTS = ['BAD_TEXT', 'SCHEMA', 'NOT_UNIQUE']

/** The observable for one path of a row's document. */
export function createField(row: RowState, path: readonly string[]): Writable<unknown> {
  const name = path.join('.')
  const { rows } = row
  const refused = new Signal()
  let last: { stored: unknown; shown: unknown } | undefined
  let lastType: FieldType | undefined

  function read(): unknown {
    refused.track()
    const stored = getAt(row.trackedDoc(), path)
    lastType = typeOf(stored) ?? lastType
    if (!last || !equal(last.stored, stored)) {
      // `checked` changes the array that it reads, and then writes it back.
      const value = rows.builder.expose(stored) ?? (rows.declaredType(name) === 'array' ? [] : stored)
      last = { stored, shown: Array.isArray(value) ? [...(value as unknown[])] : value }
    }
    return last.shown
  }

  function write(input: unknown): void {
    lastType = typeOf(getAt(row.doc, path)) ?? lastType
    try {
      // A checkbox that was bound while the array was missing takes the field for a boolean.
      if (typeof input === 'boolean' && rows.typeAt(path, lastType) === 'array') {
        throw new DepotError(
          'BAD_TEXT',
          `"${name}" holds an array. Name it in the collection's fields, as 'array'.`,
        )
      }
      if (typeof input === 'string') writeText(input)
      else rows.write(row.key, path, input)
      row.errors.remove(path)
    } catch (error) {
      if (!(error instanceof DepotError)) throw error
      row.errors.add(path, error, row.doc)
      // Refused text stays in its input to be corrected. A refused tick is drawn again as it was.
      if (typeof input !== 'string') redraw()
      if (!USER_FAULTS.includes(error.code)) throw error
    }
  }

  function writeText(text: string): void {
    const restoreTyped = rememberTyped(text)
    const written = rows.write(row.key, path, fromText(text, rows.typeAt(path, lastType), name))
    // If a subscriber has put another value there since, that one is shown.
    restoreTyped?.(() => equal(getAt(written, path), getAt(row.doc, path)))
  }

  function redraw(): void {
    last = undefined
    refused.fire()
    field.notifySubscribers(field())
  }

  const field = ko.pureComputed({
    read,
    write: (value: unknown) => ko.ignoreDependencies(() => write(value)),
  })
  field.equalityComparer = Object.is
  return notifyOnCommit(rows.subscriptions.stream, field, true)
}
