import { expect } from 'chai'
import ko from 'knockout'
import { ids, makeItems, randomness, range, watch } from '../support/tools.js'

const FILTERS = [
  [{}, () => true],
  [{ g: 'a' }, (doc) => doc.g === 'a'],
  [{ g: { $in: ['b', null] }, n: { $gte: 3 } }, (doc) => (doc.g ?? 'b') === 'b' && doc.n >= 3],
  [{ $or: [{ tags: 'x' }, { n: { $lt: 2 } }] }, (doc) => doc.tags.includes('x') || doc.n < 2],
  [{ tags: 'y' }, (doc) => doc.tags.includes('y')],
]
const byGroup = (a, b) => (a.g ?? '').localeCompare(b.g ?? '')
const SORTS = [
  [undefined, () => 0],
  ['n', (a, b) => a.n - b.n],
  ['-n', (a, b) => b.n - a.n],
  [['g', '-n'], (a, b) => byGroup(a, b) || b.n - a.n],
]

function simulate(seed, { keys, steps, deferUpdates }) {
  ko.options.deferUpdates = deferUpdates
  const random = randomness(seed)
  const makeDoc = (id) => ({
    id,
    n: random.below(8),
    price: random.below(64) / 8,
    tags: ['x', 'y'].filter(() => random.chance(0.4)),
    ...(random.chance(0.8) && { g: random.pick(['a', 'b', 'c']) }),
  })
  let model = new Map(range(keys / 2, (id) => [id, makeDoc(id)]))
  const { store, items } = makeItems([...model.values()], { indices: seed % 2 ? ['g', 'n', 'tags'] : [] })

  const subjects = range(4, () => {
    const [filter, sort, limit, offset] = [
      random.pick(FILTERS),
      random.pick(SORTS),
      random.pick([null, 1, 5]),
      random.below(4),
    ].map((value) => ko.observable(value))
    const view = items.view(() => ({ find: filter()[0], sort: sort()[0], limit, offset }))
    const values = {
      count: { $count: true },
      sum: { $sum: 'price' },
      avg: { $avg: 'price' },
      min: { $min: 'n' },
      max: { $max: 'n' },
    }
    const groups = items.aggregate(() => ({ find: filter()[0], groupBy: 'g', values }))
    return { filter, sort, limit, offset, view, groups, other: view.window({ limit: 3, offset: 2 }) }
  })

  function write() {
    const id = random.below(keys)
    const action = random.below(20)
    if (action < 4) return (items.remove(id), model.delete(id))
    const docs = action < 19 ? [makeDoc(id)] : range(keys / 3, () => makeDoc(random.below(keys)))
    items.upsert(docs)
    for (const doc of docs) model.set(doc.id, doc)
  }

  function move() {
    const subject = random.pick(subjects)
    random.pick([
      () => subject.filter(random.pick(FILTERS)),
      () => subject.sort(random.pick(SORTS)),
      () => subject.limit(random.pick([null, 0, 2, 7])),
      () => subject.offset(random.below(keys / 4)),
    ])()
  }

  function transact(depth) {
    const [saved, fails] = [new Map(model), random.chance(0.4)]
    try {
      store.transaction(() => {
        for (let n = random.below(5); n--;)
          random.pick([
            write,
            write,
            move,
            () => random.pick(subjects).view(),
            () => depth < 2 && transact(depth + 1),
          ])()
        if (fails) throw new RangeError()
      })
    } catch (error) {
      if (!(error instanceof RangeError)) throw error
      model = saved
    }
  }

  function toggle(subject = random.pick(subjects)) {
    subject.watches?.forEach(({ stop }) => stop())
    subject.watches = subject.watches ? undefined : [subject.view, subject.groups, subject.other].map(watch)
    subject.shown = undefined
  }

  function check(subject, where) {
    const { view, groups, other, watches } = subject
    const docs = [...model.values()]
      .filter(subject.filter()[1])
      .sort((a, b) => subject.sort()[1](a, b) || a.id - b.id)
    const expected = docs.slice(subject.offset(), subject.offset() + (subject.limit() ?? Infinity))
    expect([view.docs(), view().map((row) => row.$doc()), view.total(), ids(other())], where).to.eql([
      expected,
      expected,
      docs.length,
      ids(docs.slice(2, 5)),
    ])
    const summaries = [undefined, 'a', 'b', 'c'].flatMap((g) => {
      const members = docs.filter((doc) => doc.g === g)
      const [sum, ns] = [members.reduce((total, { price }) => total + price, 0), members.map(({ n }) => n)]
      return members.length
        ? {
            key: g ?? null,
            count: members.length,
            sum,
            avg: sum / members.length,
            min: Math.min(...ns),
            max: Math.max(...ns),
          }
        : []
    })
    expect(groups(), where).to.eql(summaries)
    if (!watches) return
    ko.tasks.runEarly()
    const notices = watches[0].splice(0)
    const isSame = String(subject.shown) === String(ids(expected))
    // A watcher hears once if the window changed, and otherwise not at all.
    if (subject.shown && !deferUpdates) expect(notices.map(ids), where).to.eql(isSame ? [] : [ids(expected)])
    if (subject.shown && !isSame) expect(ids(notices.at(-1)), where).to.eql(ids(expected))
    subject.shown = ids(expected)
  }

  subjects.slice(2).forEach((subject) => toggle(subject))
  for (let step = 0; step < steps; step++) {
    random.pick([write, write, write, move, () => transact(0), () => transact(0), toggle])()
    for (const subject of subjects)
      if (subject.watches || random.chance(0.5)) check(subject, `seed ${seed}, step ${step}`)
  }
}

describe('Law 1: a view always equals filter, sort and slice, and an aggregate its recomputation', () => {
  for (const deferUpdates of [false, true]) {
    it(`over random writes, window moves, transactions and rollbacks${deferUpdates ? ', with deferUpdates' : ''}`, () => {
      for (let seed = 1; seed <= 12; seed++) simulate(seed, { keys: 30, steps: 150, deferUpdates })
    })
  }

  it('also when the order spans many blocks, and batches are large', () => {
    for (let seed = 1; seed <= 2; seed++) simulate(seed, { keys: 1500, steps: 40, deferUpdates: false })
  })

  it('also as one view grows and shrinks a document at a time', () => {
    const [random, { items }] = [randomness(5), makeItems()]
    const view = items.view({ sort: 'n', limit: 20 })
    watch(view)
    const order = range(3000, (id) => ({ id, n: random.next() }))
    for (const doc of order) items.insert(doc)
    order.sort((a, b) => a.n - b.n)
    for (const doc of order.splice(200, 2000)) items.remove(doc.id)
    for (let page = 1; page <= 50; page++)
      expect((view.page(page), view.docs())).to.eql(order.slice(page * 20 - 20, page * 20))
  })
})
