import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'

import { expect } from 'chai'
import { filesIn } from '../../scripts/sources.js'
import { textOf } from '../support/markdown.js'
import { openBrowser, visit } from '../support/pages.js'
import { expectStatedValues, expectToCompile, serveWithApi } from '../support/programs.js'
import { longIt } from '../support/tools.js'

const checksums = JSON.parse(readFileSync(new URL('checksums.json', import.meta.url), 'utf8'))
const recorded = Object.keys(checksums).flatMap(filesIn)

describe('programs written for a release', () => {
  it('are as they were recorded, and so are the databases', () => {
    for (const [folder, checksum] of Object.entries(checksums)) {
      const text = filesIn(folder).map(textOf).join('')
      expect(createHash('sha256').update(text).digest('hex'), folder).to.equal(checksum)
    }
  })

  longIt('compile', () => expectToCompile('test/release'))

  longIt('give the values that they state', () =>
    expectStatedValues(
      recorded
        .filter((file) => file.includes('/programs/'))
        .map((file) => [file.replaceAll('/', '-'), textOf(file)]),
    ),
  )

  longIt('run on both script builds', async () => {
    const [url, context] = [await serveWithApi({}), await openBrowser()]
    const pages = recorded.filter((file) => file.endsWith('.html'))
    expect(pages.length).to.be.at.least(2)
    for (const file of pages) {
      const results = await (await visit(context, `${url}/${file}`)).evaluate('finished')
      for (const [actual, stated] of results) expect(actual, file).to.eql(stated)
    }
  })
})
