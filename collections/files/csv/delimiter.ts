import type { Decimal } from '../values/numbers.js'

const DELIMITERS = ['\t', ';', ',', '|']
const SAMPLE_LINES = 40

/** The one that splits the most of the first lines into equally many cells. Text is likelier to hold the later ones. */
export function delimiterOf(text: string, decimal: Decimal | undefined): string {
  const lines = text
    .slice(0, 100_000)
    .replace(/"[^"]*"/g, 'x')
    .split(/\r\n?|\n/)
  const withoutDecimalCommas = (line: string): string =>
    line.replace(/(?<=[;\t][^,;\t]*\d),(?=\d+([;\t]|$))/g, '')
  const sample = lines
    .filter((line) => line.trim())
    .slice(0, SAMPLE_LINES)
    .map(withoutDecimalCommas)
  const scores = DELIMITERS.map((delimiter) => {
    const counts = sample.map((line) => line.split(delimiter).length).filter((count) => count > 1)
    return Math.max(0, ...counts.map((count) => counts.filter((other) => other === count).length))
  })
  const best = DELIMITERS[scores.indexOf(Math.max(...scores))]
  // One column, in some of whose cells there is punctuation.
  const isOneColumn =
    Math.max(...scores) * 2 <= sample.length && !sample.slice(0, 5).some((line) => line.includes(best))
  if (
    decimal === ',' &&
    best === ',' &&
    sample.every((line) => !/,(?!\d+$)/.test(line)) &&
    !sample[0].includes(',')
  )
    return ';'
  return isOneColumn ? ',' : best
}
