import { expect } from 'chai'
import ko from 'knockout'
import { history } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { z } from 'zod'
import { drawn, enter, render, type } from '../support/dom.js'
import { databaseName, openTab, silenceTabs } from '../support/storage.js'
import {
  eventsOf,
  isTko,
  isObservableArray,
  makeItems,
  makeStore,
  range,
  refuses,
  sleep,
} from '../support/tools.js'

const JOB = { id: 5, parts: [...'ABC'].map((sku, i) => ({ id: i + 1, sku, qty: 1 })) }
const LISTS = { lists: { parts: 'id' }, fields: { 'parts.qty': 'number' } }
const shown = (parts) => parts.map((part) => `${ko.unwrap(part.sku)}${ko.unwrap(part.qty) ?? ''}`).join()

for (const kind of ['row', 'draft']) {
  describe(`the lines of a ${kind}`, () => {
    function open(doc = JOB, options = LISTS) {
      const { store, items } = makeItems([doc], options)
      const record = items[kind](5)
      return { store, items, record, saved: () => (record.$save?.(), items.get(5).parts) }
    }

    it("take Knockout's array methods, and stay the same objects", () => {
      const { record, saved } = open()
      const { parts } = record
      const [a, b, c] = parts()
      expect(isObservableArray(parts)).to.equal(true)
      expect(parts.push({ sku: 'D', qty: '4' })).to.equal(4)
      b.qty('3')
      expect(parts.remove((part) => part.sku() === 'A')).to.eql([a])
      parts.splice(0, 0, parts.splice(1, 1)[0])
      expect(parts.slice(0, 2)).to.have.ordered.members([c, b])
      expect(saved()).to.containSubset([{ sku: 'D', qty: 4 }])
      expect(shown(saved())).to.equal('C1,B3,D4')
      expect({ first: parts()[0] === c, removed: a.sku(), key: c.$key }).to.eql({
        first: true,
        removed: 'A',
        key: 3,
      })
    })

    it('keep text that does not convert out of the document, and say why', () => {
      const { items, record } = open()
      record.parts.push({ sku: 'D', qty: 'abc' })
      record.parts()[0].qty('1x')
      record.$save?.()
      expect(record.parts().map(({ qty }) => qty.error())).to.eql([
        'Enter a number.',
        null,
        null,
        'Enter a number.',
      ])
      expect(items.get(5).parts.every(({ qty }) => typeof qty !== 'string')).to.equal(true)
    })

    it('nest, and give a copy a key of its own', () => {
      const { record, saved } = open(JOB, { lists: { parts: 'id', 'parts.checks': 'id' } })
      record.parts()[1].checks.push({ ok: false })
      record.parts()[1].checks()[0].ok(true)
      record.parts.push(record.parts()[0].$doc())
      expect(saved()[1].checks[0].ok).to.equal(true)
      expect(new Set(saved().map(({ id }) => id)).size).to.equal(4)
    })

    it('Law 5: keep their focus, and a keystroke in one of 500 changes its own nodes alone', async () => {
      const { items, record } = open({ id: 5, parts: range(500, (id) => ({ id, sku: '', qty: id })) })
      let updates = 0
      ko.bindingHandlers.counted = { update: (_element, accessor) => void (ko.unwrap(accessor()), updates++) }
      const page = await render(
        `<div data-bind="foreach: parts"><p><input data-bind="textInput: sku"><b data-bind="text: sku, counted: sku"></b><i data-bind="counted: qty"></i></p></div>`,
        record,
      )
      const input = page.all('input')[250]
      const observer = new MutationObserver(() => {})
      observer.observe(page, { subtree: true, childList: true, characterData: true })
      input.focus()
      updates = 0
      type(input, 'x')
      const touched = observer
        .takeRecords()
        .map(({ target }) => (target.closest ? target : target.parentNode).closest('p'))
      expect({ updates, touched: [...new Set(touched)] }).to.eql({ updates: 1, touched: [input.parentNode] })
      items.update(5, (doc) => ({ ...doc, parts: doc.parts.slice(1) }))
      await drawn()
      type(input, 'y')
      expect(document.activeElement).to.equal(input)
      expect(record.parts()[249].$doc()).to.eql({ id: 250, sku: 'xy', qty: 250 })
    })

    it('report typing into an array that is not declared', async () => {
      const { store, record } = open(JOB, {})
      const errors = eventsOf(store, 'error')
      const page = await render(
        '<div data-bind="foreach: parts"><input data-bind="value: qty"></div>',
        record,
      )
      await sleep()
      // TKO also throws an error of its own at a frozen item.
      const { onerror } = window
      if (isTko) window.onerror = (message) => /read.?only/.test(message)
      enter(page.one('input'), '7')
      window.onerror = onerror
      expect(record.parts.error()).to.include('lists')
      expect(errors.map(({ error }) => error.code)).to.eql(['READ_ONLY'])
    })

    it('keep the focus under $at in an array that is not declared', async function () {
      // TKO's foreach writes on the items that it takes out, so it cannot draw a frozen array again.
      if (isTko) this.skip()
      const { record, saved } = open(JOB, {})
      const page = await render(
        `<div data-bind="foreach: record.parts"><input data-bind="textInput: $root.record.$at('parts.' + $index() + '.sku')"></div>`,
        { record },
      )
      page.all('input')[1].focus()
      document.activeElement.setSelectionRange(1, 1)
      for (const key of 'xy') {
        type(document.activeElement, key)
        await drawn()
        await sleep()
      }
      expect(shown(saved())).to.equal('A1,Bxy1,C1')
    })
  })
}

describe("a draft's typing in a line", () => {
  for (const [kind, options] of Object.entries({ declared: LISTS, undeclared: {} }))
    it(`Law 13: follows its item when the ${kind} list changes`, () => {
      const { items } = makeItems([JOB], options)
      const draft = items.draft(5)
      draft.$at('parts.1.qty')('9')
      items.update(5, { parts: JOB.parts.slice(1) })
      expect(shown(draft.$save().parts)).to.equal('B9,C1')
    })

  it('keeps a declared line that somebody has removed, and is reported in any other array', () => {
    const outcomes = [LISTS, {}].map((options) => {
      const { items } = makeItems([JOB], options)
      const draft = items.draft(5)
      draft.$at('parts.0.qty')('9')
      items.update(5, { parts: JOB.parts.slice(1) })
      if (options.lists) draft.parts()[2].qty('9')
      return [Object.keys(draft.$errors()), shown(draft.$doc().parts)]
    })
    expect(outcomes).to.eql([
      [[], 'B1,C1,A9'],
      [['parts.0.qty'], 'B1,C1'],
    ])
  })

  it('is no edit once a line is back in its place, and has errors by position', () => {
    const schema = z.object({
      id: z.number(),
      parts: z.array(z.object({ sku: z.string().min(1, 'Required'), qty: z.number() })),
    })
    const draft = makeItems([JOB], { ...LISTS, schema }).items.draft(5)
    draft.parts.unshift(draft.parts.shift())
    expect(draft.$isDirty()).to.equal(false)
    draft.parts.unshift({ sku: '', qty: 1 })
    expect(draft.$errors()).to.eql({ 'parts.0.sku': 'Required' })
    expect(draft.parts()[0].sku.message()).to.equal(null)
    draft.$save()
    expect(draft.parts()[0].sku.message()).to.equal('Required')
    draft.parts()[0].sku('D')
    expect(draft.$save().parts.slice(1)).to.eql(JOB.parts)
  })

  it('is converted inside a new item of an array that is not declared', () => {
    const draft = makeItems([JOB], { fields: LISTS.fields }).items.draft(5)
    draft.parts([{ qty: '5' }])
    expect(draft.$doc().parts).to.eql([{ qty: 5 }])
    draft.parts([{ qty: 'abc' }])
    expect(draft.$isValid()).to.equal(false)
  })
})

describe('a list', () => {
  it('refuses repeated keys, and a drag on a row is one undo step', async () => {
    const store = makeStore({ collections: { jobs: collection(LISTS) } }, { plugins: { history: history() } })
    const { jobs } = store.collections
    refuses(() => jobs.insert({ parts: [{ id: 1 }, { id: 1 }] }), 'BAD_KEY', 'parts')
    refuses(() => collection({ lists: ['parts'] }), 'BAD_ARGUMENT')
    const { parts } = jobs.row(jobs.insert(JOB).id)
    parts.push(parts.shift())
    store.plugins.history.undo()
    expect(jobs.get(5)).to.eql(JOB)
  })

  it('merges by item and field between tabs', async () => {
    const [name, config] = [databaseName(), { collections: { jobs: collection(LISTS) } }]
    const tabs = [await openTab(name, { config }), await openTab(name, { config })]
    tabs[0].jobs.insert(JOB)
    for (const { storage } of tabs) await storage.flush()
    silenceTabs()
    const [mine, theirs] = tabs.map(({ jobs }) => jobs.row(5).parts)
    mine()[1].qty(7)
    mine.push({ sku: 'D' })
    theirs()[1].sku('b')
    theirs.shift()
    for (const { storage } of [...tabs, ...tabs]) await storage.flush()
    expect([shown(mine()), shown(theirs())]).to.eql(['b7,C1,D', 'b7,C1,D'])
  })
})

describe('a draft with a relation', () => {
  const config = {
    state: { editing: null },
    collections: {
      orders: collection({ relations: { lines: { from: 'lines', by: 'orderId' } } }),
      lines: collection({ fields: { qty: 'number' } }),
    },
  }
  async function open(name = databaseName()) {
    const tab = await openTab(name, { config, state: true, plugins: { history: history() } })
    if (!tab.orders.count()) {
      tab.orders.insert({ id: 9 })
      tab.lines.insert(JOB.parts.map((part) => ({ ...part, orderId: 9 })))
    }
    return tab
  }
  const edit = ({ lines }) => {
    lines()[1].qty('3')
    lines.shift()
    lines.push({ sku: 'D', qty: '4' })
  }

  it('writes nothing until it is saved, and then in one commit and one undo step', async () => {
    const { store, orders, lines, history: undoing } = await open()
    const draft = orders.draft(9, { with: ['lines'] })
    edit(draft)
    expect({ isDirty: draft.$isDirty(), stored: shown(lines.find()) }).to.eql({
      isDirty: true,
      stored: 'A1,B1,C1',
    })
    draft.$reset()
    expect({ isDirty: draft.$isDirty(), shown: shown(draft.lines()) }).to.eql({
      isDirty: false,
      shown: 'A1,B1,C1',
    })
    edit(draft)
    const [commits, before] = [eventsOf(store, 'commit'), draft.lines()]
    draft.$save()
    expect({ commits: commits.length, stored: shown(lines.find({ orderId: 9 })) }).to.eql({
      commits: 1,
      stored: 'B3,C1,D4',
    })
    expect(draft.lines()).to.have.ordered.members(before)
    undoing.undo()
    expect(shown(draft.lines())).to.equal('A1,B1,C1')
  })

  it("has its lines' errors, and gives a new parent's key to them", async () => {
    const { orders, lines } = await open()
    const draft = orders.draft({ note: 'new' }, { with: ['lines'] })
    draft.lines.push({ sku: 'D', qty: 'x' })
    expect({ saved: draft.$save(), errors: draft.$errors() }).to.eql({
      saved: undefined,
      errors: { 'lines.0.qty': 'Enter a number.' },
    })
    draft.lines()[0].qty('2')
    expect(shown(lines.find({ orderId: draft.$save().id }))).to.equal('D2')
    refuses(() => orders.draft(9, { with: ['line'] }), 'BAD_ARGUMENT', 'line')
  })

  it('moves a row of another order here', async () => {
    const { orders, lines } = await open()
    const draft = orders.draft({}, { with: ['lines'] })
    draft.lines.push(lines.row(2))
    expect(draft.$save().id).to.equal(lines.get(2).orderId)
  })

  it('comes back from stored state with its lines', async () => {
    const name = databaseName()
    const first = await open(name)
    first.state.editing(first.orders.draft(9, { with: ['lines'] }))
    edit(first.state.editing())
    await first.storage.close()
    const { state, lines } = await open(name)
    expect(shown(state.editing().lines())).to.equal('B3,C1,D4')
    state.editing().$save()
    expect(shown(lines.find())).to.equal('B3,C1,D4')
  })
})
