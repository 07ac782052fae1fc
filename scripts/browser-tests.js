import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { build } from 'esbuild'
import karma from 'karma'
import { settings } from '../karma.conf.js'
import { ROOT } from './sources.js'

export const KNOCKOUT_BUILDS = {
  'Knockout 3.5.3': 'node_modules/knockout/build/output/knockout-latest.js',
  'Knockout 3.5.3, debug': 'node_modules/knockout/build/output/knockout-latest.debug.js',
  'Knockout 3.5.0': 'node_modules/knockout-3.5.0/build/output/knockout-latest.js',
  'Knockout 3.4.2': 'node_modules/knockout-3.4.2/build/output/knockout-latest.js',
  'Knockout 3.4.2, debug': 'node_modules/knockout-3.4.2/build/output/knockout-latest.debug.js',
  'Knockout 3.4.0': 'node_modules/knockout-3.4.0/build/output/knockout-latest.js',
  TKO: 'node_modules/tko/dist/tko.es6.js',
}

/** Bundles tests with one build of Knockout and runs them. `onResult` is told of each. Resolves to any coverage. */
export async function runInBrowser(
  { knockout, files, browser, programs, isLong, port = 9876, plugins = [] },
  onResult,
) {
  process.env.CHROME_BIN = programs.Chromium
  if (programs.Firefox) process.env.FIREFOX_BIN = programs.Firefox
  const folder = mkdtempSync(join(tmpdir(), 'depot-tests-'))
  const bundle = join(folder, 'tests.js')
  await build({
    stdin: {
      contents: ['test/support/setup.js', ...files].map((file) => `import './${file}'`).join('\n'),
      resolveDir: ROOT,
    },
    absWorkingDir: ROOT,
    alias: { knockout: resolve(ROOT, knockout) },
    define: {
      'process.env.LONG_TESTS': isLong ? '"yes"' : 'undefined',
      'process.env.SEEDS': JSON.stringify(process.env.SEEDS ?? ''),
    },
    bundle: true,
    outfile: bundle,
    ignoreAnnotations: true,
    // The fake clock and LokiJS ask for these only under Node.js.
    external: ['util', 'timers', 'fs'],
    logLevel: 'error',
    plugins,
  })
  const options = await karma.config.parseConfig(
    null,
    { ...settings(bundle, browser, programs), port },
    {
      promiseConfig: true,
      throwErrors: true,
    },
  )
  let coverage
  let hasFailed = false
  const exitCode = await new Promise((done) => {
    const server = new karma.Server(options, done)
    server.on('spec_complete', (_browser, { success, skipped, suite, description, log, time }) => {
      const outcome = success ? 'passed' : 'failed'
      hasFailed ||= !success && !skipped
      onResult({
        outcome: skipped ? 'skipped' : outcome,
        title: [...suite, description].join(' '),
        ms: time,
        log: log.join('\n'),
      })
    })
    server.on('browser_log', (_browser, message) => console.log(message))
    server.on('browser_error', (_browser, error) => console.log(browser, error))
    server.on('browser_complete', (_browser, result) => (coverage = result?.coverage))
    server.start()
  })
  rmSync(folder, { recursive: true })
  // A browser that crashed or never started has failed no test, but must fail the run.
  if (exitCode && !hasFailed) onResult({ outcome: 'failed', title: browser, log: 'It did not finish.' })
  return coverage
}
