// Forms under real keystrokes and a real mouse, with the real plugins.
import { expect } from 'chai'
import { KNOCKOUT_BUILDS } from '../../scripts/browser-tests.js'
import { openBrowser, servePages, visit } from '../support/pages.js'
import { later, longDescribe } from '../support/tools.js'

const VALIDATION = 'node_modules/knockout.validation/dist/knockout.validation.js'
const tag = (file) => `<script src="/${file}"></script>`

function pageFor(build, body, { before = [], after = [], setUp = '' }) {
  const jquery = ['jquery/dist/jquery.js', 'jquery-ui-dist/jquery-ui.js'].map((file) =>
    tag(`node_modules/${file}`),
  )
  const knockout = build === 'TKO' ? 'node_modules/tko/dist/tko.js' : KNOCKOUT_BUILDS[build]
  return `<!doctype html><body>${body}${jquery.join('')}${tag(knockout)}<script>var ko = window.ko || window.tko</script>
    ${before.map(tag).join('')}${tag('dist/knockout-depot.min.js')}<script>
    var jobs = ko.collection({ lists: { parts: 'id' }, fields: { due: 'day', title: 'string' } })
    var store = ko.depot.createStore({ collections: { jobs: jobs } }, { plugins: { storage: ko.depot.persist({ name: 'forms' }) } })
    jobs = store.collections.jobs
    </script>${after.map(tag).join('')}<script>
    var draft, started = store.ready.then(function () {
      if (!jobs.count()) jobs.insert({ id: 5, due: '2026-10-19', parts: ['A', 'B', 'C'].map(function (sku, id) { return { id: id, sku: sku } }) })
      draft = jobs.draft(5)
      ${setUp}
      ko.applyBindings(draft)
    })</script>`
}

async function open(html, context) {
  const page = await visit(context ?? (await openBrowser()), await servePages({ '/': html }))
  await page.evaluate('started')
  return page
}
const savedSkus = (page) => page.evaluate('draft.$save().parts.map((part) => part.sku).join()')

for (const build of ['Knockout 3.4.2', 'Knockout 3.5.3', 'TKO']) {
  longDescribe(`a form on ${build}`, () => {
    it('Law 5: keeps the focus and the caret in a line while another tab changes the list', async () => {
      const body = `<div data-bind="foreach: parts"><input data-bind="textInput: sku"></div>`
      const page = await open(pageFor(build, body, {}))
      await page.evaluate('store.plugins.storage.flush()')
      const other = await visit(page.context(), page.url())
      await page.locator('input').nth(1).click()
      await page.keyboard.press('Home')
      await page.keyboard.type('1')
      await other.evaluate(
        `started.then(() => { const { parts } = jobs.row(5); parts.shift(); parts.push({ sku: 'D' }) })`,
      )
      await page.waitForFunction(`[...document.querySelectorAll('input')].at(-1).value === 'D'`)
      await page.keyboard.type('2')
      expect(await savedSkus(page)).to.equal('12B,C,D')
    })

    it('shows and takes the same day under a date picker, east and west of UTC', async () => {
      const setUp = `$('input').datepicker({ onSelect: function () { draft.due.asDate($(this).datepicker('getDate')) } })
        ko.computed(function () { $('input').datepicker('setDate', draft.due.asDate()) })`
      for (const timezoneId of ['America/Los_Angeles', 'Europe/Berlin', 'Pacific/Auckland']) {
        const context = await (await openBrowser()).browser().newContext({ timezoneId })
        later(() => context.close())
        const page = await open(pageFor(build, '<input>', { setUp }), context)
        expect(await page.locator('input').inputValue(), timezoneId).to.equal('10/19/2026')
        await page.locator('input').click()
        await page.getByRole('link', { name: '20', exact: true }).click()
        expect(await page.evaluate('draft.$save().due'), timezoneId).to.equal('2026-10-20')
      }
    })

    // The two plugins are written for Knockout 3.
    if (build === 'TKO') return

    it('takes a drag by knockout-sortable, with the typing in that line', async () => {
      const body = `<ul data-bind="sortable: parts"><li style="height: 40px; width: 400px"><input data-bind="textInput: sku"></li></ul>`
      const page = await open(
        pageFor(build, body, { after: ['node_modules/knockout-sortable/build/knockout-sortable.js'] }),
      )
      await page.waitForSelector('.ui-sortable')
      await page.locator('input').first().click()
      await page.keyboard.type('1')
      const { x, y } = await page.locator('li').first().boundingBox()
      await page.mouse.move(x + 350, y + 20)
      await page.mouse.down()
      await page.mouse.move(x + 350, y + 115, { steps: 10 })
      await page.mouse.up()
      expect(await savedSkus(page)).to.equal('B,C,A1')
      expect(await page.locator('input').evaluateAll((all) => all.map(({ value }) => value))).to.eql([
        'B',
        'C',
        'A1',
      ])
    })

    for (const when of ['before', 'after'])
      it(`shows the message and the class of knockout.validation, loaded ${when} the store`, async () => {
        const setUp =
          'ko.validation.init({ decorateInputElement: true }); draft.title.extend({ required: true })'
        const body = '<button data-bind="click: $save">Save</button><input data-bind="value: title">'
        const page = await open(pageFor(build, body, { [when]: [VALIDATION], setUp }))
        await page.getByRole('button').click()
        await page.getByText('This field is required.').waitFor({ timeout: 2000 })
        expect(await page.locator('input').getAttribute('class')).to.equal('validationElement')
        await page.locator('input').fill('Boiler')
        await page.getByRole('button').click()
        expect(await page.evaluate('jobs.get(5).title')).to.equal('Boiler')
      })
  })
}
