import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'

/** Runs test files under mocha, prints any failures, and returns the counts. */
export function runInNode(files) {
  const mocha = createRequire(import.meta.url).resolve('mocha/bin/mocha.js')
  const flags = '--expose-gc --timeout 120000 --reporter dot --no-color --file test/support/setup.js'.split(
    ' ',
  )
  const grep = process.env.GREP ? ['--grep', process.env.GREP] : []
  const { stdout, status } = spawnSync(process.execPath, [mocha, ...flags, ...grep, ...files], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    maxBuffer: Infinity,
  })
  if (status !== 0) console.log(stdout)
  const count = (word) => Number(new RegExp(`^ +(\\d+) ${word}`, 'm').exec(stdout)?.[1] ?? 0)
  return {
    passed: count('passing'),
    failed: count('failing') || Number(status !== 0),
    skipped: count('pending'),
  }
}
