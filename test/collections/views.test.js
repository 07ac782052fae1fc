import { expect } from 'chai'
import ko from 'knockout'
import { collection } from 'knockout-depot/collections'
import { work } from '../../dist/esm/collections/queries/indexes/work.js'
import {
  eventsOf,
  gcIt,
  ids,
  isCollected,
  makeItems,
  makeStore,
  randomness,
  range,
  refuses,
  watch,
} from '../support/tools.js'

const numbered = (count, options) =>
  makeItems(
    range(count, (id) => ({ id, n: id })),
    options,
  )

function examinedBy(run) {
  const before = work.examined
  run()
  return work.examined - before
}

describe('views', () => {
  it('show the last page when the one they were on is gone', () => {
    const { items } = numbered(21)
    const view = items.view({ sort: '-n', limit: 10 })
    view.page(3)
    const seen = watch(view)
    items.remove(0)
    expect([view.pageCount(), view.page(), view.offset(), seen.map(ids)]).to.eql([
      2,
      2,
      10,
      [range(10, (i) => 10 - i)],
    ])
    items.insert({ id: 0, n: 0 })
    expect(view.page()).to.equal(2)
  })

  it('have a writable page, page size and offset, which hold until their option changes', () => {
    const limit = ko.observable(4)
    const view = numbered(10).items.view({ limit })
    const states = [
      () => view.page(99),
      () => view.page(-1),
      () => view.pageSize('3'),
      () => view.offset(20),
      () => view.offset(7),
      () => limit(2),
      () => view.pageSize(null),
    ].map((move) => (move(), [view.page(), view.pageCount(), ids(view()).join('')]))
    expect(states).to.eql([
      [3, 3, '89'],
      [1, 3, '0123'],
      [1, 4, '012'],
      [4, 4, ''],
      [3, 4, '789'],
      [4, 5, '78'],
      [1, 1, '789'],
    ])
    refuses(() => view.pageSize(-1), 'BAD_QUERY', 'pageSize')
    refuses(() => view.page('x'), 'BAD_QUERY', 'page')
    expect(() => view([])).to.throw()
    expect([view.slice(1).length, view.indexOf(view()[1])]).to.eql([2, 1])
  })

  it('use defaultLimit where no limit is given', () => {
    const { items } = numbered(5)
    const view = items.view({ defaultLimit: 2 })
    expect(
      [
        view,
        view.window(),
        view.window({ limit: null }),
        items.view({ limit: 3, defaultLimit: 2 }),
        items.view({ defaultLimit: null }),
      ].map((each) => each().length),
    ).to.eql([2, 2, 5, 3, 5])
    refuses(() => items.view({ limit: -1 }), 'BAD_QUERY', 'limit', '-1')
    refuses(() => items.view({ filter: {} }), 'UNKNOWN_NAME', 'find')
  })

  it('follow observables anywhere in their options, and leave out what is unset', () => {
    const { items } = numbered(6)
    const [least, most, chosen, pattern, sort] = [
      ko.observable(),
      ko.observable(),
      ko.observableArray([1]),
      ko.observable(),
      ko.observable('n'),
    ]
    const find = {
      n: { $between: [least, most] },
      $or: [{ id: { $not: { $lt: least } } }, { name: { $regex: pattern, $options: 'i' } }],
      id: { $nin: chosen },
    }
    const view = items.view({ find, sort: [sort] })
    const seen = watch(view)
    expect(ids(view())).to.eql([0, 2, 3, 4, 5])
    least(3)
    chosen.push(4)
    sort('-n')
    most(4)
    expect(seen.map(ids)).to.eql([[3, 4, 5], [3, 5], [5, 3], [3]])
    expect(ids(items.view({ find: { $or: [{ n: undefined }, { n: 1 }] } })())).to.eql([1])
  })

  it('follow another collection that their filter reads', () => {
    const { collections, transaction } = makeStore({
      collections: { items: collection(), picks: collection() },
    })
    const { items, picks } = collections
    items.insert([{ id: 1 }, { id: 2 }])
    const seen = watch(items.view(() => ({ find: { id: { $in: ids(picks.find()) } } })))
    picks.insert({ id: 2 })
    transaction(() => (items.remove(2), picks.insert({ id: 1 })))
    expect(seen.map(ids)).to.eql([[2], [1]])
  })

  for (const deferUpdates of [false, true]) {
    it(`are current after subscribe, unsubscribe, write, subscribe, with deferUpdates ${deferUpdates ? 'on' : 'off'}`, () => {
      ko.options.deferUpdates = deferUpdates
      const { items } = numbered(1)
      const view = items.view()
      watch(view).stop()
      items.insert({ id: 1 })
      const seen = []
      const reader = ko.computed(() => seen.push(ids(view())))
      items.insert({ id: 2 })
      expect([ids(view()), view.total(), view()[0].n()]).to.eql([[0, 1, 2], 3, 0])
      ko.tasks.runEarly()
      reader.dispose()
      expect(seen).to.eql([
        [0, 1],
        [0, 1, 2],
      ])
    })
  }

  it("notify only when their window's rows or order change, while docs() follows every edit in it", () => {
    const { items } = numbered(10)
    const view = items.view({ sort: 'n', limit: 3 })
    const [rows, docs] = [watch(view), watch(view.docs)]
    items.update(0, { note: 1 })
    items.update(0, { n: -1 })
    items.update(9, { n: 5 })
    items.update(0, { n: 1.5 })
    expect([rows.map(ids), docs.length]).to.eql([[[1, 0, 2]], 3])
  })

  it('map again when the options give another function, but not for a new closure of their own', () => {
    const { items } = makeItems([{ id: 1 }])
    const labelled = (label) => () => ({ label })
    function ofThis() {
      return { label: this.label }
    }
    const pairs = {
      bound: ['a', 'b'].map((label) => ofThis.bind({ label })),
      closures: ['a', 'b'].map(labelled),
    }
    for (const [name, maps] of Object.entries(pairs)) {
      const which = ko.observable(0)
      const view = items.view(() => ({ map: maps[which()] }))
      watch(view)
      which(1)
      expect(view(), name).to.eql([{ label: 'b' }])
    }
    const limit = ko.observable(1)
    const view = items.view(() => ({ limit: limit(), map: (row) => ({ row }) }))
    watch(view)
    const [item] = view()
    limit(2)
    expect(view()[0]).to.equal(item)
  })

  it('map each shown row once, and dispose of its item when it leaves', () => {
    const { items } = numbered(5)
    const [log, least] = [[], ko.observable(0)]
    const view = items.view(() => ({
      find: { n: { $gte: least() } },
      sort: 'n',
      limit: 2,
      map: (row) => (log.push(`+${row.n()}`), { dispose: () => log.push(`-${row.$key}`) }),
    }))
    const seen = watch(view)
    const other = watch(view.window({ limit: 1 }))
    items.update(1, { n: 0.5 })
    least(0.1)
    other.stop()
    seen.stop()
    view()
    view.dispose()
    expect(log.join(' ')).to.equal('+0 +1 +2 -0 -1 -2 +0.5 +2 -1 -2')
  })

  it('stay current when their own subscribers write', () => {
    const [{ items }, least] = [numbered(2), ko.observable(0)]
    const view = items.view({ find: { n: { $gte: least } }, limit: 3 })
    const seen = watch(view)
    const trimming = view.subscribe((rows) => rows.length > 2 && items.remove(rows[0].$key))
    items.insert([
      { id: 2, n: 2 },
      { id: 3, n: 3 },
    ])
    expect([ids(view()), ids(seen.at(-1))]).to.eql([
      [2, 3],
      [2, 3],
    ])
    trimming.dispose()
    items.insert(range(9, (i) => ({ id: 4 + i, n: 9 })))
    view.page(2)
    view.total.subscribe(() => view.page(1))
    least(3)
    expect([view.page(), ids(seen.at(-1))]).to.eql([1, [3, 4, 5]])
  })

  it('report a $where that throws, keep the write, and recover', () => {
    const { store, items } = numbered(2)
    const errors = eventsOf(store, 'error')
    const seen = watch(items.view({ find: { $where: (doc) => doc.n.toFixed() } }))
    items.insert({ id: 2 })
    items.update(2, { n: 2 })
    expect([errors.length, seen.map(ids)]).to.eql([1, [[0, 1, 2]]])
  })
})

describe('aggregates', () => {
  it("group by a path, skip what is not a number, and keep an unchanged group's identity", () => {
    const { items } = makeItems([
      { id: 1, a: { g: 'x' }, n: 1 },
      { id: 2, a: { g: 'x' }, n: 'two' },
      { id: 3, n: null },
      { id: 4, a: [{ g: 1 }], n: 2n },
    ])
    const groups = items.aggregate({
      groupBy: 'a.g',
      values: { count: { $count: true }, sum: { $sum: 'n' }, avg: { $avg: 'n' }, max: { $max: 'n' } },
    })
    const [seen, before] = [watch(groups), groups()]
    expect(before).to.eql([
      { key: null, count: 1, sum: 0, avg: null, max: null },
      { key: 'x', count: 2, sum: 1, avg: 1, max: 'two' },
      { key: [1], count: 1, sum: 2, avg: 2, max: 2n },
    ])
    items.update(1, { other: 1 })
    items.remove(2)
    expect([seen.length, seen[0][0] === before[0], seen[0][1].max]).to.eql([1, true, 1])
  })

  it('do not drift, and recover from huge, tiny and infinite values', () => {
    const [random, { items }] = [
      randomness(3),
      makeItems([
        { id: 0, n: 0.1 },
        { id: 1, n: 0.2 },
      ]),
    ]
    const totals = items.aggregate({ values: { sum: { $sum: 'n' } } })
    watch(totals)
    const extremes = [1e308, -1e308, 5e-324, 2 ** 53, Infinity, -Infinity, NaN]
    for (let edit = 0; edit < 5000; edit++)
      items.upsert({
        id: 2 + random.below(20),
        n: random.chance(0.1) ? random.pick(extremes) : random.next() * 10 ** random.below(20),
      })
    items.remove(range(20, (i) => i + 2))
    expect(totals()).to.eql([{ key: null, sum: 0.1 + 0.2 }])
    const sums = [
      [1e100, 1, -1e100],
      [Infinity, 1],
      [Infinity, -Infinity],
      [5e-324, 5e-324],
      [2 ** 53, 1, 1],
      [-0.5, -1],
    ].map((values) => (items.replace(values.map((n, id) => ({ id, n }))), totals()[0].sum))
    expect(sums).to.eql([1, Infinity, NaN, 1e-323, 2 ** 53 + 2, -1.5])
  })

  it('refuse bad options', () => {
    const { items } = makeItems()
    for (const options of [
      {},
      { values: { a: { $median: 'n' } } },
      { values: { a: { $sum: '$n' } } },
      { values: { key: { $count: true } } },
      { values: {}, groupBy: 1 },
    ])
      refuses(() => items.aggregate(options), 'BAD_QUERY')
  })
})

describe('the work of a write', () => {
  it('is O(log n) rows for each view and aggregate that it concerns', () => {
    for (const count of [1000, 64_000]) {
      const { items } = numbered(count, { indices: ['n'] })
      watch(items.view({ sort: '-n', limit: 25 }))
      expect(examinedBy(() => items.update(5, { n: count / 2 }))).to.be.within(2, 2 * Math.log2(count) + 4)
      watch(items.aggregate({ values: { most: { $max: 'n' } } }))
      expect(examinedBy(() => items.update(6, { n: count }))).to.be.within(4, 4 * Math.log2(count) + 8)
    }
  })

  it('touches only the views that it concerns, of 1,000 on different values', () => {
    const { items } = makeItems(
      range(3000, (id) => ({ id, kind: 'same', owner: id % 1000 })),
      { indices: ['owner'] },
    )
    const asked = new Set()
    const seen = range(1000, (owner) =>
      watch(items.view({ find: { $where: () => asked.add(owner), owner, kind: 'same' } })),
    )
    asked.clear()
    items.update(7, { owner: 8 })
    // One view may take the `kind` that all share for its route, as nobody had taken that before it.
    expect([...asked].filter((owner) => owner > 1)).to.have.members([7, 8])
    expect(seen.flatMap((notices, owner) => (notices.length ? owner : []))).to.eql([7, 8])
  })

  it('is not spent on a view written inline in a binding', () => {
    const { items } = numbered(5000)
    let mapped = 0
    const map = (row) => (mapped++, { row })
    const binding = ko.computed(() => items.view({ find: { n: { $gte: 0 } }, sort: '-n', limit: 3, map })())
    expect(examinedBy(() => range(10, (id) => items.update(id, { n: 9000 + id })))).to.be.below(10 * 30)
    expect([binding().map(({ row }) => row.$key), mapped]).to.eql([[9, 8, 7], 13])
    binding.dispose()
  })

  it('Law 6: what nobody watches costs nothing', () => {
    const { items } = numbered(100, { indices: ['n'] })
    const [view, totals] = [items.view({ sort: 'n' }), items.aggregate({ values: { n: { $count: true } } })]
    for (const each of [view, view.total, totals, view()[0].n]) watch(each).stop()
    expect(examinedBy(() => range(50, (id) => items.update(id, { n: -id })))).to.equal(0)
    expect([view()[0].n(), examinedBy(view)]).to.eql([-49, 0])
  })
})

describe('Law 6: what left the page can be collected', () => {
  gcIt('be it a view, its rows, their fields, or its mapped items', async () => {
    const [{ items }, least] = [numbered(10), ko.observable(0)]
    const references = (() => {
      const view = items.view({ find: { n: { $gte: least } }, map: (row) => ({ row }) })
      const parts = [view, view()[0], view()[0].row, view()[0].row.n, items.aggregate({ values: {} })]
      ko.computed(() => [view(), view()[0].row.n(), parts[4](), items.get(1)]).dispose()
      return parts.map((part) => new WeakRef(part))
    })()
    for (const reference of references) expect(await isCollected(reference)).to.equal(true)
    expect(items.count()).to.equal(10)
  })

  gcIt('while a watcher that nobody holds goes on working', async () => {
    const [{ items }, seen] = [numbered(1), []]
    void ko.computed(() => seen.push(items.row(0).n()))
    await isCollected(new WeakRef({}))
    items.update(0, { n: 1 })
    expect(seen).to.eql([0, 1])
  })
})
