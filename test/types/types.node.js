import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { expect } from 'chai'

it('the type tests and the demo compile, and each line marked as an error is one', () => {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
  const { stdout, status } = spawnSync(process.execPath, [tsc, '-p', 'test/types'], { encoding: 'utf8' })
  expect(status, stdout).to.equal(0)
})
