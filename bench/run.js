// npm run bench [-- group …] [--rounds N] [--only depot,loki] [--profile] [--save].
// The groups are in plan.js; --save rewrites the figures in docs/.
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, rmSync } from 'node:fs'
import { cpus, tmpdir, totalmem } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { launchChromium } from '../scripts/browsers.js'
import { ROOT } from '../scripts/sources.js'
import { GROUPS } from './plan.js'
import { profiled } from './profile.js'
import { report, saveToDocs } from './report.js'
import { createServer } from './server.js'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    only: { type: 'string' },
    profile: { type: 'boolean' },
    save: { type: 'boolean' },
  },
})
const groups = positionals.length ? positionals : Object.keys(GROUPS)
if (groups.some((group) => !GROUPS[group]) || (values.save && (positionals.length || values.only))) {
  throw new Error(`Name groups from ${Object.keys(GROUPS).join(', ')}, or pass --save to run them all.`)
}

process.chdir(ROOT)
if (!existsSync('bench/node_modules'))
  execFileSync('npm', ['ci'], { cwd: 'bench', stdio: 'inherit', shell: process.platform === 'win32' })
execFileSync(process.execPath, ['scripts/build.js', '--no-types'], { stdio: 'inherit' })

const server = (await createServer()).listen(0, '127.0.0.1')
await once(server, 'listening')
const profile = mkdtempSync(join(tmpdir(), 'depot-bench-'))
// A profile on disk, or IndexedDB would be in memory.
const browser = await launchChromium({ profile, args: ['--js-flags=--expose-gc --max-old-space-size=4000'] })
try {
  const samples = {}
  for (const group of groups) {
    // Rounds are the outer loop, so that a slow spell of the machine falls on all the contenders.
    for (let round = 0; round < Number(values.rounds); round++) {
      console.error(`${group}, round ${round + 1}`)
      for (const run of GROUPS[group](round)) {
        if (values.only && !values.only.split(',').includes(run.contender)) continue
        for (const [figure, value] of Object.entries(await measure(run)))
          ((samples[figure] ??= {})[run.label] ??= []).push(value)
      }
    }
  }
  const setting = `Chromium ${browser.browser().version()}, ${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB; medians of ${values.rounds} rounds.`
  console.log(report(samples, setting))
  if (values.save) await saveToDocs(samples, setting)
} finally {
  await browser.close()
  server.close()
  rmSync(profile, { recursive: true, force: true })
}

/** Every measurement has a new page, with one contender's code in it. */
async function measure({ task, contender, options = {} }) {
  const page = await browser.newPage()
  page.on('pageerror', (error) => console.error(`${contender} ${task}: ${error.stack}`))
  await page.goto(`http://127.0.0.1:${server.address().port}/?${contender}`)
  await page.waitForFunction('globalThis.run')
  const session = await browser.newCDPSession(page)
  const weigh = async () => {
    await session.send('HeapProfiler.collectGarbage')
    const { usedSize, backingStorageSize = 0 } = await session.send('Runtime.getHeapUsage')
    return (usedSize + backingStorageSize) / 1e6
  }
  await page.exposeFunction('weigh', weigh)
  if (task === 'typos') await page.evaluate(() => globalThis.run('beforeTypos'))
  const before = await weigh()
  const work = () => page.evaluate(([name, given]) => globalThis.run(name, given), [task, options])
  const figures = await (values.profile ? profiled(session, `${contender} ${task}`, work) : work())
  if (task === 'heap') figures.heap = (await weigh()) - before
  if (task === 'typos') figures.typoHeap = (await weigh()) - before
  await page.close()
  return figures
}
