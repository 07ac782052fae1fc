import { expect } from 'chai'
import ko from 'knockout'
import { history } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { work } from '../../dist/esm/collections/queries/indexes/work.js'
import { makeShop } from '../support/shop.js'
import {
  eventsOf,
  gcIt,
  ids,
  isCollected,
  makeItems,
  makeStore,
  nextTask,
  range,
  refuses,
  watch,
} from '../support/tools.js'

function shop(options) {
  const made = makeShop(options, { plugins: { history: history() } })
  made.customers.insert([
    { id: 1, name: 'Ann', country: 'DE' },
    { id: 2, name: 'Bo', country: 'FR' },
  ])
  made.orders.insert([
    { id: 1, customerId: 2, amount: 5 },
    { id: 2, customerId: 1, amount: 20 },
    { id: 3, customerId: 9, amount: 1 },
  ])
  made.lines.insert([
    { id: 1, orderId: 1, qty: 9 },
    { id: 2, orderId: 1, qty: 1 },
  ])
  made.store.plugins.history.clear()
  return made
}

function examinedBy(write) {
  const start = work.examined
  write()
  return work.examined - start
}

describe('relations and computed fields', () => {
  it('read as if embedded, and never appear in documents', () => {
    const { store, orders, lines } = shop()
    expect(orders.find({ 'customer.country': 'FR', 'lines.qty': { $gt: 5 }, size: 'small' })).to.eql([
      { id: 1, customerId: 2, amount: 5 },
    ])
    expect([ids(orders.find({}, { sort: '-customer.name' })), ids(orders.find({ customer: null }))]).to.eql([
      [1, 2, 3],
      [3],
    ])
    expect([lines.distinct('order.customer.name'), orders.distinct('size')]).to.eql([
      ['Bo'],
      ['large', 'small'],
    ])
    expect(orders.view({ sort: 'customer.name', limit: 2 }).docs()).to.eql([orders.get(3), orders.get(2)])
    orders.updateWhere({ 'customer.name': 'Ann' }, { $inc: { amount: 1 } })
    expect(store.snapshot().collections.orders[1]).to.eql({ id: 2, customerId: 1, amount: 21 })
  })

  it('are members of rows and drafts, and come alive when their target arrives', () => {
    const { customers, orders } = shop()
    const row = orders.row(3)
    const names = watch(row.$at('customer.name'))
    const counts = watch(ko.pureComputed(() => orders.count({ 'customer.name': 'Cy' })))
    customers.insert({ id: 9, name: 'Cy' })
    row.customer(customers.row(1))
    row.customer(2)
    expect([names, counts, row.customer() === customers.row(2), row.size()]).to.eql([
      ['Cy', 'Ann', 'Bo'],
      [1, 0],
      true,
      'small',
    ])
    expect([ids(orders.row(1).lines()), orders.row(1).$at('lines.qty')(), Object.keys(row)]).to.eql([
      [1, 2],
      [9, 1],
      ['id', 'customerId', 'amount'],
    ])
    expect(() => row.size('large')).to.throw()
    const draft = orders.draft({ amount: 50 })
    draft.customer(customers.row(1))
    expect([draft.customer().name(), draft.size(), draft.lines(), draft.$save().customerId]).to.eql([
      'Ann',
      'large',
      [],
      1,
    ])
  })

  it('go by an array of keys, in its order, and to the same collection', () => {
    const { items } = makeItems(
      [
        { id: 1, childIds: [3, 7, 2] },
        { id: 2, name: 'b' },
        { id: 3, name: 'c' },
      ],
      {
        relations: {
          children: { to: 'items', by: 'childIds', onDelete: 'unset' },
          parents: { from: 'items', by: 'childIds' },
        },
      },
    )
    expect([
      ids(items.row(1).children()),
      ids(items.find({ 'children.0.name': 'c' })),
      ids(items.find({ 'parents.id': 1 })),
    ]).to.eql([[3, 2], [1], [2, 3]])
    items.remove(3)
    expect([items.get(1).childIds, items.row(1).children.total()]).to.eql([[7, 2], 1])
  })

  it('refuse a wrong collection or a clashing name, and find a collection that a module brings', async () => {
    const relations = { owner: { to: 'crm.people', by: 'ownerId' } }
    const { store, items } = makeItems([{ id: 1, ownerId: 1 }], {
      relations,
      computed: { day: ({ at }) => at.getDay() },
    })
    const [errors, view] = [eventsOf(store, 'error'), items.view({ find: { 'owner.name': 'Ann' } })]
    refuses(() => items.find({ 'owner.name': 'Ann' }), 'UNKNOWN_NAME', '"crm.people"', '"owner"')
    refuses(() => items.update(1, { owner: 1 }), 'NAME_CLASH', '"owner"')
    refuses(() => collection({ relations, fields: { owner: 'string' } }), 'NAME_CLASH', '"owner"')
    refuses(() => collection({ relations: { a: { to: 'b' } } }), 'BAD_ARGUMENT', '"a"')
    store
      .extend('crm', { collections: { people: collection() } })
      .collections.crm.people.insert({ id: 1, name: 'Ann' })
    expect([ids(view()), items.count({ day: null }), items.count({ day: 1 })]).to.eql([[1], 1, 0])
    await nextTask()
    expect(errors.map(({ error }) => error.message.includes('"day"'))).to.eql([true])
  })

  it('start from the more selective side, and cost what they affect', () => {
    const { customers, orders } = makeShop()
    customers.insert(range(500, (id) => ({ id, name: `c${id}`, country: id % 2 ? 'DE' : 'FR' })))
    orders.insert(range(5000, (id) => ({ id, customerId: id % 500, amount: id })))
    expect(orders.explain({ 'customer.name': 'c7' })).to.include({
      from: 'customers',
      index: 'customer.name',
      examined: 10,
      returned: 10,
    })
    expect(orders.explain({ 'customer.country': 'DE', id: 7 })).to.eql({
      index: 'id',
      order: null,
      examined: 1,
      returned: 1,
    })
    expect(orders.explain({ size: 'small' })).to.include({ index: 'size', examined: 10 })

    const view = orders.view({
      find: { 'customer.country': 'DE' },
      sort: ['customer.name', 'amount'],
      limit: 5,
    })
    const seen = watch(view)
    expect(examinedBy(() => orders.update(7, { amount: -1 }))).to.be.within(1, 40)
    expect(examinedBy(() => customers.update(7, { name: 'a' }))).to.be.within(10, 400)
    expect(examinedBy(() => customers.update(7, { phone: 1 }))).to.equal(0)
    expect(ids(view())).to.eql([7, 507, 1007, 1507, 2007])
    seen.stop()
    const totals = orders.aggregate({
      groupBy: ['customer.name', 'size'],
      values: { total: { $sum: 'amount' } },
      sort: '-total',
      limit: 1,
    })
    watch(totals)
    expect(examinedBy(() => orders.update(20, { amount: 1e6 }))).to.be.within(1, 40)
    expect(totals()[0].key).to.eql(['c20', 'large'])
  })

  gcIt('Law 6: hold no related row or view that nobody watches', async () => {
    const { orders } = shop()
    const references = (() => {
      const view = orders.view({ sort: 'customer.name' })
      const things = [view, view()[2].lines, view()[2].customer()]
      for (const thing of things.slice(0, 2)) thing.subscribe(() => {}).dispose()
      return things.map((thing) => new WeakRef(thing))
    })()
    for (const reference of references) expect(await isCollected(reference)).to.equal(true)
  })
})

describe('onDelete', () => {
  it('cascades children first, as one commit and one undo step', () => {
    const { store, customers, orders, lines } = shop({ customer: 'cascade', lines: 'cascade' })
    const [commits, before] = [eventsOf(store, 'commit'), store.snapshot()]
    expect([customers.remove([2, 2, 8]), ids(orders.find()), lines.count()]).to.eql([1, [2, 3], 0])
    store.plugins.history.undo()
    expect([
      commits.map(({ changes }) => changes.map(({ collection: name }) => name[0]).join('')),
      store.snapshot(),
    ]).to.eql([['lloc', 'coll'], before])
  })

  it('restricts all of a removal, by any call, and unsets', () => {
    const { store, customers, orders } = shop({ customer: 'cascade', lines: 'restrict' })
    const before = store.snapshot()
    for (const remove of [
      () => customers.clear(),
      () => customers.replace([]),
      () => orders.removeWhere({ amount: 5 }),
    ])
      refuses(remove, 'REFERENCED', '"lines"', '"orderId"')
    expect(store.snapshot()).to.eql(before)
    const other = shop({ customer: 'unset' })
    other.customers.remove(1)
    expect(other.orders.get(2)).to.eql({ id: 2, amount: 20 })
  })

  it('ends in a cycle, and at the end of a long chain', () => {
    const relations = { parent: { to: 'items', by: 'parentId', onDelete: 'cascade' } }
    const { items } = makeItems(
      range(12_000, (id) => ({ id, parentId: (id + 1) % 12_000 })),
      { relations },
    )
    expect([items.remove(5), items.count()]).to.eql([1, 0])
  })

  it('finds its collections in its own namespace', () => {
    const module = () => ({
      collections: {
        a: collection(),
        b: collection({ relations: { a: { to: 'a', by: 'aId', onDelete: 'cascade' } } }),
      },
    })
    const store = makeStore(module())
    const { x } = store.extend('x', module()).collections
    for (const { a, b } of [x, store.collections]) b.insert({ aId: a.insert({ id: 1 }).id })
    x.a.clear()
    expect([x.b.count(), store.collections.b.count()]).to.eql([0, 1])
  })
})

describe('ranked search', () => {
  const search = (items, text, more) =>
    ids(items.find({ $search: { text, in: ['name', 'note'], ...more } }, { sort: '-$score' }))

  it('ranks whole words, beginnings, insides and slips, and then fields', () => {
    const names = ['Seaport', 'Prot', 'Portland', 'Old Pórt', 'Sport x', 'Ptro']
    const { items } = makeItems([...names.map((name, id) => ({ id, name })), { id: 9, note: ['port'] }])
    expect([
      search(items, 'port', { typos: true }),
      search(items, 'PORT old'),
      search(items, undefined).length,
    ]).to.eql([[3, 9, 2, 0, 4, 1], [3], 7])
  })

  it('allows one slip of any kind in four letters or more, in any script, and takes no text for a pattern', () => {
    const { items } = makeItems(
      ['Berlin', 'Москва', '東京都庁前', 'a.*(b', 'Rio'].map((name, id) => ({ id, name })),
    )
    const found = (text) => search(items, text, { typos: true })
    expect(['ebrlin', 'berlni', 'brlin', 'berrlin', 'verlin', 'erlin', 'xberlin', 'bxrl'].map(found)).to.eql(
      range(8, () => [0]),
    )
    expect(['моксва', '都庁', '.*(', 'ebrlni', 'rix', '....'].map(found)).to.eql([[1], [2], [3], [], [], []])
    refuses(() => items.find({ $search: 'x' }), 'BAD_QUERY', 'text, in')
  })

  it('Law 1: stays live, through relations too', () => {
    const { customers, orders } = shop()
    const text = ko.observable()
    const view = orders.view({
      find: { $search: { text, in: ['size', 'customer.name'], typos: true } },
      sort: '-$score',
    })
    const seen = watch(view)
    text('smal bo')
    customers.insert({ id: 9, name: 'Bob' })
    customers.update(2, { name: 'Jumbo' })
    expect(seen.map(ids)).to.eql([[1], [1, 3], [3, 1]])
  })
})
