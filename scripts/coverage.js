// Measures which lines of the three source folders the browser tests run in Chromium.
import { readFileSync } from 'node:fs'
import { join, relative, resolve } from 'node:path'
import libCoverage from 'istanbul-lib-coverage'
import { createInstrumenter } from 'istanbul-lib-instrument'
import { KNOCKOUT_BUILDS, runInBrowser } from './browser-tests.js'
import { findBrowsers } from './browsers.js'

import { ROOT, testFiles } from './sources.js'
import { Tally } from './tally.js'

const REQUIRED = 95
const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
const instrumenter = createInstrumenter({ esModules: true, parserPlugins: ['typescript'] })
const sourceOf = (built) => built.replace(/dist[\\/]esm[\\/]/, '').replace(/\.js$/, '.ts')

const instrumentedSource = {
  name: 'instrumented-source',
  setup(build) {
    build.onResolve({ filter: /^knockout-depot/ }, ({ path }) => ({
      path: sourceOf(join(ROOT, exports[path.replace('knockout-depot', '.')].import.default)),
    }))
    build.onResolve({ filter: /dist\/esm\// }, ({ path, resolveDir }) =>
      path.startsWith('.') && !resolveDir.includes('node_modules')
        ? { path: sourceOf(resolve(resolveDir, path)) }
        : undefined,
    )
    build.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: instrumenter.instrumentSync(readFileSync(path, 'utf8'), relative(ROOT, path)),
      loader: 'ts',
    }))
  },
}

const tally = new Tally()
const setting = {
  knockout: KNOCKOUT_BUILDS['Knockout 3.5.3'],
  files: testFiles('browser'),
  browser: 'Chromium',
  programs: await findBrowsers(),
  plugins: [instrumentedSource],
}
let coverage
await tally.count('Coverage', async (onResult) => (coverage = await runInBrowser(setting, onResult)))
const map = libCoverage.createCoverageMap(coverage)
for (const file of map.files()) {
  const missed = map.fileCoverageFor(file).getUncoveredLines()
  if (missed.length) console.log(`  ${file}: not run: ${missed.join(', ')}`)
}
const { pct, covered, total } = map.getCoverageSummary().lines
console.log(`Line coverage: ${pct}% (${covered} of ${total}), of ${REQUIRED}% required`)
process.exit(!tally.totals.failed && pct >= REQUIRED ? 0 : 1)
