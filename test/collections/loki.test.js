import { expect } from 'chai'
import ko from 'knockout'
import { history } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { mirrorLoki } from 'knockout-depot/loki'
import Loki from 'lokijs'
import {
  eventsOf,
  ids,
  makeItems,
  makeStore,
  nextTask,
  randomness,
  range,
  refuses,
  watch,
} from '../support/tools.js'

const plain = (loki) =>
  loki
    .find()
    .map((doc) =>
      Object.fromEntries(Object.entries(doc).filter(([name]) => name !== '$loki' && name !== 'meta')),
    )

function open(
  lokiOptions,
  { options, stored = [], loki = new Loki('app').addCollection('items', lokiOptions) } = {},
) {
  const store = makeStore(
    { collections: { items: collection(options) } },
    { initial: { collections: { items: stored } }, plugins: { history: history() } },
  )
  const { items } = store.collections
  return { store, items, loki, link: mirrorLoki(loki, items) }
}

describe('mirrorLoki', () => {
  for (const lokiOptions of [
    { indices: ['n'], unique: ['id'] },
    { clone: true },
    { disableMeta: true, disableFreeze: false },
  ]) {
    it(`keeps both sides and a DynamicView equal through random writes, with ${JSON.stringify(lokiOptions)}`, async () => {
      const [random, { store, items, loki }] = [randomness(2), open(lokiOptions)]
      const view = loki.addDynamicView('large').applyFind({ n: { $gt: 4 } })
      let lastId = 0
      const fresh = () => ({ id: ++lastId, n: random.below(10) })
      const theirs = () => loki.findOne({ id: random.pick(items.find()).id })
      const WRITES = [
        () => loki.insert(fresh()),
        () => loki.insert(range(3, fresh)),
        () => loki.update({ ...theirs(), n: random.below(10) }),
        () => loki.remove(theirs()),
        () => loki.findAndRemove({ n: random.below(10) }),
        () => random.chance(0.2) && loki.clear(),
        () => items.insert(range(2, fresh)),
        () => items.updateWhere({ n: random.below(10) }, { $inc: { n: 1 }, $set: { 'deep.x': 1 } }),
        () => items.removeWhere({ n: random.below(10) }),
        () => store.plugins.history.undo(),
      ]
      for (let step = 0; step < 300; step++) {
        ;(items.count() ? random.pick(WRITES) : WRITES[0])()
        await nextTask()
        expect(plain(loki), `step ${step}`).to.have.deep.members(items.find())
        expect(ids(view.data()), `step ${step}`).to.have.members(ids(items.find({ n: { $gt: 4 } })))
      }
    })
  }

  it("gives keys to the app's documents, keeps their objects, and echoes nothing", () => {
    const { store, items, loki } = open()
    const commits = eventsOf(store, 'commit')
    const doc = loki.insert({ name: 'a' })
    items.update(doc.id, { name: 'b' })
    expect([doc.name, items.find(), commits.length]).to.eql(['b', [{ name: 'b', id: doc.id }], 2])
  })

  it('keeps an edit that is under way while another field changes on our side', () => {
    const { items, loki } = open()
    const doc = loki.insert({ id: 1, title: 'a' })
    doc.title = 'b'
    items.update(1, { n: 1 })
    loki.update(doc)
    expect([items.find(), plain(loki)]).to.eql(range(2, () => [{ id: 1, title: 'b', n: 1 }]))
  })

  it('puts LokiJS back when the collection refuses, and reports what LokiJS refuses', async () => {
    const { store, items, loki } = open({ unique: ['code'] }, { options: { unique: ['name'] } })
    const errors = eventsOf(store, 'error')
    loki.insert([
      { id: 1, name: 'a', code: 1 },
      { id: 2, name: 'b', code: 2 },
    ])
    refuses(() => loki.insert({ id: 3, name: 'a' }), 'NOT_UNIQUE')
    items.upsert([
      { id: 1, name: 'a', code: 2 },
      { id: 2, name: 'b', code: 1 },
    ])
    expect([plain(loki), errors]).to.satisfy(
      ([docs]) => docs.length === 2 && loki.by('code', 2).id === 1 && !errors.length,
    )
    expect(() =>
      loki.insert([
        { id: 4, name: 'd', code: 4 },
        { id: 5, name: 'e', code: 4 },
      ]),
    ).to.throw('Duplicate')
    await nextTask()
    items.insert({ id: 6, code: 1 })
    expect([ids(items.find()), errors.map(({ error }) => error.code)]).to.eql([[1, 2, 4, 6], ['NOT_UNIQUE']])
  })

  it('takes over a database that its adapter has loaded, and later lets the stored documents win', async () => {
    const adapter = new Loki.LokiMemoryAdapter()
    const old = new Loki('app', { adapter })
    old.addCollection('items').insert([{ id: 1, n: 1 }, { id: 2, n: 2 }, { n: 3 }])
    await new Promise((done) => old.saveDatabase(done))
    const load = async () => {
      const db = new Loki('app', { adapter })
      await new Promise((done) => db.loadDatabase({}, done))
      return db.getCollection('items')
    }
    const first = open({}, { loki: await load() })
    const later = open({}, { loki: await load(), stored: [{ id: 1, n: 9 }] })
    expect([
      first.items.distinct('n'),
      later.items.distinct('n'),
      plain(later.loki).map(({ n }) => n),
    ]).to.eql([
      [1, 2, 3],
      [3, 9],
      [9, 3],
    ])
    later.link.dispose()
    later.loki.clear()
    expect(later.items.count()).to.equal(2)
  })
})

describe('the operators that only LokiJS has', () => {
  const values = [
    1,
    '1',
    2.5,
    10,
    '10',
    'abc',
    '',
    'b',
    null,
    undefined,
    true,
    NaN,
    [1],
    new Date(5),
    { a: 1 },
  ]
  const docs = values.map((v, id) => ({ id, v, list: [{ v }, { v: 'abc' }] }))
  const table = { 1: 'one', abc: undefined, b: 0 }
  const conditions = {
    $aeq: [1, '10', null],
    $dteq: [new Date(5), 1],
    $jgt: [2, 'a'],
    $jgte: [10],
    $jlt: ['10', 2],
    $jlte: [1],
    $jbetween: [
      [1, 3],
      ['a', 'b'],
    ],
    $inSet: [new Set([1, 'abc', null])],
    $keyin: [table],
    $nkeyin: [table],
    $definedin: [table],
    $undefinedin: [table],
    $containsString: ['b', '1'],
    $finite: [true, false],
    $len: [2, { $gt: 1 }],
  }

  for (const [name, operands] of Object.entries(conditions)) {
    it(`${name} finds what LokiJS finds, with and without an index`, () => {
      const loki = new Loki().addCollection('items')
      loki.insert(structuredClone(docs))
      for (const indices of [[], ['v']]) {
        const { items } = makeItems(docs, { indices })
        for (const find of operands.flatMap((operand) =>
          ['v', 'list.v'].map((path) => ({ [path]: { [name]: operand } })),
        ))
          expect(ids(items.find(find)), JSON.stringify(find)).to.eql(ids(loki.find(find)))
        expect(items.count({ v: { [name]: operands[0] } })).to.be.within(1, docs.length - 1)
      }
    })
  }

  it('follow an observable in a view, refuse a wrong operand, and survive any value', () => {
    const { items } = makeItems([
      { id: 1, v: 'a' },
      { id: 2, v: 2n },
    ])
    const chosen = ko.observable(new Set(['a']))
    const view = items.view({ find: { v: { $inSet: chosen } } })
    const seen = watch(view)
    chosen(new Set([2n]))
    expect(seen.map(ids)).to.eql([[2]])
    expect(items.count({ v: { $finite: true } })).to.equal(0)
    for (const condition of [
      { $inSet: 'a' },
      { $keyin: 1 },
      { $jbetween: [1] },
      { $len: { $gt: 1, $lt: 3 } },
      { $finite: 1 },
    ])
      refuses(() => items.find({ v: condition }), 'BAD_QUERY', Object.keys(condition)[0])
  })
})
