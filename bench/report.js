import { readFileSync, writeFileSync } from 'node:fs'
import * as prettier from 'prettier'
import { FIGURES, OURS, TARGETS, WRITES } from './plan.js'

const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1]
const rounded = (value) => value.toLocaleString('en', { maximumSignificantDigits: value < 10 ? 2 : 3 })
const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')

const mediansOf = (samples, figure) =>
  Object.entries(samples[figure] ?? {}).map(([label, values]) => [label, median(values)])

/** The results as Markdown. */
export function report(samples, setting) {
  const show = (figure, value) => (figure.endsWith('Task') && !value ? 'under 50' : rounded(value))
  const figures = Object.keys(FIGURES)
    .filter((figure) => samples[figure])
    .map((figure) => {
      const [[, ours], ...others] = mediansOf(samples, figure)
      return [
        FIGURES[figure],
        `**${show(figure, ours)}**`,
        others.map(([label, value]) => `${label} ${show(figure, value)}`).join('; '),
      ]
    })
  const targets = TARGETS.filter(({ figure, against }) =>
    against.every((label) => samples[figure]?.[label]),
  ).map(({ figure, label = OURS, against, limit }) => {
    const medians = new Map(mediansOf(samples, figure))
    const best = [...against].sort((a, b) => medians.get(a) - medians.get(b))[0]
    // No long task, or no miss, is 0 on both sides.
    const ratio = medians.get(label) && medians.get(label) / medians.get(best)
    const work = FIGURES[figure].replace(/, \S+$/, label === OURS ? '' : ` (${label})`)
    return [work, best, ratio.toPrecision(3), rounded(limit), ratio <= limit ? 'met' : '**missed**']
  })
  return [
    setting,
    table(['Work', OURS, 'Others'], figures),
    table(['Work', 'Against', 'Our cost ÷ theirs', 'Target, at most', ''], targets),
  ].join('\n\n')
}

/** Bars on a logarithmic scale, a group for each kind of write. */
function chart(samples) {
  const x = (microseconds) => 120 + Math.log10(microseconds * 10) * 75
  const parts = []
  let y = 8
  for (const figure of WRITES) {
    parts.push(
      `<text x="10" y="${(y += 22)}" font-weight="bold">${FIGURES[figure]} (logarithmic; shorter is faster)</text>`,
    )
    for (const [label, value] of mediansOf(samples, figure)
      .filter(([name]) => !/^\d/.test(name))
      .sort((a, b) => a[1] - b[1])) {
      parts.push(
        `<text x="112" y="${(y += 18)}" text-anchor="end">${label}</text>`,
        `<rect x="120" y="${y - 11}" width="${Math.round(x(value) - 120)}" height="13" fill="${label === OURS ? '#1660c4' : '#a9b3c4'}"/>`,
        `<text x="${Math.round(x(value) + 6)}" y="${y}">${rounded(value)}</text>`,
      )
    }
    y += 8
  }
  const frame = `xmlns="http://www.w3.org/2000/svg" width="720" height="${y + 8}" font-family="sans-serif" font-size="12"`
  return `<svg ${frame}>\n<rect width="100%" height="100%" fill="white"/>\n${parts.join('\n')}\n</svg>\n`
}

export async function saveToDocs(samples, setting) {
  const page = 'docs/performance.md'
  const text = readFileSync(page, 'utf8').replace(/(<!-- figures -->).*(<!-- end -->)/s, (_all, start, end) =>
    [start, report(samples, setting), end].join('\n\n'),
  )
  writeFileSync(page, await prettier.format(text, { filepath: page }))
  writeFileSync('docs/writes.svg', chart(samples))
}
