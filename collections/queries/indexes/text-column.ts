import type { Doc } from '../../../src/stream/commit.js'
import type { Word } from '../ranked-search.js'
import { textReader } from '../search.js'
import { reachOf } from '../values/path.js'
import { work } from './work.js'

/** Slots are searched in blocks of this many, each as one string. A write costs only its own block. */
const BLOCK = 1024

/** The folded text of one path, by slot. Folding costs far more than searching, so it is done once. */
export class TextColumn {
  readonly texts: string[] = []
  private readonly blocks: (string | undefined)[] = []
  private readonly stale = new Set<number>()
  private readonly read: (doc: Doc) => string

  constructor(
    path: string,
    private readonly docs: readonly (Doc | undefined)[],
  ) {
    this.read = textReader(reachOf(path))
  }

  noteWrite(slot: number): void {
    if (slot < this.texts.length) this.stale.add(slot)
    if (slot < this.blocks.length * BLOCK) this.blocks[Math.floor(slot / BLOCK)] = undefined
  }

  /** Marks the slots whose text has one of some pieces, and makes `texts` current. */
  mark(pieces: readonly string[], marks: Uint8Array): void {
    const { docs, texts, blocks } = this
    const textAt = (slot: number): string => (docs[slot] ? this.read(docs[slot]) : '')
    for (const slot of this.stale) texts[slot] = textAt(slot)
    this.stale.clear()
    while (texts.length < docs.length) texts.push(textAt(texts.length))

    for (let block = 0; block * BLOCK < texts.length; block++) {
      const joined = blocks[block] ?? texts.slice(block * BLOCK, (block + 1) * BLOCK).join('\n')
      blocks[block] = joined
      for (const piece of pieces) {
        let slot = block * BLOCK - 1
        let nextStart = 0
        for (let at = joined.indexOf(piece); at >= 0; at = joined.indexOf(piece, nextStart)) {
          while (nextStart <= at) {
            slot++
            nextStart += texts[slot].length + 1
          }
          marks[slot] = 1
        }
      }
    }
  }
}

/** Those of `size` slots where each word is in one of the columns. */
export function searchColumns(
  columns: readonly TextColumn[],
  words: readonly Word[],
  size: number,
): number[] {
  const longest = words.reduce((best, word) => (word.text.length > best.text.length ? word : best))
  const marks = new Uint8Array(size)
  for (const column of columns) column.mark(longest.pieces, marks)
  const unsure = words.filter((word) => word !== longest || word.pieces.length > 1)
  const slots: number[] = []
  for (let slot = marks.indexOf(1); slot >= 0; slot = marks.indexOf(1, slot + 1)) {
    if (unsure.every((word) => columns.some(({ texts }) => word.isIn(texts[slot])))) slots.push(slot)
  }
  work.examined += size
  return slots
}
