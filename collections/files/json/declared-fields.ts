import type { FieldTypes } from '../../../src/data/field-types.js'
import { mapAt, type Dictionary } from '../../../src/data/objects.js'
import { READERS } from '../../../src/data/text-values.js'
import { messageOf } from '../../../src/errors.js'
import { describe } from '../../queries/values/compare.js'
import { Column, type ValueOptions } from '../values/columns.js'

/** Reads the text in the declared fields of JSON documents, by the rules for the columns of a table. */
export class DeclaredFields {
  private readonly columns: { column: Column; path: string[] }[]

  constructor(fields: FieldTypes) {
    this.columns = Object.entries(fields).flatMap(([name, type]) =>
      type && (type === 'string' || READERS[type])
        ? [{ column: new Column(name, type), path: name.split('.') }]
        : [],
    )
  }

  /** Call it for all the documents first: one date may show the order of day and month for the others. */
  see(doc: Dictionary): void {
    for (const { column, path } of this.columns) {
      mapAt(doc, path, (value) => {
        if (typeof value === 'string') column.see(value.trim())
        return value
      })
    }
  }

  reader(options: ValueOptions): (doc: Dictionary) => Dictionary {
    const steps = this.columns.map(({ column, path }) => {
      const read = column.reader(options, [], ',')
      const convert = (value: unknown): unknown => {
        if (column.type === 'bigint' && Number.isSafeInteger(value)) return BigInt(value as number)
        if (column.type === 'string') return /number|bigint/.test(typeof value) ? String(value) : value
        if (typeof value !== 'string') return value
        try {
          return value.trim() ? read(value.trim()) : null
        } catch (cause) {
          throw new Error(`${describe(value)} in "${column.name}" ${messageOf(cause)}`, { cause })
        }
      }
      return (doc: Dictionary) => mapAt(doc, path, convert)
    })
    return (doc) => steps.reduce((result, step) => step(result), doc)
  }
}
