import type { Doc } from '../../src/stream/commit.js'
import { reachOf } from '../values/path.js'
import type { Word } from '../query/ranked-search.js'
import { textReader } from '../query/search.js'
import { work } from './work.js'

/** The folded text of one path, by slot. Folding costs far more than searching, so it is done once. */
export class TextColumn {
  private readonly texts: (string | undefined)[] = []
  private isWhole = false
  private readonly read: (doc: Doc) => string

  constructor(
    path: string,
    private readonly docs: readonly (Doc | undefined)[],
  ) {
    this.read = textReader(reachOf(path))
  }

  noteWrite(slot: number): void {
    if (slot < this.texts.length) this.texts[slot] = undefined
    this.isWhole = false
  }

  /** By slot. A free one has no text. */
  all(): readonly string[] {
    const { docs, texts } = this
    if (this.isWhole) return texts as string[]
    for (let slot = 0; slot < docs.length; slot++)
      texts[slot] ??= docs[slot] ? this.read(docs[slot] as Doc) : ''
    this.isWhole = true
    return texts as string[]
  }
}

/** The slots where each word is in one of the columns. */
export function searchColumns(columns: readonly TextColumn[], words: readonly Word[]): number[] {
  const texts = columns.map((column) => column.all())
  const [first] = texts
  const hasWord = (slot: number, word: Word): boolean => {
    for (let column = 0; column < texts.length; column++) if (word.isIn(texts[column][slot])) return true
    return false
  }
  const slots: number[] = []
  for (let slot = 0; slot < first.length; slot++) {
    let found = 0
    while (found < words.length && hasWord(slot, words[found])) found++
    if (found === words.length) slots.push(slot)
  }
  work.examined += first.length
  return slots
}
