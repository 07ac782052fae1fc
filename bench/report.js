import { readFileSync, writeFileSync } from 'node:fs'
import * as prettier from 'prettier'
import { SECTIONS, TARGETS, WRITES } from './figures.js'
import { OURS } from './plan.js'

const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1]
const rounded = (value) => value.toLocaleString('en', { maximumSignificantDigits: value < 10 ? 2 : 3 })
const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')

const mediansOf = (samples, figure) =>
  Object.entries(samples[figure] ?? {}).map(([label, values]) => [label, median(values)])

const HEADINGS = Object.assign({}, ...Object.values(SECTIONS).flat())

/** A row for each contender that has one of the figures. */
function tableOf(samples, headings) {
  const figures = Object.keys(headings)
  const labels = new Set(figures.flatMap((figure) => Object.keys(samples[figure] ?? {})))
  const cell = (figure, label) => {
    const values = samples[figure]?.[label]
    if (!values) return ''
    return figure.endsWith('Task') && !median(values) ? 'under 50' : rounded(median(values))
  }
  const rowOf = (label) =>
    [label, ...figures.map((figure) => cell(figure, label))].map((text) =>
      label === OURS ? `**${text}**` : text,
    )
  return labels.size ? [table(['', ...Object.values(headings)], [...labels].map(rowOf))] : []
}

function targetRow(samples, { figure, label = OURS, against, limit }) {
  const medians = new Map(mediansOf(samples, figure))
  const [best] = against.filter((each) => medians.has(each)).sort((a, b) => medians.get(a) - medians.get(b))
  if (!best || !medians.has(label)) return []
  const ratio = medians.get(label) && medians.get(label) / medians.get(best)
  const work = HEADINGS[figure].replace(/, \S+$/, label === OURS ? '' : ` (${label.replace('ours, ', '')})`)
  return [[work, best, ratio <= limit ? rounded(ratio) : `**${rounded(ratio)}**`, rounded(limit)]]
}

/** The results as Markdown. */
export function report(samples, setting) {
  const sections = Object.entries(SECTIONS).flatMap(([title, tables]) => {
    const filled = tables.flatMap((headings) => tableOf(samples, headings))
    return filled.length ? [`### ${title}`, ...filled] : []
  })
  const targets = table(
    ['Work', 'Against', 'Our cost ÷ theirs', 'Target'],
    TARGETS.flatMap((target) => targetRow(samples, target)),
  )
  return [setting, ...sections, '### Targets', 'A ratio in bold misses its target.', targets].join('\n\n')
}

/** Bars on a logarithmic scale, a group for each kind of write. */
function chart(samples) {
  const x = (microseconds) => 120 + Math.log10(microseconds * 10) * 75
  const parts = []
  let y = 8
  for (const figure of WRITES) {
    parts.push(
      `<text x="10" y="${(y += 22)}" font-weight="bold">${HEADINGS[figure]} (logarithmic; shorter is faster)</text>`,
    )
    for (const [label, value] of mediansOf(samples, figure)
      .filter(([name]) => !name.startsWith('ours'))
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
