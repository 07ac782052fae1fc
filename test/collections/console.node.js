import { inspect } from 'node:util'
import { expect } from 'chai'
import { openBrowser, SCRIPTS, servePages, visit } from '../support/pages.js'
import { makeItems } from '../support/tools.js'

describe('a row or a draft in a console', () => {
  it('shows its current data in Node.js', () => {
    const { items } = makeItems([{ id: 1, title: 'old', gone: true }])
    const [row, draft] = [items.row(1), items.draft(1)]
    items.update(1, { title: 'new', gone: undefined })
    draft.title('typed')
    const shown = (value) => inspect(value, { breakLength: Infinity, customInspect: true })
    expect(shown(row)).to.match(/^\w* ?\{ id: 1, title: 'new'(, \[Symbol[^,]*)? }$/)
    expect(shown(draft)).to.match(/^\w* ?\{ id: 1, title: 'typed'(, \[Symbol[^,]*)? }$/)
  })

  it('shows it in Chromium', async () => {
    const page = await visit(await openBrowser(), await servePages({ '/': SCRIPTS }))
    const devtools = await page.context().newCDPSession(page)
    await devtools.send('Runtime.enable')
    const logged = new Promise((resolve) => devtools.on('Runtime.consoleAPICalled', resolve))
    await page.evaluate(`var items = ko.depot.createStore({ collections: { items: ko.collection() } }).collections.items
      var row = items.row(items.insert({ id: 1, title: 'old' }).id)
      row.title('new')
      console.log(row)`)
    const { properties } = (await logged).args[0].preview
    expect(properties.slice(0, 2).map(({ name, value }) => `${name}: ${value}`)).to.eql([
      'id: 1',
      'title: new',
    ])
  })
})
