import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createRequire } from 'node:module'

/** Runs test files under mocha. `onResult` is told of each test as it ends: `passed`, `failed` or `skipped`. */
export async function runInNode(files, onResult) {
  const mocha = createRequire(import.meta.url).resolve('mocha/bin/mocha.js')
  const flags = '--timeout 120000 --reporter scripts/mocha-reporter.cjs --file test/support/setup.js'.split(
    ' ',
  )
  const grep = process.env.GREP ? ['--grep', process.env.GREP] : []
  const child = spawn(process.execPath, ['--expose-gc', mocha, ...flags, ...grep, ...files], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  })
  let hasFailed = false
  child.on('message', (result) => {
    hasFailed ||= result.outcome === 'failed'
    onResult(result)
  })
  const [status] = await once(child, 'close')
  if (status !== 0 && !hasFailed)
    onResult({ outcome: 'failed', title: 'mocha', log: `It ended with ${status}.` })
}
