import { createRequire } from 'node:module'
import { expect } from 'chai'
import { createDemo } from '../../demo/server/server.js'
import { launchChromium } from '../../scripts/browsers.js'
import { serve, visit } from '../support/pages.js'
import { deferred, longDescribe, until } from '../support/tools.js'

// These tests follow one user through the demo, in order.
longDescribe('the order desk', () => {
  let server, browser, context, page
  const thrown = []

  before(async () => {
    server = await serve(await createDemo())
    browser = await launchChromium()
    context = await browser.newContext({ viewport: { width: 1200, height: 760 } })
    context.on('weberror', (failure) => thrown.push(failure.error().message))
    page = await visit(context, `${server.url}/desk/`)
    page.setDefaultTimeout(15_000)
  })

  afterEach(() => void expect(thrown.splice(0)).to.eql([]))

  after(async () => {
    await browser?.close()
    server?.close()
  })

  const press = (name) => page.getByRole('button', { name, exact: true }).first().click()
  const shows = (selector, text) => page.locator(selector).first().filter({ hasText: text }).waitFor()
  const onServer = async (path) =>
    (await fetch(`${server.url}/desk/api/${path}`, { headers: { Cookie: 'desk=test' } })).json()
  const field = (label) => page.locator('dialog').getByLabel(label)
  const open = (id) => page.getByRole('link', { name: String(id), exact: true }).click()
  const closes = () => page.locator('dialog').waitFor({ state: 'hidden' })

  async function passesAxe() {
    await page.addScriptTag({ path: createRequire(import.meta.url).resolve('axe-core') })
    const { violations, passes } = await page.evaluate('axe.run()')
    expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).to.eql([])
    expect(passes.length).to.be.above(10)
  }

  it('opens with a log-in form, and no error', async () => {
    await page.getByText('Welcome').waitFor()
    await page.waitForLoadState('networkidle')
    expect(await page.locator('.bad:visible').count()).to.equal(0)
    await passesAxe()
  })

  it('pages, searches, filters and sorts 200,000 orders, and says when it loads or finds none', async () => {
    await press('Log in')
    await shows('#total', '200,000 found')
    const gate = deferred()
    await page.route(/offset=47988/, async (route) => (await gate.promise, route.continue()), { times: 1 })
    await page.getByRole('spinbutton').fill('4000')
    await page.keyboard.press('Enter')
    await page.getByText('Loading…').waitFor()
    gate.resolve()
    await shows('td', '152012')
    await page.getByLabel('Search').fill('nothing like it')
    await page.getByText('No order matches.').waitFor()
    await page.getByLabel('Search').fill('trade')
    await page.getByLabel('Customer').selectOption('Harbour Cycles')
    await page.getByRole('button', { name: /^Order/ }).click()
    const { count, results } = await onServer('orders?search=trade&customerId=2')
    await shows('#total', `${count.toLocaleString('en')} found`)
    await shows('td', new RegExp(`^${results[0].id}$`))
    await shows('mark', 'Trade')
    await passesAxe()
    await page.reload()
    await shows('td', '200000')
  })

  it("edits an order with its lines, in German numbers, and shows the server's message beside its field", async () => {
    const before = await onServer('orders/200000')
    await page.getByLabel('Numbers').selectOption('de')
    await open(200000)
    await field('Item').first().fill('Forgotten')
    await press('Cancel')
    await open(200000)
    expect(await field('Item').first().inputValue()).to.equal(before.lines[0].item)
    expect(await field('Price').first().inputValue()).to.equal(
      String(before.lines[0].price).replace('.', ','),
    )
    await press('Add a line')
    await press('Save')
    await page.getByText('Name the item.').waitFor()
    await field('Item').last().fill('Twine')
    await field('Quantity').last().fill('1.000')
    await field('Price').last().fill('0,5')
    await press('Save')
    await page.locator('.line').last().getByText('Only 500 are in stock.').waitFor()
    await passesAxe()
  })

  it('saves the correction, with an attachment', async () => {
    await field('Quantity').last().fill('10')
    await field('Attachment').setInputFiles({
      name: 'note.txt',
      mimeType: 'text/plain',
      buffer: Buffer.from('Ring first'),
    })
    const sum = await page.locator('#sum').textContent()
    await press('Save')
    await closes()
    const { lines, attachment } = await onServer('orders/200000')
    expect(lines.at(-1)).to.include({ item: 'Twine', quantity: 10, price: 0.5 })
    const total = lines.reduce((all, { quantity, price }) => all + quantity * price, 0)
    expect(sum).to.include(total.toLocaleString('de', { minimumFractionDigits: 2 }))
    expect(await (await context.request.get(`${server.url}/desk/${attachment}`)).text()).to.equal(
      'Ring first',
    )
    expect(await page.locator('.bad:visible').count(), 'failures that are left').to.equal(0)
    await page.getByLabel('Numbers').selectOption('en')
  })

  it('opens an order from a link, and says so if there is none', async () => {
    await page.goto('about:blank')
    await page.goto(`${server.url}/desk/#order-7`)
    await shows('#editing', 'Order 7')
    expect(await field('Reference').isDisabled(), 'a shipped order').to.equal(true)
    await press('Close')
    await page.goto(`${server.url}/desk/#order-999999`)
    await page.getByText('There is no order 999999.').waitFor()
    await press('Dismiss')
  })

  it('works offline on the open orders: it ships one, adds one, and has an edit that will be refused', async () => {
    await page.goto(`${server.url}/desk/`)
    await shows('#status', 'Up to date')
    await page.evaluate('navigator.serviceWorker.ready')
    await context.setOffline(true)
    await page.reload()
    await page.getByLabel('Status').selectOption('open')
    await page.getByText('You are offline').waitFor()
    await shows('#total', '150 found')
    await open(199998)
    await press('Save and ship')
    await shows('#total', '149 found')
    await open(199996)
    await field('Quantity').first().fill('501')
    await press('Save')
    await closes()
    await press('New order')
    await field('Customer').selectOption('Summit Cycles')
    await field('Item').fill('Ribbon')
    await field('Attachment').setInputFiles({
      name: 'plan.txt',
      mimeType: 'text/plain',
      buffer: Buffer.from('Plan'),
    })
    await press('Save and ship')
    await shows('#status', 'Offline, 4 to send')
    await passesAxe()
  })

  it('sends all that after a reload, and opens the refused edit to be corrected', async () => {
    await page.reload()
    await context.setOffline(false)
    await page.getByText('Order 199996 was refused. Only 500 are in stock.').waitFor()
    await shows('#status', 'Up to date')
    expect((await onServer('orders/199998')).status).to.equal('shipped')
    const added = await onServer('orders/200001')
    expect(added).to.include({ customerId: 10, status: 'shipped' })
    expect({ file: added.attachment, lines: added.lines.map(({ item }) => item) }).to.eql({
      file: 'api/files/1/plan.txt',
      lines: ['Ribbon'],
    })
    await passesAxe()
    await press('Correct it')
    expect(await field('Quantity').first().inputValue()).to.equal('501')
    await field('Quantity').first().fill('499')
    await field('Price').first().fill('1')
    await press('Save')
    await closes()
    expect((await onServer('orders/199996')).lines[0].quantity).to.equal(499)
    expect(await page.locator('.bad:visible').count(), 'failures that are left').to.equal(0)
  })

  it('imports a file whole, or says what is wrong with it', async () => {
    const upload = (rows) =>
      page.getByLabel('Import CSV').setInputFiles({
        name: 'orders.csv',
        mimeType: 'text/csv',
        buffer: Buffer.from(`customerId;date;item;quantity;price\n${rows}`),
      })
    await upload('1;31.01.2027;Tape;2;1,5\n2;31.01.2027;Tape;-1;1,5')
    await page.getByText(/Document 2 of 2.*Enter 1 or more/).waitFor()
    await upload('1;31.01.2027;Tape;2;1,5\n2;31.01.2027;Boxes;3;1,5')
    await until(async () => (await onServer('orders?date=2027-01-31')).count === 2)
  })

  it('holds an edit through a lapsed session, and fits a phone', async () => {
    await page.setViewportSize({ width: 375, height: 700 })
    await shows('#status', 'Up to date')
    await open(200000)
    await field('Reference').fill('After lunch')
    await context.clearCookies()
    await press('Save')
    await page.getByText('Your session has ended').waitFor()
    await press('Log in')
    await until(async () => (await onServer('orders/200000')).reference === 'After lunch')
    await shows('#status', 'Up to date')
    expect(await page.locator('.bad:visible').allTextContents()).to.eql([])
    expect(await page.evaluate('document.documentElement.scrollWidth')).to.equal(375)
    await passesAxe()
  })

  it('forgets everything at log-out', async () => {
    await shows('#status', 'Up to date')
    await press('Log out')
    await page.getByText('Welcome').waitFor()
    await page.reload()
    await page.getByText('Welcome').waitFor()
    expect(await page.locator('td').count()).to.equal(0)
  })
})
