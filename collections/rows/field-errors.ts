import { equal } from '../../src/data/equal.js'
import { getAt } from '../../src/data/objects.js'
import type { DepotError } from '../../src/errors.js'
import type { Doc } from '../../src/stream/commit.js'
import { Signal } from '../../src/signal.js'
import { faultsIn } from '../documents/schema.js'

/** A row's refused writes. Each stands until its field is written well, or changes by other means. */
export class FieldErrors {
  private readonly byField = new Map<string, { error: DepotError; path: readonly string[]; kept: unknown }>()
  private readonly changed = new Signal()

  add(path: readonly string[], error: DepotError, doc: Doc): void {
    const name = path.join('.')
    this.byField.delete(name)
    this.byField.set(name, { error, path, kept: getAt(doc, path) })
    this.changed.fire()
  }

  remove(path: readonly string[]): void {
    if (this.byField.delete(path.join('.'))) this.changed.fire()
  }

  latest(doc: Doc): DepotError | null {
    return [...this.standing(doc).values()].at(-1)?.error ?? null
  }

  /** The schema's own words, where it was the schema that refused. */
  messageAt(path: readonly string[], doc: Doc): string | null {
    const error = this.standing(doc).get(path.join('.'))?.error
    if (error?.code !== 'SCHEMA') return error?.message ?? null
    const faults = faultsIn(error.cause as never)
    return (faults.find((fault) => path.every((part, i) => part === fault.path[i])) ?? faults[0]).message
  }

  private standing(doc: Doc): FieldErrors['byField'] {
    this.changed.track()
    for (const [name, { path, kept }] of this.byField)
      if (!equal(kept, getAt(doc, path))) this.byField.delete(name)
    return this.byField
  }
}
