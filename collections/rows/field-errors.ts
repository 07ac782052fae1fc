import { equal } from '../../src/data/equal.js'
import { getAt } from '../../src/data/objects.js'
import type { DepotError } from '../../src/errors.js'
import type { Doc } from '../../src/stream/commit.js'
import { Signal } from '../../src/signal.js'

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
    this.changed.track()
    for (const [name, { path, kept }] of this.byField)
      if (!equal(kept, getAt(doc, path))) this.byField.delete(name)
    return [...this.byField.values()].at(-1)?.error ?? null
  }
}
