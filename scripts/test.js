// npm test: Node.js, and one Knockout build in one browser. With --all: every build, browser and long test.
// Arguments pick `node`, `browser`, or files by a part of their path. GREP picks tests by title.
import { execFileSync } from 'node:child_process'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { KNOCKOUT_BUILDS, runInBrowser } from './browser-tests.js'
import { findBrowsers } from './browsers.js'
import { runInNode } from './node-tests.js'
import { ROOT, testFiles } from './sources.js'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { all: { type: 'boolean' }, browser: { type: 'string' }, 'no-build': { type: 'boolean' } },
})
const ownBuild = process.env.KNOCKOUT && resolve(process.env.INIT_CWD ?? '.', process.env.KNOCKOUT)
const places = positionals.filter((word) => word === 'node' || word === 'browser')
const pathParts = positionals.filter((word) => !places.includes(word))
/** The other tests exercise storage, servers and our own logic, so one build of Knockout is enough for them. */
const MEETS_KNOCKOUT =
  /^test\/(src|collections)\/(?!.*(simulation|csv|readers|queries))|storage\.browser|sync\/queue/
const totals = { passed: 0, failed: 0, skipped: 0 }

process.chdir(ROOT)
if (values.all) process.env.LONG_TESTS = 'yes'
if (!values['no-build']) execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' })

const nodeFiles = filesFor('node')
if (nodeFiles.length) await count('Node.js', () => runInNode(nodeFiles))
if (filesFor('browser').length) await runInBrowsers()

console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`)
process.exit(totals.failed || !totals.passed ? 1 : 0)

function filesFor(place) {
  if (places.length && !places.includes(place)) return []
  return testFiles(place).filter((file) => !pathParts.length || pathParts.some((part) => file.includes(part)))
}

async function count(label, run) {
  const start = Date.now()
  const counts = await run()
  for (const name of Object.keys(totals)) totals[name] += counts[name]
  const seconds = Math.round((Date.now() - start) / 1000)
  console.log(
    `${label}: ${counts.passed} passing, ${counts.failed} failing, ${counts.skipped} skipped, ${seconds} s`,
  )
  return counts
}

async function runInBrowsers() {
  const programs = await findBrowsers()
  const known = Object.entries(KNOCKOUT_BUILDS)
  const builds = [...(ownBuild ? [['The build in KNOCKOUT', ownBuild]] : []), ...known]
  const browsers = values.all && !values.browser ? Object.keys(programs) : [values.browser ?? 'Chromium']
  if (!(browsers[0] in programs))
    throw new Error(`--browser takes one of ${Object.keys(programs).join(', ')}.`)

  for (const [position, [build, knockout]] of builds.slice(0, values.all ? undefined : 1).entries()) {
    const files = filesFor('browser').filter((file) => position === 0 || MEETS_KNOCKOUT.test(file))
    let expected = 1
    for (const browser of browsers) {
      const label = `${build} in ${browser}`
      // More seeds find more in our own logic, which is the same in every browser.
      const isLong = values.all && position === 0 && browser === browsers[0]
      if (programs[browser]) {
        const counts = await count(label, () => runInBrowser({ knockout, files, browser, programs, isLong }))
        expected = counts.passed + counts.failed + counts.skipped
      } else
        await count(`${label}, which is not installed`, () => ({ passed: 0, failed: 0, skipped: expected }))
    }
  }
}
