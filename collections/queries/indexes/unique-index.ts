import type { Doc } from '../../../src/stream/commit.js'
import { fingerprint } from '../values/compare.js'
import { itemsAt } from '../values/path.js'

/** Counts the documents that hold each value at a path. A null or missing value is nobody's. */
export class UniqueIndex {
  // Counts, not a set: stored data may repeat a value that became unique later, and is still loaded whole.
  private readonly holders = new Map<string, number>()
  private readonly parts: string[]

  constructor(readonly path: string) {
    this.parts = path.split('.')
  }

  noteWrite(_slot: number, before: Doc | undefined, after: Doc | undefined): void {
    for (const [doc, step] of [
      [before, -1],
      [after, 1],
    ] as const) {
      for (const print of this.valuesOf(doc).keys()) {
        const count = (this.holders.get(print) ?? 0) + step
        if (count) this.holders.set(print, count)
        else this.holders.delete(print)
      }
    }
  }

  /** A value that a write, made already, has taken though another document holds it. */
  repeatedBy(before: Doc | undefined, after: Doc | undefined): unknown {
    for (const [print, value] of this.valuesOf(after)) {
      if (this.holders.get(print) !== 1 && !this.valuesOf(before).has(print)) return value
    }
    return undefined
  }

  private valuesOf(doc: Doc | undefined): Map<string, unknown> {
    const values = doc
      ? itemsAt(doc, this.parts).filter((value) => value !== null && value !== undefined)
      : []
    return new Map(values.map((value) => [fingerprint(value), value]))
  }
}
