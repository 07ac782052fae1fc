import { expect } from 'chai'
import ko from 'knockout'
import { drawn, enter, render, type } from '../support/dom.js'
import { eventsOf, later, makeItems } from '../support/tools.js'

const day = (n) => new Date(Date.UTC(2026, 2, n))
/** For each type: two values on offer, and one that is not. */
const VALUES = {
  string: ['a', 'b', 'z'],
  number: [0, 2, 8],
  boolean: [false, true],
  date: [day(1), day(2), day(9)],
  bigint: [1n, 2n, 8n],
}
const textOf = (value) => (value instanceof Date ? value.toISOString().slice(0, 10) : String(value))
/** Knockout 3.4 sets a select's value a second time, from a timer, so the page is at rest only after those. */
const settled = async () => (await drawn(), await new Promise((resolve) => setTimeout(resolve)), drawn())

const select = (html, offer = (value) => value) => ({
  html,
  offer,
  shown: (page) => page.one('select').selectedOptions[0]?.title,
  pick(page) {
    page.one('select').selectedIndex = page.one('select').length - 1
    page.one('select').dispatchEvent(new Event('change', { bubbles: true }))
  },
})
const radios = (binding) => ({
  html: `<div data-bind="foreach: offered"><input type="radio" data-bind="attr: { title: title }, ${binding}, checked: $parent.record.v"></div>`,
  shown: (page) => page.one(':checked')?.title,
  pick: (page) => page.all('input').at(-1).click(),
})
const CHOICES = {
  'a select of values': select(
    `<select data-bind="options: offered, optionsValue: 'value', optionsAfterRender: label, value: record.v"></select>`,
  ),
  'a select of text': select(
    `<select data-bind="value: record.v, options: offered, optionsValue: 'title', optionsCaption: '-', optionsAfterRender: label"></select>`,
  ),
  'a select with foreach': select(
    `<select data-bind="value: record.v"><!-- ko foreach: offered --><option data-bind="attr: { value: title, title: title }"></option><!-- /ko --></select>`,
  ),
  'radios of values': radios('checkedValue: value'),
  'radios of text': radios('attr: { title: title, value: title }'),
}
CHOICES['radios of text'].html = CHOICES['radios of text'].html.replace('attr: { title: title }, ', '')

async function open(kind, fieldType, stored, html, viewModel) {
  const { store, items } = makeItems([{ id: 1, v: stored }], { fields: { v: fieldType } })
  const commits = eventsOf(store, 'commit')
  const record = kind === 'row' ? items.row(1) : items.draft(1)
  const label = (option, item) => (option.title = item?.title ?? '')
  const page = await render(html, { record, label, ...viewModel })
  await settled()
  /** What has been written, by commits and by a draft's typing. */
  const written = () => (record.$save?.(), commits.splice(0).map(({ changes }) => changes[0].after.v))
  const pull = (v) => store.collections.items.update(1, { v }) && commits.pop()
  return { store, items, record, page, written, pull }
}

for (const deferUpdates of [false, true]) {
  describe(`Law 10: binding makes no commit, and a click or a key makes the right one${deferUpdates ? ', deferred' : ''}`, () => {
    beforeEach(() => {
      ko.options.deferUpdates = deferUpdates
      later(() => (ko.options.deferUpdates = false))
    })

    for (const [name, { html, shown, pick }] of Object.entries(CHOICES)) {
      for (const [fieldType, [first, second, other]] of Object.entries(VALUES)) {
        it(`${name}, on a ${fieldType}`, async () => {
          const offer = () => [first, second].map((value) => ({ value, title: textOf(value) }))
          const cases = [first, null, undefined, other].flatMap((stored, i) => [
            [stored, false, i % 2],
            [stored, true, 1 - (i % 2)],
          ])
          await Promise.all(
            cases.map(async ([stored, isLate, isDraft]) => {
              const about = `${stored}, ${isLate ? 'late' : 'early'}, ${isDraft ? 'draft' : 'row'}`
              const offered = ko.observableArray(isLate ? [] : offer())
              const { page, written, pull } = await open(isDraft ? 'draft' : 'row', fieldType, stored, html, {
                offered,
              })
              for (const options of [offer(), offer().slice(1), offer()]) {
                offered(options)
                await settled()
              }
              expect([written(), shown(page) || undefined], about).to.eql([
                [],
                stored === first ? textOf(first) : undefined,
              ])
              pick(page)
              await settled()
              expect([written(), shown(page)], about).to.eql([[second], textOf(second)])
              pull(first)
              await settled()
              expect([written(), shown(page)], about).to.eql([[], textOf(first)])
            }),
          )
        })
      }
    }

    const local = new Date(2026, 2, 31, 9, 30, 15)
    const INPUTS = [
      ['text', 'string', 'a', 'a', 'b', 'b'],
      ['text', 'number', 1.5, '1.5', '2', 2],
      ['number', 'number', 1.5, '1.5', '2', 2],
      ['date', 'date', new Date('2026-03-31T22:00Z'), '2026-03-31', '2026-03-02', day(2)],
      ['date', 'string', '2026-03-31', '2026-03-31', '2026-03-02', '2026-03-02'],
      ['datetime-local', 'date', local, '2026-03-31T09:30', '2026-03-31T10:00', new Date(2026, 2, 31, 10)],
    ]
    for (const binding of ['value', 'textInput']) {
      for (const [inputType, fieldType, value, text, typed, result] of INPUTS) {
        it(`${binding} on a ${inputType} input, on a ${fieldType}`, async () => {
          for (const [kind, stored] of [
            ['row', value],
            ['draft', value],
            ['row', null],
            ['draft', undefined],
          ]) {
            const { page, written } = await open(
              kind,
              fieldType,
              stored,
              `<input type="${inputType}" data-bind="${binding}: record.v">`,
            )
            const input = page.one('input')
            input.focus()
            for (const event of ['change', 'blur']) input.dispatchEvent(new Event(event))
            expect([written(), input.value], kind).to.eql([[], stored === value ? text : ''])
            enter(input, typed)
            await settled()
            expect([written(), input.value], kind).to.eql([[result], typed])
          }
        })
      }
    }

    for (const kind of ['row', 'draft']) {
      it(`a checkbox on a ${kind}`, async () => {
        for (const [fieldType, stored, result] of [
          ['boolean', true, false],
          ['boolean', null, true],
          ['number', 0, 1],
          ['number', 1, 0],
          ['number', undefined, 1],
        ]) {
          const { page, written } = await open(
            kind,
            fieldType,
            stored,
            '<input type="checkbox" data-bind="checked: record.v">',
          )
          expect([written(), page.one('input').checked]).to.eql([[], !!stored])
          page.one('input').click()
          await settled()
          expect([written(), page.one('input').checked]).to.eql([[result], !!result])
        }
      })

      it(`checkboxes and a multiple select on a ${kind}'s list of numbers, which keeps what is not on offer`, async () => {
        const offered = ko.observableArray()
        const html = `<input type="checkbox" value="1" data-bind="checked: record.v"><input type="checkbox" value="2" data-bind="checked: record.v">
          <select multiple data-bind="options: offered, selectedOptions: record.v"></select>`
        const { page, written } = await open(kind, 'array', [8, 1], html, { offered })
        const shown = () => page.all(':checked').map(({ value }) => value)
        offered(['1', '2'])
        await settled()
        expect([written(), shown()]).to.eql([[], ['1', '1']])
        page.all('input')[1].click()
        await settled()
        expect([written(), shown()]).to.eql([[[8, 1, 2]], ['1', '2', '1', '2']])
        page.one('option').selected = false
        page.one('select').dispatchEvent(new Event('change'))
        await settled()
        expect([written(), shown()]).to.eql([[[8, 2]], ['2', '2']])
      })

      it(`a select of rows or objects on a ${kind}`, async () => {
        const { items: people } = makeItems([
          { id: 1, title: 'Ann' },
          { id: 2, title: 'Bo' },
        ])
        const { pick } = CHOICES['a select of values']
        for (const offered of [people.view(), people.find()]) {
          for (const [fieldType, stored, result] of [
            ['number', 1, 2],
            ['object', { id: 1, title: 'Old' }, { id: 2, title: 'Bo' }],
          ]) {
            const html = `<select data-bind="options: offered, optionsText: 'title', optionsCaption: '-', value: record.v"></select>`
            const { page, written } = await open(kind, fieldType, stored, html, { offered })
            expect([written(), page.one('select').selectedIndex]).to.eql([[], 1])
            pick(page)
            await settled()
            expect([written(), page.one('select').selectedIndex]).to.eql([[result], 2])
          }
        }
      })
    }
  })
}

describe('form bindings', () => {
  it("are as before on the app's own observables, and with valueAllowUnset: false", async () => {
    const own = ko.observable(8)
    const html = `<select data-bind="options: [1, 2], value: own"></select>
      <select data-bind="options: [1, 2], value: record.v, valueAllowUnset: false"></select>`
    const { written } = await open('row', 'number', 8, html, { own })
    expect([own(), written()]).to.eql([1, [1]])
  })

  it('follow a binding that is given another field', async () => {
    const { items } = makeItems([
      { id: 1, v: 1 },
      { id: 2, v: 8 },
    ])
    const chosen = ko.observable(items.row(1))
    const page = await render('<select data-bind="options: [1, 2], value: chosen().v"></select>', { chosen })
    chosen(items.row(2))
    await settled()
    expect(page.one('select').selectedIndex).to.equal(-1)
    enter(page.one('select'), '2')
    expect(items.find()).to.eql([
      { id: 1, v: 1 },
      { id: 2, v: 2 },
    ])
  })

  it("let the page's own code replace what is being typed", async () => {
    const { page, items } = await open('row', 'string', '', '<input data-bind="textInput: record.v">')
    page.one('input').focus()
    type(page.one('input'), 'abc')
    items.update(1, { v: '' })
    await settled()
    expect(page.one('input').value).to.equal('')
  })
})
