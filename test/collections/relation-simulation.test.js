import { expect } from 'chai'
import { createPlugin, history } from 'knockout-depot'
import { aggregate, find } from 'mingo'
import { makeShop, sizeOf } from '../support/shop.js'
import { ids, seededIt, randomness, range, watch } from '../support/tools.js'

const VIEWS = [
  ['orders', { 'customer.country': 'DE' }, { 'customer.name': 1, amount: -1 }],
  ['orders', { 'lines.qty': { $gt: 2 }, size: 'large' }, { amount: 1 }],
  ['orders', { $or: [{ 'customer.name': { $exists: false } }, { lines: { $size: 2 } }] }, { size: -1 }],
  ['orders', { 'customer.country': { $ne: 'DE' }, amount: { $lt: 15 } }, {}],
  [
    'lines',
    { 'order.customer.country': { $in: ['FR', 'UK'] } },
    { 'order.size': 1, 'order.customer.name': -1 },
  ],
  ['customers', { orders: { $elemMatch: { size: 'small', 'lines.qty': 1 } } }, { name: 1 }],
]

/** The three collections with everything embedded by hand, two relations deep. */
function embedded({ customers, orders, lines }) {
  const present = (fields) =>
    Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined))
  const byKey = (items, key) => items.find().find(({ id }) => id === key)
  const orderOf = (order) =>
    order &&
    present({
      ...order,
      size: sizeOf(order),
      customer: byKey(customers, order.customerId),
      lines: lines.find().filter(({ orderId }) => orderId === order.id),
    })
  const all = orders.find().map(orderOf)
  return {
    orders: all,
    lines: lines.find().map((line) => present({ ...line, order: byKey({ find: () => all }, line.orderId) })),
    customers: customers.find().map((customer) => ({
      ...customer,
      orders: all.filter(({ customerId }) => customerId === customer.id),
    })),
  }
}

function simulate(seed) {
  const random = randomness(seed)
  const onDelete = () => random.pick(['keep', 'cascade', 'unset'])
  const shop = makeShop(
    { customer: onDelete(), lines: onDelete() },
    { plugins: { history: history(), host: createPlugin((api) => ({ api })) } },
  )
  const { store, orders } = shop
  const MAKERS = {
    customers: () => ({ name: random.pick([...'abcd']), country: random.pick(['DE', 'FR', 'UK']) }),
    orders: () => ({ customerId: random.below(8), amount: random.below(20) }),
    lines: () => ({ orderId: random.below(8), qty: random.below(5) }),
  }
  const views = VIEWS.map(([name, query, sort]) => shop[name].view({ find: query, sort }))
  const totals = orders.aggregate({
    groupBy: ['customer.country', 'size'],
    values: { total: { $sum: 'amount' } },
    sort: '-total',
  })
  const watchers = new Map()

  function write() {
    const name = random.pick(Object.keys(MAKERS))
    const [items, key, action] = [shop[name], random.below(8), random.below(10)]
    const [doc, free] = [items.get(key), random.below(8)]
    if (action < 4 || !doc) items.upsert({ id: key, ...MAKERS[name]() })
    else if (action < 7) items.update(key, Object.fromEntries([random.pick(Object.entries(MAKERS[name]()))]))
    else if (action < 9 || items.get(free)) items.remove(key)
    else
      store.plugins.host.apply(
        [
          { collection: name, key },
          { collection: name, key: free, after: { ...doc, id: free }, movedFrom: key },
        ],
        'remote',
      )
  }

  let rowsSeen = 0
  for (let step = 0; step < 200; step++) {
    const [action, failure] = [random.below(10), new Error('Taken back')]
    if (action < 5) write()
    else if (action < 6) store.transaction(() => range(4, write))
    else if (action < 7) {
      const fail = () => {
        range(3, () => (write(), random.pick(views)()))
        throw failure
      }
      expect(() => store.transaction(fail)).to.throw(failure)
    } else if (action < 8) store.plugins.history[random.pick(['undo', 'undo', 'redo'])]()
    else {
      const view = random.pick([...views, totals])
      if (watchers.has(view)) (watchers.get(view).stop(), watchers.delete(view))
      else watchers.set(view, watch(view))
    }

    const whole = embedded(shop)
    VIEWS.forEach(([name, query, sort], i) => {
      const expected = ids(
        find(whole[name], query)
          .sort({ ...sort, id: 1 })
          .all(),
      )
      const told = watchers.get(views[i])?.at(-1) ?? views[i]()
      expect(
        [ids(views[i]()), ids(told), ids(shop[name].find(query, { sort }))],
        `seed ${seed}, step ${step}, view ${i}`,
      ).to.eql([expected, expected, expected])
      rowsSeen += expected.length
    })
    const groups = aggregate(whole.orders, [
      {
        $group: {
          _id: { a: { $ifNull: ['$customer.country', null] }, b: '$size' },
          total: { $sum: '$amount' },
        },
      },
      { $sort: { total: -1, '_id.a': 1, '_id.b': 1 } },
    ])
    expect(totals(), `seed ${seed}, step ${step}`).to.eql(
      groups.map(({ _id, total }) => ({ key: [_id.a, _id.b], total })),
    )
  }
  expect(rowsSeen).to.be.above(500)
}

describe('three related collections, under random writes, rollbacks, undo and replaced keys', () => {
  seededIt("Law 1: equal mingo's answer over documents embedded by hand", { quick: 2, all: 30 }, simulate)
})
