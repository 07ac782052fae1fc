import { isItemPart } from '../../src/data/item-paths.js'
import { byPositions, keyFieldAt } from '../../src/data/lists.js'
import type { DepotError } from '../../src/errors.js'
import type { Writable } from '../../src/knockout.js'
import type { Pointer } from '../../src/runtime/pointer.js'
import { FieldState, type Owner } from './field.js'
import { linesOf } from './lines.js'
import { RecordState } from './record.js'

/** A row or a draft. It owns the fields of its document, those of its lines included. */
export abstract class RootRecord extends RecordState implements Owner {
  abstract readonly hasNews: boolean
  abstract override readonly pointer: Pointer

  abstract valueAt(path: readonly string[]): unknown
  abstract write(field: FieldState, input: unknown, convert: () => unknown): void
  abstract errorAt(path: readonly string[]): string | null
  abstract insistsOn(path: readonly string[]): boolean
  abstract reportLost(field: FieldState, error: DepotError): void

  protected get keyField(): string {
    return this.rows.builder.key
  }

  hasField(name: string): boolean {
    return this.rows.names.has(name) || this.rows.unstored.has(name)
  }

  reaches(path: readonly string[]): boolean {
    return !path.some(isItemPart) || !!byPositions(this.trackedDoc(), this.rows.formerKeys.inPath(path))
  }

  field(path: readonly string[]): Writable<unknown> {
    const { unstored, lists } = this.rows
    return this.kept(`.${path.join('\0')}`, () => {
      if (unstored.has(path[0])) return this.createUnstored(path)
      const field = this.createField(path)
      return keyFieldAt(lists, path) ? linesOf(this, field) : field.observable
    })
  }

  protected createField(path: readonly string[]): FieldState {
    return new FieldState(this, path)
  }

  protected createUnstored(path: readonly string[]): Writable<unknown> {
    return this.rows.unstored.createMember(this, path) as Writable<unknown>
  }
}
