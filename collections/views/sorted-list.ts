import { work } from '../queries/indexes/work.js'

const BLOCK = 256

/** A sorted list in blocks, so that an insertion moves one block's items and not the whole list's. */
export class SortedList<T> {
  size = 0
  private blocks: T[][] = []

  constructor(private readonly compare: (a: T, b: T) => number) {}

  reset(sorted: readonly T[]): void {
    this.blocks = []
    for (let i = 0; i < sorted.length; i += BLOCK) this.blocks.push(sorted.slice(i, i + BLOCK))
    this.size = sorted.length
  }

  get first(): T | undefined {
    return this.blocks[0]?.[0]
  }

  get last(): T | undefined {
    return this.blocks.at(-1)?.at(-1)
  }

  add(item: T): void {
    this.size++
    if (this.size === 1) {
      this.blocks.push([item])
      return
    }
    const at = this.blockFor(item)
    const block = this.blocks[at]
    block.splice(this.positionIn(block, item), 0, item)
    if (block.length > 2 * BLOCK) this.blocks.splice(at + 1, 0, block.splice(BLOCK))
  }

  /** Removes an item that compares equal to `item`, or puts `substitute`, which also does, in its place. */
  remove(item: T, substitute?: T): void {
    if (!this.size) return
    const at = this.blockFor(item)
    const block = this.blocks[at]
    const position = this.positionIn(block, item)
    if (position === block.length || this.compare(block[position], item)) return
    if (substitute !== undefined) {
      block[position] = substitute
      return
    }
    block.splice(position, 1)
    this.size--
    if (!block.length) this.blocks.splice(at, 1)
  }

  slice(offset: number, limit: number): T[] {
    const parts: T[][] = []
    let skip = offset
    let wanted = limit
    for (const block of this.blocks) {
      if (wanted <= 0) break
      if (skip < block.length) {
        const part = skip || wanted < block.length ? block.slice(skip, skip + wanted) : block
        parts.push(part)
        wanted -= part.length
      }
      skip = Math.max(0, skip - block.length)
    }
    return ([] as T[]).concat(...parts)
  }

  /** The first block that does not end before `item`, or else the last. */
  private blockFor(item: T): number {
    let low = 0
    let high = this.blocks.length - 1
    while (low < high) {
      const middle = (low + high) >> 1
      const block = this.blocks[middle]
      work.examined++
      if (this.compare(block[block.length - 1], item) < 0) low = middle + 1
      else high = middle
    }
    return low
  }

  private positionIn(block: readonly T[], item: T): number {
    let low = 0
    let high = block.length
    while (low < high) {
      const middle = (low + high) >> 1
      work.examined++
      if (this.compare(block[middle], item) < 0) low = middle + 1
      else high = middle
    }
    return low
  }
}
