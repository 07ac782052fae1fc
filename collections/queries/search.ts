import type { Reach } from './values/path.js'

/** Letters with a stroke, ligatures and the final sigma, which Unicode does not take apart. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  ħ: 'h',
  ı: 'i',
  ς: 'σ',
}

/** Text without case or accents. */
export function fold(text: string): string {
  if (!/[^ -~]/.test(text)) return text.toLowerCase()
  return text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, '')
    .replace(/[ßæœøłđðħıς]/g, (letter) => PLAIN_LETTERS[letter])
    .normalize('NFC')
}

export function wordsOf(text: string): string[] {
  return fold(text).split(/\s+/).filter(Boolean)
}

/** Reads all the text at a path, folded. No word holds a line break, so none matches across two items. */
export function textReader(reach: Reach): (subject: unknown) => string {
  let text = ''
  const gather = reach.each((value) => {
    if (typeof value === 'string') text = text ? `${text}\n${value}` : value
    return false
  })
  return (subject) => {
    text = ''
    gather(subject)
    return fold(text)
  }
}

export function containsAll(text: string, words: readonly string[]): boolean {
  for (const word of words) if (!text.includes(word)) return false
  return true
}
