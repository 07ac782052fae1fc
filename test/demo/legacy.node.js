import { readFileSync } from 'node:fs'
import { expect } from 'chai'
import { createDemo } from '../../demo/server/server.js'
import { openBrowser, serve, visit } from '../support/pages.js'
import { longIt, until } from '../support/tools.js'

describe('the legacy app', () => {
  let server
  before(async () => (server = await serve(await createDemo())))
  after(() => server.close())

  async function contentOf(page) {
    await page.getByRole('heading').waitFor()
    const items = await page
      .locator('li')
      .evaluateAll((rows) =>
        rows.map(
          (row) =>
            `${row.querySelector('[type=checkbox]').checked ? '✓' : ''}${row.querySelector('[aria-label=Name]').value}`,
        ),
      )
    return [await page.getByRole('heading').textContent(), ...items]
  }

  async function enter(field, text) {
    await field.fill(text)
    await field.press('Enter')
    await field.blur()
  }

  /** The one test that both versions pass. */
  async function shop(page) {
    for (const name of ['tea', 'milk', 'eggs', 'jam']) await enter(page.getByLabel('New item'), name)
    await page.getByRole('button', { name: 'Remove' }).nth(1).click()
    await page.getByRole('button', { name: 'Sort' }).click()
    await page.getByLabel('Bought', { exact: true }).first().check()
    await enter(page.getByLabel('Name').nth(1), '')
    await page.getByText('Give it a name.').and(page.locator(':visible')).waitFor()
    await enter(page.getByLabel('Name').nth(1), 'honey')
    await enter(page.getByLabel('Title'), 'A title that is far too long')
    await page.getByText('Keep the title short.').waitFor()
    await enter(page.getByLabel('Title'), 'Market')
    expect([await contentOf(page), await page.locator('#left').textContent()]).to.eql([
      ['Market', '✓eggs', 'honey', 'tea'],
      '2 left to buy',
    ])
    await page.evaluate('window.store?.plugins.storage.flush()')
    await page.reload()
    expect(await contentOf(page)).to.eql(['Market', '✓eggs', 'honey', 'tea'])
  }

  it('has the same template before and after the move', () => {
    const [before, after] = ['before', 'after'].map(
      (name) => readFileSync(`demo/legacy/${name}.html`, 'utf8').split('</head>')[1],
    )
    expect(after).to.equal(before).and.include('foreach')
  })

  for (const version of ['before', 'after']) {
    longIt(`works ${version} the move`, async () =>
      shop(await visit(await openBrowser(), `${server.url}/legacy/${version}.html`)),
    )
  }

  longIt('takes over its localStorage data once, and then has a second tab and undo', async () => {
    const context = await openBrowser()
    const page = await visit(context, `${server.url}/legacy/before.html`)
    await shop(page)
    await page.goto(`${server.url}/legacy/after.html`)
    expect([await contentOf(page), await page.evaluate('localStorage.length')]).to.eql([
      ['Market', '✓eggs', 'honey', 'tea'],
      0,
    ])
    const second = await visit(context, page.url())
    expect(await contentOf(second)).to.eql(['Market', '✓eggs', 'honey', 'tea'])
    await enter(second.getByLabel('Title'), 'Shop')
    await second.getByRole('button', { name: 'Remove' }).first().click()
    await until(async () => (await contentOf(page)).join() === 'Shop,honey,tea')
    await second.evaluate('store.plugins.history.undo()')
    await until(async () => (await contentOf(page)).join() === 'Shop,✓eggs,honey,tea')
    await page.reload()
    expect([
      await contentOf(page),
      await page.evaluate('store.state.settings.title === list.settings.title'),
    ]).to.eql([['Shop', '✓eggs', 'honey', 'tea'], true])
  })
})
