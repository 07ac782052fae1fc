import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { expect } from 'chai'
import { createDemo } from '../../demo/server/server.js'
import { launchChromium } from '../../scripts/browsers.js'
import { serve, visit } from '../support/pages.js'
import { longDescribe, until } from '../support/tools.js'

// These tests follow one user through the demo, in order.
longDescribe('the order desk', () => {
  let server, browser, context, page

  before(async () => {
    server = await serve(await createDemo())
    browser = await launchChromium()
    context = await browser.newContext({ viewport: { width: 1200, height: 760 } })
    context.on('weberror', (failure) => console.error(failure.error()))
    page = await visit(context, `${server.url}/desk/`)
    page.setDefaultTimeout(15_000)
  })
  after(async () => {
    await browser?.close()
    server?.close()
  })

  const press = (name) => page.getByRole('button', { name, exact: true }).first().click()
  const shows = (selector, text) =>
    until(async () => (await page.locator(selector).first().textContent()).trim() === text)
  const onServer = async (path) =>
    (await fetch(`${server.url}/desk/api/${path}`, { headers: { Cookie: 'desk=test' } })).json()
  const field = (label) => page.locator('dialog').getByLabel(label)

  async function passesAxe() {
    await page.addScriptTag({ path: createRequire(import.meta.url).resolve('axe-core') })
    const { violations, passes } = await page.evaluate('axe.run()')
    expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).to.eql([])
    expect(passes.length).to.be.above(10)
  }

  it('logs in, and searches, filters and sorts through relations', async () => {
    await press('Log in')
    await shows('#total', '300 found')
    await page.getByLabel('Search').fill('harbuor')
    await page.getByLabel('Country').selectOption('Germany')
    await shows('#total', `${(await onServer('orders?customerId=3')).length} found`)
    await shows('mark', 'Harbour')
    await page.getByLabel('Search').fill('')
    await press('Customer')
    await shows('td', 'Bridge Bakery')
    await page.getByLabel('Country').selectOption('All')
    expect(await page.locator('.months li').count()).to.equal(12)
    await passesAxe()
  })

  it('validates a new order, and keeps its typing through a reload with no network', async () => {
    await press('New order')
    await field('Amount').fill('0')
    await page.getByText('Must be above 0').waitFor()
    await passesAxe()
    await field('Amount').fill('12.5')
    await field('Date').fill('2027-01-31')
    await field('Customer').selectOption({ label: 'Summit Cycles' })
    await page.evaluate('navigator.serviceWorker.ready')
    await context.setOffline(true)
    await page.reload()
    await shows('#editing', 'New order')
    expect(await field('Amount').inputValue()).to.equal('12.5')
    await press('Save')
    await shows('td.mark', 'pending')
    await press('Summit Cycles')
    await press('Add a line')
    await field('Item').pressSequentially('Twine')
    await page.keyboard.press('Escape')
    await context.setOffline(false)
    await shows('#status', 'Up to date')
    expect([await onServer('orders/301'), await onServer('lines/301')]).to.eql([
      { id: 301, customerId: 10, date: '2027-01-31T00:00:00.000Z', amount: 12.5, paid: false },
      { id: 301, orderId: 301, item: 'Twine', quantity: 1 },
    ])
  })

  it('marks a refused edit, and sends it on another try', async () => {
    await page.route(
      '**/orders/301',
      (route) => route.fulfill({ status: 422, json: { message: 'Not today.' } }),
      { times: 1 },
    )
    await press('Summit Cycles')
    await field('Paid').check()
    await press('Save')
    await page.getByText('Not today.').waitFor()
    await shows('td.mark', 'failed')
    await press('Try again')
    await until(async () => (await onServer('orders/301')).paid)
  })

  it('exports CSV, imports it again, and says what is wrong with a bad file', async () => {
    await page.getByLabel('Search').fill('twine')
    const [download] = await Promise.all([page.waitForEvent('download'), press('Export CSV')])
    const upload = (buffer) =>
      page.getByLabel('Import CSV').setInputFiles({ name: 'orders.csv', mimeType: 'text/csv', buffer })
    await upload(Buffer.from('customerId;date;amount\n1;31.01.2027;-1'))
    await page.getByText('Order 1: Must be above 0.').waitFor()
    await upload(readFileSync(await download.path()))
    await until(async () => (await onServer('orders?amount=12.5')).length === 2)
  })

  it('holds an edit through a lapsed session, fits a phone, and forgets everything at log-out', async () => {
    await context.clearCookies()
    await press('Summit Cycles')
    await press('Delete order')
    await press('Log in')
    await until(async () => (await onServer('orders?amount=12.5')).length === 1)
    await page.setViewportSize({ width: 375, height: 700 })
    await page.getByLabel('Search').fill('')
    expect([
      await onServer('lines?orderId=301'),
      await page.evaluate('document.documentElement.scrollWidth'),
    ]).to.eql([[], 375])
    await shows('#status', 'Up to date')
    await press('Log out clerk')
    await page.getByRole('button', { name: 'Log in' }).waitFor()
    await page.reload()
    await page.getByRole('button', { name: 'Log in' }).waitFor()
    expect(await page.locator('td').count()).to.equal(0)
  })
})
