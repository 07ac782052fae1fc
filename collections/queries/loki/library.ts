// The only file that imports LokiJS. The build bundles the parts used here: see scripts/loki.js.
import Loki from 'lokijs'
import type { Dictionary } from '../../../src/data/objects.js'

/**
 * A value as an index holds it. LokiJS reads strings as numbers when it can, and orders reliably only plain
 * numbers and, after them, strings that begin with a letter. The letters follow MongoDB's order of types.
 */
export type IndexKey = number | string

/** All that LokiJS sees of an index: one row for each distinct key. */
export interface IndexRow {
  readonly key: IndexKey
  /** Where the key's slots begin in the index's list of them. */
  readonly start: number
}

/** A LokiJS collection of index rows, with a binary index over their keys. */
export class LokiIndex {
  private readonly collection = new Loki.Collection<IndexRow>('index', { disableMeta: true })

  /** Takes rows that are sorted already. LokiJS's own insert and sort are several times slower. */
  load(rows: IndexRow[]): void {
    this.collection.data = rows
    const values = rows.map((_row, position) => position)
    this.collection.binaryIndices = { key: { name: 'key', dirty: false, values } } as never
  }

  /** The first position of the rows from `low` to `high`, both included, and the position after the last. */
  range(low: IndexKey, high: IndexKey): [from: number, to: number] {
    const [first, last] =
      low === high
        ? this.collection.calculateRange('$eq', 'key', low)
        : this.collection.calculateRange('$between', 'key', [low, high])
    return last < first ? [0, 0] : [first, last + 1]
  }
}

/** LokiJS's own query operators, by name. */
export const LOKI_OPERATORS = (
  Loki as unknown as { LokiOps: Dictionary<(value: unknown, operand: unknown) => boolean> }
).LokiOps
