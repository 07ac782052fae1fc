// Runs every test, or with arguments only some parts: node, browser. GREP picks tests by title.
import { execFileSync, spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { availableBrowsers, KNOCKOUT_BUILDS, runInBrowsers, testFiles } from './browser-tests.js'
import { ROOT } from './sources.js'

const knockout = process.env.KNOCKOUT && resolve(process.env.INIT_CWD ?? '.', process.env.KNOCKOUT)
process.chdir(ROOT)
const parts = process.argv.length > 2 ? process.argv.slice(2) : ['node', 'browser']
const totals = { passed: 0, failed: 0 }
const add = ({ passed, failed }) => ((totals.passed += passed), (totals.failed += failed))

execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' })

if (parts.includes('node')) {
  const mocha = createRequire(import.meta.url).resolve('mocha/bin/mocha.js')
  const flags = [
    '--expose-gc',
    '--timeout',
    '120000',
    '--reporter',
    'dot',
    '--no-color',
    '--file',
    'test/support/setup.js',
  ]
  const grep = process.env.GREP ? ['--grep', process.env.GREP] : []
  const { stdout, status } = spawnSync(process.execPath, [mocha, ...flags, ...grep, ...testFiles('node')], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    maxBuffer: Infinity,
  })
  console.log(`Node.js:${stdout}`)
  const count = (word) => Number(new RegExp(`^ +(\\d+) ${word}`, 'm').exec(stdout)?.[1] ?? 0)
  add({ passed: count('passing'), failed: count('failing') || Number(status !== 0) })
}

if (parts.includes('browser')) {
  const browsers = await availableBrowsers()
  const builds = Object.entries({
    ...KNOCKOUT_BUILDS,
    ...(knockout && { 'The build in KNOCKOUT': knockout }),
  })
  for (const [position, [label, path]] of builds.entries()) {
    // The long simulations exercise our own logic, not Knockout's, so one build is enough for them.
    const files = testFiles('browser').filter((file) => !position || !file.includes('simulation'))
    add(await runInBrowsers({ label, knockout: path, files, browsers }))
  }
}

console.log(`${totals.passed} passed, ${totals.failed} failed`)
process.exit(totals.failed || !totals.passed ? 1 : 0)
