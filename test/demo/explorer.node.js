import { createRequire } from 'node:module'
import { expect } from 'chai'
import { createDemo } from '../../demo/server/server.js'
import { launchChromium } from '../../scripts/browsers.js'
import { serve, visit } from '../support/pages.js'
import { deferred, longDescribe, until } from '../support/tools.js'

// These tests follow one user through the demo, in order.
longDescribe('the city explorer', () => {
  let server, browser, context, page

  before(async () => {
    server = await serve(await createDemo())
    browser = await launchChromium()
    context = await browser.newContext({ viewport: { width: 1200, height: 760 } })
    context.on('weberror', (failure) => console.error(failure.error()))
  })
  after(async () => {
    await browser?.close()
    server?.close()
  })

  const names = (tab = page) =>
    tab.getByLabel('City name').evaluateAll((inputs) => inputs.map(({ value }) => value))
  const shows = (selector, text, tab = page) =>
    until(async () => (await tab.locator(selector).first().textContent()) === text)
  const press = (name, tab = page) => tab.getByRole('button', { name, exact: true }).click()
  const serverNotes = async () =>
    (await (await fetch(`${server.url}/api/notes`)).json()).map(({ text }) => text)

  async function edit(city, text) {
    await page.getByLabel(`Population of ${city}`, { exact: true }).fill(text)
    await page.keyboard.press('Enter')
  }

  async function passesAxe() {
    await page.addScriptTag({ path: createRequire(import.meta.url).resolve('axe-core') })
    const { violations, passes } = await page.evaluate('axe.run()')
    expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).to.eql([])
    expect(passes.length).to.be.above(10)
  }

  it('shows its loading, then an error, and loads on another try', async () => {
    const gate = deferred()
    await context.route(
      '**/cities.json',
      async (route) => (await gate.promise, route.fulfill({ status: 503 })),
      { times: 1 },
    )
    page = await visit(context, server.url)
    await page.getByRole('progressbar').waitFor()
    await passesAxe()
    gate.resolve()
    await page.getByText('The server answered 503.').waitFor()
    await passesAxe()
    await page.getByRole('link', { name: 'Try again' }).click()
    await shows('#total', '135,233 cities')
    expect([(await names())[0], await page.getByRole('button', { name: 'Undo' }).isDisabled()]).to.eql([
      'Shanghai',
      true,
    ])
  })

  it('scrolls to the last city with a screenful of rows', async () => {
    await page.locator('.scroller').evaluate((box) => (box.scrollTop = box.scrollHeight))
    await page.locator('[aria-rowindex="135234"]').waitFor()
    expect((await names()).length).to.be.below(35)
    await page.locator('.scroller').evaluate((box) => (box.scrollTop = 0))
  })

  it('searches as one types, and has an empty state', async () => {
    await page.getByLabel('Search').pressSequentially('sao paulo')
    expect((await names())[0]).to.equal('São Paulo')
    await page.getByLabel('Search').pressSequentially('zzz')
    await page.getByText('No city matches').waitFor()
    await passesAxe()
    await press('Clear the filters')
    await shows('#total', '135,233 cities')
  })

  it('filters, sorts and pages', async () => {
    await page.getByRole('combobox', { name: 'Country' }).selectOption({ label: 'Norway' })
    await page.getByLabel('In pages').check()
    await press('Next')
    expect([
      await page.locator('#page').textContent(),
      await page.locator('tbody tr[aria-rowindex]').first().getAttribute('aria-rowindex'),
    ]).to.satisfy(([text, row]) => /^2 of \d+$/.test(text) && row === '52')
    await page.getByLabel('Size').selectOption({ label: '100K or more' })
    expect(await names()).to.eql(['Oslo', 'Bergen', 'Trondheim', 'Stavanger'])
    await page.getByRole('button', { name: /^City/ }).click()
    expect(await names()).to.eql(['Bergen', 'Oslo', 'Stavanger', 'Trondheim'])
    await page.getByRole('button', { name: /^Population/ }).click()
  })

  it('explains a refused edit', async () => {
    for (const [text, complaint] of [
      ['many', 'Enter a number, in digits.'],
      ['-5', 'A population cannot be negative.'],
    ]) {
      await edit('Bergen', text)
      await shows('.complaint', complaint)
    }
    await passesAxe()
  })

  it('moves an edited city, redraws the chart, and undoes and redoes', async () => {
    await edit('Bergen', '99000000')
    expect([(await names())[0], await page.locator('.complaint').count()]).to.eql(['Bergen', 0])
    expect(await page.locator('.chart li').first().textContent()).to.match(/Regional capital\s*99\.\dM/)
    await press('Undo')
    expect((await names())[0]).to.equal('Oslo')
    await press('Redo')
    expect((await names())[0]).to.equal('Bergen')
  })

  it('has the edit in its place after a reload with the data file unreachable', async () => {
    await shows('#saved', 'Saved')
    await context.route('**/cities.json', (route) => route.abort())
    await page.reload()
    await shows('#total', '135,233 cities')
    expect((await names()).slice(0, 2)).to.eql(['Bergen', 'Shanghai'])
  })

  it('keeps a note written offline through a reload, and delivers it on coming back', async () => {
    await page.getByRole('switch').check()
    await press('Notes on Bergen')
    await page.getByLabel('New note').fill('<b>Rain</b>')
    await press('Add')
    await shows('#synced', 'Offline, 1 to send')
    await shows('#saved', 'Saved')
    await page.reload()
    await shows('#synced', 'Offline, 1 to send')
    expect(await serverNotes()).to.eql([])
    await page.getByRole('switch').uncheck()
    await shows('#synced', 'Synced')
    expect(await serverNotes()).to.eql(['<b>Rain</b>'])
  })

  it('is followed by a second tab', async () => {
    const second = await visit(context, server.url)
    await press('Notes on Bergen', second)
    await shows('.notebook li p', '<b>Rain</b>', second)
    await edit('Istanbul', '99500000')
    await until(async () => (await names(second))[0] === 'Istanbul')
    await press('Delete', second)
    await shows('[aria-label="Notes on Bergen"]', '+')
    await until(async () => !(await serverNotes()).length)
    await second.close()
  })

  it('travels in time with the inspector, by keyboard', async () => {
    await edit('Shanghai', '99900000')
    await page.getByRole('button', { name: 'Inspector' }).press('Enter')
    for (const key of ['Tab', 'ArrowRight', 'ArrowRight']) await page.keyboard.press(key)
    await page.getByText('cities: 135,233 documents').waitFor()
    await passesAxe()
    for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key)
    expect((await names())[0]).to.equal('Istanbul')
    for (const key of ['Tab', 'Enter', 'Escape']) await page.keyboard.press(key)
    expect((await names())[0]).to.equal('Shanghai')
  })

  it('fits a phone', async () => {
    await page.setViewportSize({ width: 360, height: 700 })
    await press('Notes on Shanghai')
    const box = await page.getByLabel('New note').boundingBox()
    expect([
      await page.evaluate(() => document.documentElement.scrollWidth),
      box.y + box.height < 700,
    ]).to.eql([360, true])
    await passesAxe()
  })
})
