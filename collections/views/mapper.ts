import { entryOf } from '../../src/data/objects.js'
import { ko, type Disposable } from '../../src/knockout.js'
import { collecting } from '../../src/runtime/scope.js'

/** Makes one item for each row that any window shows, and disposes of it when the last one stops. */
export class Mapper {
  private readonly items = new Map<object, { item: unknown; windows: number }>()

  constructor(
    public map: (row: object) => unknown,
    private readonly attempt: (run: () => void) => void,
  ) {}

  acquire(rows: readonly object[]): unknown[] {
    const entries = ko.ignoreDependencies(() =>
      collecting(undefined, () =>
        rows.map((row) => entryOf(this.items, row, () => ({ item: this.map(row), windows: 0 }))),
      ),
    )
    for (const entry of entries) entry.windows++
    return entries.map(({ item }) => item)
  }

  release(rows: readonly object[]): void {
    for (const row of rows) {
      const entry = this.items.get(row)
      if (!entry) continue
      entry.windows--
      if (entry.windows > 0) continue
      this.items.delete(row)
      if (entry.item === row) continue
      this.attempt(() =>
        ko.ignoreDependencies(() => (entry.item as Partial<Disposable> | undefined)?.dispose?.()),
      )
    }
  }
}
