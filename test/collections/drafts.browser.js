import { expect } from 'chai'
import ko from 'knockout'
import { history, install } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { rest } from 'knockout-depot/sync'
import { z } from 'zod'
import { drawn, enter, render } from '../support/dom.js'
import { network, offline, openSynced, restServer } from '../support/network.js'
import { shopCollections } from '../support/shop.js'
import { databaseName, openTab } from '../support/storage.js'
import { eventsOf, isTko, makeItems, makeStore, refuses, rejects, until } from '../support/tools.js'

const schema = z.object({
  code: z.string(),
  amount: z.number().gt(0, 'Must be above 0'),
  note: z.string().optional(),
})

describe('a draft', () => {
  it('writes nothing until it is saved, and then its edits alone, as one commit', () => {
    const { store, items } = makeItems([{ id: 1, a: 1, b: 1, place: { x: 1, y: 1 } }])
    const draft = items.draft(1)
    draft.a('12.5')
    draft.$at('place.x')(2)
    items.update(1, { a: 0, b: 2, 'place.y': 3 })
    const commits = eventsOf(store, 'commit')
    expect([draft.a(), draft.b(), draft.$isDirty(), items.get(1).a]).to.eql([12.5, 2, true, 0])
    expect([draft.$save(), commits.length, draft.$isDirty()]).to.eql([
      { id: 1, a: 12.5, b: 2, place: { x: 2, y: 3 } },
      1,
      false,
    ])
    draft.a(1)
    draft.$reset()
    draft.b('5')
    draft.b('2')
    expect([draft.a(), draft.$isDirty()]).to.eql([12.5, false])
    refuses(() => items.draft(9), 'NOT_FOUND')
  })

  it('names its errors: text, the schema, unique values and keys', () => {
    const { items } = makeItems([{ id: 1, code: 'a', amount: 1 }], { schema, unique: ['code'] })
    const draft = items.draft({ amount: 0, code: 'a' })
    expect([draft.amount.error(), draft.$errors(), draft.$save()]).to.eql([
      'Must be above 0',
      { amount: 'Must be above 0', code: '"a" is already in use.' },
      undefined,
    ])
    draft.amount('abc')
    draft.id(1)
    items.update(1, { code: 'b' })
    expect([draft.amount(), Object.keys(draft.$errors()).sort(), draft.code.error()]).to.eql([
      'abc',
      ['amount', 'id'],
      null,
    ])
    draft.amount('2')
    draft.id(undefined)
    draft.note('new')
    const { id } = draft.$save()
    draft.amount(3)
    expect([draft.$isValid(), draft.$save(), items.count()]).to.eql([
      true,
      { id, code: 'a', amount: 3, note: 'new' },
      2,
    ])
  })

  it('keeps its typing when its save is rolled back', () => {
    const { store, items } = makeItems()
    const draft = items.draft({ n: 1 })
    draft.n(2)
    const fail = () => {
      draft.$save()
      throw new Error('No')
    }
    expect(() => store.transaction(fail)).to.throw('No')
    expect([draft.n(), draft.$key, items.count(), draft.$save().n]).to.eql([2, undefined, 0, 2])
  })

  it("counts knockout.validation's rules", async function () {
    if (isTko) return this.skip()
    await import('knockout.validation')
    const { items } = makeItems([{ id: 1, name: 'Ann' }])
    const draft = items.draft(1)
    draft.name.extend({ minLength: { params: 3, message: 'Too short' } })
    const page = await render(
      '<input data-bind="value: name"><b data-bind="validationMessage: name"></b>',
      draft,
    )
    enter(page.one('input'), 'A')
    expect([page.one('b').textContent, draft.$errors(), draft.$isValid(), draft.$save()]).to.eql([
      'Too short',
      { name: 'Too short' },
      false,
      undefined,
    ])
    enter(page.one('input'), 'Anna')
    expect([draft.name.error(), draft.$save().name]).to.eql([null, 'Anna'])
  })

  it("follows another tab's edit, and loses no typing to its removal", async () => {
    const name = databaseName()
    const [mine, theirs] = [await openTab(name), await openTab(name)]
    mine.items.insert({ id: 1, a: 0, b: 0 })
    const draft = mine.items.draft(1)
    draft.a(1)
    await until(() => theirs.items.count())
    theirs.items.update(1, { a: 5, b: 5 })
    await until(() => draft.b() === 5)
    theirs.items.remove(1)
    await until(() => !mine.items.count())
    expect([draft.$save(), mine.items.count()]).to.eql([{ id: 1, a: 1, b: 5 }, 1])
  })

  it('and a row come back from stored state, or as null', async () => {
    const name = databaseName()
    const config = {
      state: { row: null, rows: [], draft: null, fresh: null },
      collections: { items: collection() },
    }
    const first = await openTab(name, { config, state: true })
    first.items.insert([{ id: 1, n: 1 }, { id: 2 }])
    first.state.row(first.items.row(1))
    first.state.rows([{ at: first.items.row(2) }, first.items.row(1)])
    first.state.draft(first.items.draft(1))
    first.state.fresh(first.items.draft({ n: 0 }))
    first.state.draft().n('1x')
    first.state.fresh().n('7')
    first.items.remove(2)
    await first.storage.close()
    const { state, items, storage } = await openTab(name, { config, state: true })
    state.row().n(2)
    expect([items.get(1).n, state.rows()[0], state.rows()[1] === items.row(1)]).to.eql([
      2,
      { at: null },
      true,
    ])
    expect([state.draft().n(), state.draft().$isValid(), state.fresh().$save().n]).to.eql(['1x', false, 7])
    await storage.close()
    const again = await openTab(name, { config, state: true })
    again.state.fresh().n(8)
    expect([again.state.fresh().$save().n, again.items.count()]).to.eql([8, 2])
  })
})

describe('related collections under sync', () => {
  async function open() {
    const [server, line, name] = [
      await restServer({ customers: [], orders: [] }, { reusesKeys: false }),
      network(),
      databaseName(),
    ]
    const collections = shopCollections({ customer: 'cascade', lines: 'cascade' })
    const remotes = Object.fromEntries(
      Object.keys(collections).map((each) => [
        each,
        rest({ url: `${server.url}/${each}`, serverKeys: true }),
      ]),
    )
    const reopen = () =>
      openSynced(name, remotes, { config: { collections }, plugins: { history: history() } })
    return { server, line, reopen, ...(await reopen()) }
  }

  it('keep a draft whole when the server replaces its key, and a key that it refers to', async () => {
    const { server, line, customers, orders, sync } = await open()
    line.fault = offline
    const { id } = customers.insert({ name: 'Ann' })
    const draft = orders.draft(orders.insert({ amount: 1 }).id)
    draft.customer(id)
    const page = await render(
      `<select data-bind="options: all, optionsText: 'name', optionsCaption: '-', value: draft.customer"></select>`,
      { draft, all: customers.view() },
    )
    await rejects(sync.flush(), 'OFFLINE')
    line.fault = undefined
    await sync.flush()
    await drawn()
    expect([draft.$key, draft.$doc().customerId, page.one('select').selectedIndex]).to.eql([2, 1, 1])
    draft.$save()
    await sync.flush()
    expect(await server.list('orders')).to.eql([{ id: 2, amount: 1, customerId: 1 }])
  })

  it('reach the server in an order that a foreign key accepts, and the other tab once', async () => {
    const { server, customers, orders, lines, sync, history: undoing, reopen } = await open()
    const other = await reopen()
    lines.insert({ orderId: orders.insert({ customerId: customers.insert({}).id }).id })
    await sync.flush()
    await until(() => other.lines.count({ 'order.customer.id': 1 }))
    customers.clear()
    await sync.flush()
    await until(() => !other.customers.count())
    undoing.undo()
    await sync.flush()
    const requests = (await server.applied()).slice(3).map(({ method, url }) => `${method} ${url}`)
    expect(requests).to.eql([
      'DELETE /lines/3',
      'DELETE /orders/2',
      'DELETE /customers/1',
      'POST /customers',
      'POST /orders',
      'POST /lines',
    ])
    expect(await server.list('lines')).to.eql([{ id: 6, orderId: 5 }])
  })
})

describe('the highlight binding', () => {
  it('marks what a search finds, as text', async () => {
    install(makeStore({ collections: { items: collection() } }))
    const search = ko.observable('strasse <b')
    const page = await render('<p data-bind="highlight: { text: text, search: search }"></p>', {
      text: 'Große Straße <b>Berlin</b>',
      search,
    })
    expect([page.texts('mark'), page.textContent, page.one('b')]).to.eql([
      ['Straße', '<b'],
      'Große Straße <b>Berlin</b>',
      null,
    ])
    search({ text: 'brelin', typos: true })
    await drawn()
    expect(page.texts('mark')).to.eql(['Berlin'])
  })
})
