// `$search` over several fields. A score depends on nothing but the text and the one document.
import { isPlain } from '../../src/data/objects.js'
import { describe } from './values/compare.js'
import { reachOf } from './values/path.js'
import { badQuery } from './resolve.js'
import { textReader, wordsOf } from './search.js'

const TYPO = 1
const INSIDE = 2
const BEGINNING = 3
const WHOLE = 4

const isLetterAt = (text: string, at: number): boolean => /[\p{L}\p{N}\p{M}]/u.test(text[at] ?? '')

/** One word that is searched for, in folded text. */
export class Word {
  /** A typo, even of two letters that change places, leaves one of these whole. */
  private readonly halves: readonly [string, string] | undefined

  constructor(
    readonly text: string,
    allowsTypos: boolean,
  ) {
    const middle = text.length >> 1
    if (allowsTypos && [...text].length >= 4) this.halves = [text.slice(0, middle), text.slice(middle + 1)]
  }

  /** Any text that it is in has one of these. */
  get pieces(): readonly string[] {
    return this.halves ?? [this.text]
  }

  isIn(text: string): boolean {
    const { halves } = this
    if (!halves) return text.includes(this.text)
    return (text.includes(halves[0]) || text.includes(halves[1])) && this.matchesIn(text).length > 0
  }

  /** Where it is in a text, and how well it fits there. Typos count only where it is nowhere as typed. */
  matchesIn(text: string): [start: number, end: number, rank: number][] {
    const matches: [number, number, number][] = []
    for (let at = text.indexOf(this.text); at >= 0; at = text.indexOf(this.text, at + 1)) {
      const end = at + this.text.length
      const atStart = isLetterAt(text, end) ? BEGINNING : WHOLE
      matches.push([at, end, isLetterAt(text, at - 1) ? INSIDE : atStart])
    }
    if (matches.length || !this.halves) return matches
    for (let at = 0; at < text.length; at++) {
      const end = this.typoEnd(text, at)
      if (end && isLetterAt(text, at) && !isLetterAt(text, at - 1)) matches.push([at, end, TYPO])
    }
    return matches
  }

  /** Where it ends, if it starts at `start` with one letter swapped, wrong, left out or added. Else 0. */
  private typoEnd(text: string, start: number): number {
    const word = this.text
    if (
      text[start] !== word[0] &&
      text[start] !== word[1] &&
      text[start + 1] !== word[0] &&
      text[start + 1] !== word[1]
    )
      return 0
    let same = 0
    while (same < word.length && text[start + same] === word[same]) same++
    const at = start + same
    const rest = word.slice(same + 1)
    const end = start + word.length
    if (text.startsWith(`${rest[0]}${word[same]}${rest.slice(1)}`, at)) return end
    if (isLetterAt(text, at) && text.startsWith(rest, at + 1)) return end
    if (text.startsWith(rest, at)) return end - 1
    return text[at] !== '\n' && text.startsWith(word.slice(same), at + 1) ? end + 1 : 0
  }
}

export function wordsToFind(text: unknown, allowsTypos: unknown): Word[] {
  if (typeof (text ?? '') !== 'string') throw badQuery(`$search needs text, not ${describe(text)}.`)
  return wordsOf((text as string | undefined) ?? '').map((word) => new Word(word, !!allowsTypos))
}

export class RankedSearch {
  readonly words: readonly Word[]
  readonly paths: readonly string[]
  private readonly readers: readonly ((doc: unknown) => string)[]

  constructor(operand: unknown) {
    const { text, in: given, typos, ...others } = isPlain(operand) ? operand : { in: [] as unknown }
    const paths = [given].flat()
    if (!paths.length || paths.some((path) => typeof path !== 'string') || Object.keys(others).length)
      throw badQuery("$search on a whole document takes { text, in: ['name', …], typos? }.")
    this.words = wordsToFind(text, typos)
    this.paths = paths as string[]
    this.readers = this.paths.map((path) => textReader(reachOf(path)))
  }

  /** 0 if a word is missing. How a word fits counts first, then the field, then how much of the field it fills. */
  score(doc: unknown): number {
    const texts = this.readers.map((read) => read(doc))
    let total = 0
    for (const word of this.words) {
      let best = 0
      texts.forEach((text, field) => {
        const filled = word.text.length / (word.text.length + text.length) / this.words.length
        for (const [, , rank] of word.matchesIn(text))
          best = Math.max(best, rank * texts.length - field + filled)
      })
      if (!best) return 0
      total += best
    }
    return total
  }
}
