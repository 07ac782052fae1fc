// npm test: Node.js, and one Knockout build in one browser. With --all: every build, browser and long test.
// Arguments pick `node`, `browser`, or files by a part of their path. GREP picks tests by title.
import { execFileSync } from 'node:child_process'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { KNOCKOUT_BUILDS, runInBrowser } from './browser-tests.js'
import { findBrowsers } from './browsers.js'
import { runInNode } from './node-tests.js'
import { ROOT, testFiles } from './sources.js'
import { Tally } from './tally.js'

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
const tally = new Tally()

process.chdir(ROOT)
if (values.all) process.env.LONG_TESTS = 'yes'
if (!values['no-build']) execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' })

// Much of either's time is spent waiting, so the short command runs the two side by side.
const inNode = runNodeTests()
if (values.all) await inNode
await Promise.all([inNode, filesFor('browser').length && runInBrowsers()])
process.exit(tally.finish() ? 0 : 1)

async function runNodeTests() {
  // What runs everywhere is run once in the short command: in the browser.
  const isShared = (file) => file.endsWith('.test.js') && !values.all && !places.length
  const files = filesFor('node').filter((file) => !isShared(file))
  if (files.length) await tally.count('Node.js', (onResult) => runInNode(files, onResult))
}

function filesFor(place) {
  if (places.length && !places.includes(place)) return []
  return testFiles(place).filter((file) => !pathParts.length || pathParts.some((part) => file.includes(part)))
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
      const run = (onResult) => runInBrowser({ knockout, files, browser, programs, isLong }, onResult)
      const skipAll = (onResult) => new Array(expected).fill({ outcome: 'skipped' }).forEach(onResult)
      if (programs[browser] && !values.all) await inTwoParts(label, { knockout, files, browser, programs })
      else if (programs[browser]) expected = await tally.count(label, run)
      else await tally.count(`${label}, which is not installed`, skipAll)
    }
  }
}

/** The tests of sync mostly wait, so they get a browser of their own. */
function inTwoParts(label, setting) {
  const waits = (file) => /^test\/(persistence\/sync|simulation)\//.test(file)
  const parts = [setting.files.filter(waits), setting.files.filter((file) => !waits(file))]
  const run = (onResult) =>
    Promise.all(
      parts.map(
        (files, i) => files.length && runInBrowser({ ...setting, files, port: 9876 + 20 * i }, onResult),
      ),
    )
  return tally.count(label, run)
}
