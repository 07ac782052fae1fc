import { expect } from 'chai'
import ko from 'knockout'
import { install } from 'knockout-depot'
import { z } from 'zod'
import { component, drawn, enter, frame, render, type } from '../support/dom.js'
import { gcIt, ids, isCollected, isKnockout34, makeItems, range, until, watch } from '../support/tools.js'

function open(docs, options) {
  const made = makeItems(docs, options)
  install(made.store)
  return made
}

const named = (...names) => names.map((name, id) => ({ id, name }))

describe('rows under the standard bindings', () => {
  it('work with text, value, checked, options, with and components', async () => {
    const { items } = open([
      { id: 1, name: 'a', rating: 1, on: false, tags: ['x'], address: { city: 'Oslo' }, friend: 2 },
      { id: 2, name: 'b' },
    ])
    component('a-name', {
      viewModel: function ({ row }) {
        this.row = row
      },
      template: `<u data-bind="text: row.name"></u>`,
    })
    const page = await render(
      `<div data-bind="with: row">
        <b data-bind="text: rating"></b><input id="rating" data-bind="value: rating">
        <input id="on" type="checkbox" data-bind="checked: on">
        <input id="x" type="checkbox" value="x" data-bind="checked: tags"><input id="y" type="checkbox" value="y" data-bind="checked: tags">
        <s data-bind="text: tags().join()"></s><p data-bind="with: address"><i data-bind="text: city"></i></p>
        <select data-bind="options: $root.view, optionsText: 'name', optionsValue: 'id', value: friend"></select>
        <div data-bind="component: { name: 'a-name', params: { row: $root.items.row(friend()) } }"></div>
      </div>`,
      { row: items.row(1), view: items.view(), items },
    )
    await until(() => page.one('u')?.textContent === 'b')
    enter(page.one('#rating'), '4.5')
    for (const id of ['#on', '#y', '#x']) page.one(id).click()
    enter(page.one('select'), '1')
    items.update(1, { 'address.city': 'Rome', name: 'c' })
    await until(() => page.one('u')?.textContent === 'c')
    expect(items.get(1)).to.eql({
      id: 1,
      name: 'c',
      rating: 4.5,
      on: true,
      tags: ['y'],
      address: { city: 'Rome' },
      friend: 1,
    })
    expect(page.texts('b, s, i, option')).to.eql(['4.5', 'y', 'Rome', 'c', 'b'])
  })

  for (const deferUpdates of [false, true]) {
    it(`let a number be typed a key at a time${deferUpdates ? ', with deferUpdates' : ''}`, async () => {
      ko.options.deferUpdates = deferUpdates
      const { items } = open([{ id: 1, n: 7 }])
      const page = await render(
        `<input data-bind="textInput: n"><b data-bind="text: $error() ? $error().code : ''"></b>`,
        items.row(1),
      )
      const [input, errors] = [page.one('input'), []]
      input.focus()
      input.select()
      for (const key of '-0.50') {
        type(input, key)
        await frame()
        errors.push(page.one('b').textContent)
      }
      expect([input.value, items.get(1).n, errors]).to.eql(['-0.50', -0.5, ['BAD_TEXT', '', '', '', '']])
    })

    it(`keep the text and caret that a schema would trim${deferUpdates ? ', with deferUpdates' : ''}`, async () => {
      ko.options.deferUpdates = deferUpdates
      const { items } = open([{ id: 1, name: 'a b' }], { schema: z.looseObject({ name: z.string().trim() }) })
      const input = (await render(`<input data-bind="textInput: name">`, items.row(1))).one('input')
      input.focus()
      input.setSelectionRange(0, 1)
      for (const key of ' my') {
        type(input, key)
        await frame()
      }
      expect([input.value, input.selectionStart, items.get(1).name]).to.eql([' my b', 3, 'my b'])
    })

    it(`show what a subscriber puts in place of typed text${deferUpdates ? ', with deferUpdates' : ''}`, async () => {
      ko.options.deferUpdates = deferUpdates
      const row = open([{ id: 1, n: 5 }]).items.row(1)
      const input = (await render(`<input data-bind="textInput: n">`, row)).one('input')
      row.n.subscribe((n) => n > 10 && row.n(10))
      input.focus()
      input.setSelectionRange(1, 1)
      type(input, '0')
      await until(() => input.value === '10')
      await frame()
      expect([input.value, row.n()]).to.eql(['10', 10])
    })
  }

  it('untick a box whose tick the schema refuses', async () => {
    const { items } = open([{ id: 1, tags: [] }], { schema: z.object({ tags: z.array(z.string()).max(0) }) })
    const page = await render(`<input type="checkbox" value="x" data-bind="checked: tags">`, items.row(1))
    page.one('input').click()
    expect([page.one('input').checked, items.row(1).tags(), items.row(1).$error().code]).to.eql([
      false,
      [],
      'SCHEMA',
    ])
  })
})

const LISTS = {
  foreach: `foreach: view`,
  query: `query: { from: items, sort: 'name' }`,
  virtualForeach: `virtualForeach: { data: view, rowHeight: 20 }`,
}

for (const [binding, source] of Object.entries(LISTS)) {
  describe(`a list under ${binding}`, () => {
    const show = (items, row) =>
      render(`<ul data-bind="${source}"><li class="row" style="height: 20px">${row}</li></ul>`, {
        items,
        view: items.view({ sort: 'name' }),
      })

    it('Law 5: a row keeps its input, focus and caret as it moves up, down, and through a refresh', async function () {
      // Its own `foreach` gives the focus back only from 3.5 on.
      if (isKnockout34 && binding === 'foreach') this.skip()
      const { items } = open(named('b', 'd', 'f', 'h'))
      const page = await show(items, `<input data-bind="textInput: name">`)
      const input = page.all('input')[2]
      input.focus()
      for (const [key, position] of [
        ['a', 0],
        ['z', 3],
        ['c', 1],
      ]) {
        input.setSelectionRange(0, 0)
        type(input, key)
        await drawn()
        await frame()
        expect(
          [page.all('input').indexOf(input), document.activeElement === input, input.selectionStart],
          key,
        ).to.eql([position, true, 1])
      }
      items.replace(items.find().map((doc) => ({ ...doc, fresh: true })))
      await drawn()
      expect([
        page.all('input')[1] === input,
        document.activeElement === input,
        input.selectionStart,
        input.value,
      ]).to.eql([true, true, 1, 'czaf'])
    })

    it('draws exactly 6 rows after going from 3 to 6 in one tick, with deferUpdates', async () => {
      ko.options.deferUpdates = true
      const { items } = open(named('a', 'b', 'c'))
      const page = await show(items, `<b data-bind="text: name"></b>`)
      for (const name of 'def') items.insert({ name })
      await frame()
      await drawn()
      expect(page.texts('b').join('')).to.equal('abcdef')
    })

    if (binding === 'virtualForeach') return
    it('adds one node to 2,000 and rebuilds none, then hears once of 500 more', async () => {
      const { items } = open(range(2000, (id) => ({ id, name: id })))
      const page = await show(items, '')
      const before = page.all('li')
      items.insert({ id: 2000, name: 2000 })
      await drawn()
      expect([page.all('li').length, page.all('li').filter((node, i) => node === before[i]).length]).to.eql([
        2001, 2000,
      ])
      const seen = watch(items.view({ sort: 'name' }))
      items.insert(range(500, (i) => ({ name: 3000 + i })))
      await drawn()
      expect([seen.length, page.all('li').length]).to.eql([1, 2501])
    })
  })
}

describe('the query binding', () => {
  it('takes a name, follows its options, and gives $view, $index and $parent', async () => {
    open(named('a', 'b', 'c', 'ab'))
    const model = { text: ko.observable(), sort: ko.observable('name'), mark: '!' }
    const page = await render(
      `<!-- ko query: { from: 'items', find: { name: { $search: text() } }, sort: sort, limit: 3 } -->
        <!-- ko if: name --><b data-bind="text: $index() + name() + $view.total() + $parent.mark, click: $view.page.bind(null, 2)"></b><!-- /ko -->
      <!-- /ko -->`,
      model,
    )
    const first = page.one('b')
    expect(page.texts('b')).to.eql(['0a4!', '1ab4!', '2b4!'])
    model.text('a')
    model.sort('-name')
    expect([page.texts('b'), page.all('b')[1] === first]).to.eql([['0ab2!', '1a2!'], true])
  })

  it('never blurs the focused row, and follows a change of collection', async () => {
    const [{ items }, other] = [open(named('a', 'b', 'c')), makeItems(named('x'))]
    const from = ko.observable(items)
    const page = await render(
      `<p data-bind="query: { from: from, sort: 'name' }"><input data-bind="value: name"></p>`,
      { from },
    )
    let blurs = 0
    page.one('input').focus()
    page.one('input').addEventListener('blur', () => blurs++)
    items.update(0, { name: 'z' })
    expect([blurs, page.all('input').map(({ value }) => value)]).to.eql([0, ['b', 'c', 'z']])
    from(other.items)
    items.clear()
    expect(page.all('input').map(({ value }) => value)).to.eql(['x'])
  })

  it('names what is wrong with `from`', async () => {
    open()
    for (const [from, message] of [
      ["'itms'", 'items'],
      ['3', 'collection'],
    ]) {
      expect(
        (await render(`<p data-bind="query: { from: ${from} }"></p>`, {}).catch((error) => error)).message,
      ).to.include(message)
    }
  })

  gcIt('Law 6: lets go of its rows when it leaves the page', async () => {
    const { items } = open(named('a'))
    const shown = ko.observable(true)
    await render(
      `<div data-bind="if: shown"><p data-bind="query: { from: items }"><b data-bind="text: name"></b></p></div>`,
      { items, shown },
    )
    const row = new WeakRef(items.row(0))
    shown(false)
    expect(await isCollected(row)).to.equal(true)
  })
})

describe('an inline view under foreach', () => {
  it('follows writes and keeps its nodes', async () => {
    const { items } = open(named('a', 'b'))
    const page = await render(
      `<p data-bind="foreach: items.view({ sort: '-name' })"><b data-bind="text: name"></b></p>`,
      { items },
    )
    const node = page.one('b')
    items.insert({ name: 'c' })
    await drawn()
    expect([page.texts('b'), page.all('b')[1] === node]).to.eql([['c', 'b', 'a'], true])
  })
})

describe('the virtualForeach binding', () => {
  const visibleIn = (box, page) =>
    page
      .all('.row')
      .filter(
        (row) =>
          row.getBoundingClientRect().bottom > box.getBoundingClientRect().top + 1 &&
          row.getBoundingClientRect().top < box.getBoundingClientRect().bottom - 1,
      )
      .map((row) => Number(row.textContent))

  for (const [count, rowHeight] of [
    [20_000, 20],
    [200_000, 100],
  ]) {
    it(`scrolls through ${count} rows of ${rowHeight} pixels with a screenful of nodes`, async () => {
      const { items } = open(range(count, (id) => ({ id })))
      const page = await render(
        `<div id="box" style="position: fixed; top: 0; height: 100px; width: 200px; overflow: auto"><table style="border-spacing: 0"><tbody data-bind="virtualForeach: { data: view, rowHeight: ${rowHeight} }">
          <tr class="row" style="height: ${rowHeight}px"><td style="padding: 0; font-size: 10px" data-bind="text: id, attr: { title: $index }"></td></tr></tbody></table></div>`,
        { view: items.view() },
      )
      const box = page.one('#box')
      const scrollTo = async (top) => {
        box.scrollTop = top
        await frame()
        await frame()
        expect(page.all('.row').length).to.be.below(20)
        expect(page.all('td').map((cell) => cell.title)).to.eql(page.texts('td'))
        return visibleIn(box, page)
      }
      expect((await scrollTo(0))[0]).to.equal(0)
      expect((await scrollTo((box.scrollHeight - 100) / 2))[0]).to.be.closeTo(count / 2, 4)
      expect((await scrollTo(box.scrollHeight)).at(-1)).to.equal(count - 1)
      items.removeWhere({ id: { $gte: 1 } })
      await frame()
      await frame()
      expect(visibleIn(box, page)).to.eql([0])
    })
  }

  it("keeps within the view's own window", async () => {
    const view = open(range(50, (id) => ({ id }))).items.view({ limit: 3 })
    const page = await render(
      `<div data-bind="virtualForeach: { data: view, rowHeight: 10 }"><p data-bind="text: id"></p></div>`,
      { view },
    )
    view.page(2)
    expect(page.texts('p').map(Number)).to.eql(ids(view()))
  })
})
