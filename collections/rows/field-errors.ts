import { beginsWith } from '../../src/data/edits.js'
import { equal } from '../../src/data/equal.js'
import { byPositions } from '../../src/data/lists.js'
import { getAt } from '../../src/data/objects.js'
import type { DepotError } from '../../src/errors.js'
import { Signal } from '../../src/signal.js'
import type { Doc } from '../../src/stream/commit.js'
import { faultsIn } from '../documents/schema.js'
import { wordsFor } from './from-text.js'
import type { Words } from './messages.js'

/** A row's refused writes. Each stands until its field is written well, or changes by other means. */
export class FieldErrors {
  private readonly byField = new Map<
    string,
    { error: DepotError; path: readonly string[]; kept: unknown; input: unknown }
  >()
  private readonly changed = new Signal()

  add(path: readonly string[], error: DepotError, doc: Doc, input: unknown): void {
    const name = path.join('.')
    this.byField.delete(name)
    this.byField.set(name, { error, path, kept: getAt(doc, path), input })
    this.changed.fire()
  }

  remove(path: readonly string[]): void {
    if (this.byField.delete(path.join('.'))) this.changed.fire()
  }

  latest(doc: Doc): DepotError | null {
    return [...this.standing(doc).values()].at(-1)?.error ?? null
  }

  /** The schema's own words, where it was the schema that refused. */
  messageAt(path: readonly string[], doc: Doc, words: Words): string | null {
    const { error, input } = this.standing(doc).get(path.join('.')) ?? {}
    if (!error) return null
    if (error.code === 'NOT_UNIQUE') return words('unique', input)
    if (error.code !== 'SCHEMA') return wordsFor(error, words)
    const faults = faultsIn(error.cause as never)
    return (faults.find((fault) => beginsWith(fault.path, byPositions(doc, path) ?? path)) ?? faults[0])
      .message
  }

  private standing(doc: Doc): FieldErrors['byField'] {
    this.changed.track()
    for (const [name, { path, kept }] of this.byField)
      if (!equal(kept, getAt(doc, path))) this.byField.delete(name)
    return this.byField
  }
}
