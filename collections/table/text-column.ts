import type { Doc } from '../../src/stream/commit.js'
import { reachOf } from '../values/path.js'
import { containsAll, textReader } from '../query/search.js'
import { work } from './work.js'

/** The folded text of one path, by slot. Folding costs far more than searching, so it is done once. */
export class TextColumn {
  private readonly texts: (string | undefined)[] = []
  private readonly read: (doc: Doc) => string

  constructor(
    path: string,
    private readonly docs: readonly (Doc | undefined)[],
  ) {
    this.read = textReader(reachOf(path))
  }

  noteWrite(slot: number): void {
    if (slot < this.texts.length) this.texts[slot] = undefined
  }

  search(words: readonly string[]): number[] {
    const { docs, texts } = this
    const slots: number[] = []
    for (let slot = 0; slot < docs.length; slot++) {
      texts[slot] ??= docs[slot] ? this.read(docs[slot] as Doc) : ''
      if (containsAll(texts[slot] as string, words)) slots.push(slot)
    }
    work.examined += docs.length
    return slots
  }
}
