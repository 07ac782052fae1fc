import { expect } from 'chai'
import { createPlugin } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { update } from 'mingo/updater'
import * as v from 'valibot'
import { z } from 'zod'
import { ids, isObservableArray, makeItems, makeStore, randomness, range, refuses } from '../support/tools.js'

describe('update operators', () => {
  it('agree with mingo over random updates', () => {
    const random = randomness(1)
    const small = () => random.below(4)
    const list = () => range(random.below(5), small)
    const [number, array] = [
      () => random.pick(['n', 'o.n', 'none', 'o.none']),
      () => random.pick(['list', 'o.list']),
    ]
    const UPDATES = [
      () => ({
        $set: { [random.pick(['n', 'o.n', 'x.y.z', 'objects.0.k'])]: random.pick([1, 'a', [1], { k: 1 }]) },
      }),
      () => ({ $unset: { [random.pick(['n', 'o.n', 'none.x', 'objects.1'])]: '' } }),
      () => ({ [random.pick(['$inc', '$mul', '$min', '$max'])]: { [number()]: small() } }),
      () => ({ $rename: { [number()]: random.pick(['m', 'o.m']) } }),
      () => ({ $push: { [array()]: small() } }),
      () => ({
        $push: { [array()]: { $each: list(), $position: small() - 1, $slice: random.pick([-2, 0, 2, 9]) } },
      }),
      () => ({ $push: { [array()]: { $each: list(), $sort: random.pick([1, -1]) } } }),
      () => ({ $push: { objects: { $each: [{ k: 2.5 }], $sort: { k: -1 } } } }),
      () => ({ $addToSet: { objects: { $each: [{ k: small() }, { k: small() }] } } }),
      () => ({ $pull: { [array()]: random.pick([small(), { $gt: small() }, { $in: list() }]) } }),
      () => ({ $pull: { objects: { k: { $lte: small() } } } }),
      () => ({ $pullAll: { [array()]: list() } }),
      () => ({ $pop: { [array()]: random.pick([1, -1]) } }),
    ]
    const { items } = makeItems()
    for (let round = 0; round < 1500; round++) {
      const doc = {
        id: 1,
        n: small(),
        list: list(),
        o: { n: small(), list: list() },
        objects: [{ k: 1 }, { k: 3 }],
      }
      const change = random.pick(UPDATES)()
      items.upsert(doc)
      const about = JSON.stringify([doc, change])
      update(doc, change)
      expect(items.update(1, change), about).to.eql(doc)
    }
  })

  it("follow MongoDB's manual where mingo departs from it, or has nothing to say", () => {
    const { items } = makeItems([{ id: 1, list: [1, 1], big: 1n }])
    const doc = items.update(1, {
      $addToSet: { list: 2 },
      $push: { made: 1 },
      $inc: { big: 2 },
      $currentDate: { at: true },
    })
    expect([doc.list, doc.made, doc.big, doc.at instanceof Date, Object.isFrozen(doc.made)]).to.eql([
      [1, 1, 2],
      [1],
      3n,
      true,
      true,
    ])
    expect(items.update(1, { $set: { 'made.2': 3 } }).made).to.eql([1, null, 3])
  })

  it('are refused where they have no meaning, and change nothing', () => {
    const { items } = makeItems([{ id: 1, n: 1, text: 'a' }])
    for (const [change, word] of [
      [{ n: { $inc: 1 } }, '$inc'],
      [{ $inc: { text: 1 } }, 'numbers'],
      [{ $push: { n: 1 } }, 'array'],
      [{ $set: { n: 2 }, $inc: { n: 1 } }, 'overlap'],
      [{ $set: { n: 2 }, text: 'b' }, '"text"'],
      [{ $setOnInsert: { n: 2 } }, '$setOnInsert'],
      [{ $set: { 'list.$.n': 2 } }, 'plain path'],
      [() => ({ $set: { n: 2 } }), '$set'],
    ])
      refuses(() => items.update(1, change), 'BAD_ARGUMENT', word)
    refuses(() => items.upsert({ id: 1 }, { $set: { n: 2 } }), 'BAD_ARGUMENT', 'update')
    refuses(() => items.upsert({ id: 1, $set: { n: 2 } }), 'BAD_ARGUMENT', '$set')
    refuses(() => items.update(1, { $inc: { id: 1 } }), 'BAD_KEY')
    expect(items.find()).to.eql([{ id: 1, n: 1, text: 'a' }])
  })
})

describe('a schema', () => {
  const SCHEMAS = {
    zod: z.object({
      text: z.string().trim(),
      address: z.object({ city: z.string().trim() }),
      tags: z.array(z.object({ name: z.string() })),
    }),
    valibot: v.object({
      text: v.pipe(v.string(), v.trim()),
      address: v.object({ city: v.pipe(v.string(), v.trim()) }),
      tags: v.array(v.object({ name: v.string() })),
    }),
  }
  for (const [name, schema] of Object.entries(SCHEMAS)) {
    it(`Law 11: of ${name} changes only what was edited, at every depth`, () => {
      const store = makeStore(
        { collections: { items: collection({ schema }) } },
        { plugins: { host: createPlugin((api) => ({ api })) } },
      )
      const { items } = store.collections
      const after = {
        id: 1,
        text: 'a',
        address: { city: ' x ', geo: [1, 2] },
        tags: [
          { name: 'a', by: 1 },
          { name: 'b', by: 2 },
        ],
      }
      store.plugins.host.apply([{ collection: 'items', key: 1, after }], 'remote')
      expect(items.update(1, { text: ' b ' })).to.eql({ ...after, text: 'b' })
      items.update(1, { 'address.city': ' y ', 'tags.1.name': 'c' })
      items.update(1, { $pop: { tags: -1 } })
      items.row(1).$at('address.geo')([3, 4])
      expect(items.get(1)).to.eql({
        id: 1,
        text: 'b',
        address: { city: 'y', geo: [3, 4] },
        tags: [{ name: 'c', by: 2 }],
      })
      items.row(1).text(5)
      expect(items.row(1).text.error()).to.match(/^Invalid/)
    })
  }
})

describe('queries', () => {
  it('do not look into an array that is named by its position', () => {
    for (const indices of [[], ['grid.0']]) {
      const { items } = makeItems(
        [
          {
            id: 1,
            grid: [
              [1, 2],
              [6, 4],
            ],
          },
          { id: 2, grid: [2] },
        ],
        { indices },
      )
      expect(
        [{ 'grid.0': 2 }, { 'grid.0': [1, 2] }, { grid: { $elemMatch: { 0: { $gt: 5 } } } }].map((find) =>
          ids(items.find(find)),
        ),
      ).to.eql([[2], [1], [1]])
      refuses(() => items.find({ grid: { $all: [{ $gt: 4 }] } }), 'BAD_QUERY', '$all')
      refuses(() => items.find({}, { sort: { $natural: -1 } }), 'BAD_QUERY', '$natural')
    }
  })

  it('list distinct values in order', () => {
    const { items } = makeItems([{ a: ['y', 1] }, { a: 'x', b: 1 }, { a: null }, { a: 1 }, {}])
    expect([items.distinct('a'), items.distinct('a', { b: 1 })]).to.eql([[null, 1, 'x', 'y'], ['x']])
  })

  it('give views that pass for observable arrays, and refuse to change', () => {
    const view = makeItems([{ id: 1 }]).items.view()
    expect(isObservableArray(view)).to.equal(true)
    for (const method of ['push', 'remove', 'splice', 'sort', 'destroyAll'])
      refuses(() => view[method](), 'READ_ONLY', method)
  })
})
