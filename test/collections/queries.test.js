import { expect } from 'chai'
import ko from 'knockout'
import { ids, makeItems, randomness, range, refuses, watch } from '../support/tools.js'

/** The values that match, in a plain collection and in an indexed twin, which must agree. */
function matching(values, condition, path = 'v') {
  const docs = values.map((v, id) => (v === undefined ? { id } : { id, v }))
  const [plain, indexed] = [{}, { indices: [path] }].map((options) =>
    ids(makeItems(docs, options).items.find({ [path]: condition })),
  )
  expect(indexed).to.eql(plain)
  return plain.map((id) => values[id])
}

const sorted = (values, sort, options) =>
  makeItems(values.map((v, id) => ({ id, v })))
    .items.find({}, { sort, ...options })
    .map(({ v }) => v)

describe('queries', () => {
  it('Law 2: an index changes speed, never an answer', () => {
    const values = ['x', false, 0, '0', '', null, undefined]
    const random = randomness(1)
    const twins = [{}, { indices: ['v'] }].map(
      (options) =>
        makeItems(
          values.map((v, id) => ({ id, v })),
          options,
        ).items,
    )
    const operands = values.slice(0, -1)
    const conditions = [
      ...['$eq', '$ne', '$gt', '$gte', '$lt', '$lte', '$contains', '$exists'].flatMap((name) =>
        operands.map((operand) => ({ [name]: operand })),
      ),
      ...['$in', '$nin', '$between', '$all', '$containsAny', '$containsNone'].flatMap((name) =>
        operands.flatMap((a) => operands.map((b) => ({ [name]: [a, b] }))),
      ),
    ]
    for (let update = 0; update <= 200; update++) {
      for (const v of update % 200 ? [random.pick(conditions)] : conditions)
        expect(twins[1].find({ v }), JSON.stringify(v)).to.eql(twins[0].find({ v }))
      const [id, v] = [random.below(values.length), random.pick(values)]
      for (const items of twins) items.update(id, { v })
    }
  })

  it('apply every operator on a field', () => {
    expect(matching([5, 15, 25], { $gte: 10, $lte: 20 })).to.eql([15])
    expect(matching([[5, 25], [15], [5]], { $gte: 10, $lte: 20 })).to.eql([[5, 25], [15]])
    expect(matching([[5, 25], [15], 10, 20, 21], { $between: [10, 20] })).to.eql([[15], 10, 20])
  })

  it('compare only within a type', () => {
    expect(matching([1, '1', '01', true, [1], 1n], { $in: [1] })).to.eql([1, [1], 1n])
    expect(matching([5, null, undefined, false, '', '5', NaN], { $lt: 6 })).to.eql([5])
    expect(matching(['10', '9', 10], { $gt: '5' })).to.eql(['9'])
    expect(matching([NaN, 0, Infinity], { $gte: NaN })).to.eql([NaN])
    expect(matching([2n ** 53n + 1n, 2n ** 53n, 2 ** 53], { $gt: 2 ** 53 })).to.eql([2n ** 53n + 1n])
    expect(matching([new Date(-5), new Date(5), 5, new Date(-8.64e15)], { $lt: new Date(5) })).to.eql([
      new Date(-5),
      new Date(-8.64e15),
    ])
  })

  it('find a Date by another of the same instant, and bytes by their content', () => {
    expect(matching([new Date(5), 5, new Date(6)], new Date(5))).to.eql([new Date(5)])
    expect(matching([new Uint8Array([1]), new Uint8Array([2]), new Blob([])], new Uint8Array([2]))).to.eql([
      new Uint8Array([2]),
    ])
  })

  it('find each of true, false, null and missing, and sort all four', () => {
    const values = [true, false, null, undefined]
    expect(
      [true, false, { $type: 'null' }, { $exists: false }].map((condition) => matching(values, condition)),
    ).to.eql(values.map((value) => [value]))
    const { items } = makeItems(
      values.map((done, id) => ({ id, done })),
      { indices: ['done'] },
    )
    expect([ids(items.find({}, { sort: 'done' })), ids(items.find({}, { sort: '-done' }))]).to.eql([
      [2, 3, 1, 0],
      [0, 1, 2, 3],
    ])
  })

  it("have LokiJS's operators", () => {
    const values = ['abc', ['a', 'b'], ['c'], { a: 1 }, 3, undefined]
    expect(matching(values, { $contains: ['a', 'b'] })).to.eql(['abc', ['a', 'b']])
    expect(matching(values, { $containsAny: ['a', 'z'] })).to.eql(['abc', ['a', 'b'], { a: 1 }])
    expect(matching(values, { $containsNone: ['a'] })).to.eql([['c'], 3, undefined])
    expect(matching(values, { $where: Array.isArray })).to.eql([['a', 'b'], ['c']])
    expect(
      ids(
        makeItems([
          { id: 1, a: 1, b: 1 },
          { id: 2, a: 1 },
        ]).items.find({ $where: (doc) => doc.a === doc.b }),
      ),
    ).to.eql([1])
  })

  it('match patterns without carrying a position over, and know $options and $type', () => {
    expect(matching(['aa', 'ab', 'b', 1], /a/g)).to.eql(['aa', 'ab'])
    expect(matching(['A b', 'Ab'], { $regex: '^a b # a comment', $options: 'ix' })).to.eql(['Ab'])
    expect([['int'], 'double', 18, 'number'].map(($type) => matching([1, 1.5, 2n], { $type }))).to.eql([
      [1],
      [1.5],
      [2n],
      [1, 1.5, 2n],
    ])
    expect(matching([5.5, 5n, -5, 4], { $mod: [4, 1] })).to.eql([5.5, 5n])
  })

  it('$search needs every word, is blind to case and accents, and is never a pattern', () => {
    const values = ['Grand Café', 'CAFE GRÜN', 'Cafe', 'Łódź Straße', 'a.*b', ['gr', 'cafe'], 5]
    expect(matching(values, { $search: ' cafe  gr' })).to.eql(['Grand Café', 'CAFE GRÜN', ['gr', 'cafe']])
    expect(
      [{ $search: 'lodz strasse' }, { $search: '.*' }, { $search: '(' }].map((condition) =>
        matching(values, condition),
      ),
    ).to.eql([['Łódź Straße'], ['a.*b'], []])
    expect(matching(values, { $search: '' })).to.eql(values)
    const { items } = makeItems([
      { id: 1, name: 'Old' },
      { id: 2, name: 'Old' },
    ])
    const found = (text) => ids(items.find({ name: { $search: text } }))
    expect(found('old')).to.eql([1, 2])
    items.update(1, { name: 'New' })
    items.remove(2)
    items.insert([
      { id: 3, name: 'Newer' },
      { id: 4, name: 'Older' },
    ])
    expect([found('old'), found('new')]).to.eql([[4], [1, 3]])
  })

  it('refuse what is wrong by name, even on an empty collection', () => {
    const { items } = makeItems()
    refuses(() => items.find({ a: { $gte: 1, $near: 1 } }), 'BAD_QUERY', '$near')
    refuses(() => items.view({ find: { $or: [{ $expr: 1 }] } }), 'BAD_QUERY', '$expr')
    refuses(() => items.count({ a: { $gt: undefined } }), 'BAD_QUERY', 'undefined')
    const conditions = [
      { $in: 1 },
      { $in: [undefined] },
      { $between: [1] },
      { $regex: '(' },
      { $regex: 1 },
      { $regex: 'a', $options: 'q' },
      { $options: 'i' },
      { $mod: [0, 1] },
      { $size: -1 },
      { $type: 'text' },
      { $not: 1 },
      { $elemMatch: 1 },
      { $where: 'true' },
      { $search: /a/ },
      { $eq: /a/ },
      () => 1,
      new Map(),
    ]
    for (const a of conditions) refuses(() => items.find({ a }), 'BAD_QUERY')
    for (const find of ['a', [], null, { $or: [] }, { $and: {} }])
      refuses(() => items.find(find), 'BAD_QUERY')
    for (const options of [
      { limit: -1 },
      { offset: 1.5 },
      { sort: { a: 2 } },
      { sort: 3 },
      { collation: 'en' },
      { collation: { locale: '!' } },
    ])
      refuses(() => items.find({}, options), 'BAD_QUERY')
    refuses(() => items.find({}, { skip: 1 }), 'UNKNOWN_NAME', 'offset')
    const loop = {}
    loop.$and = [loop]
    for (const find of [loop, { a: range(200).reduce((inner) => [inner], 1) }])
      refuses(() => items.find(find), 'LIMIT', '100')
  })

  it('are tracked in a computed: `get` and `row` by their key alone', () => {
    const { items } = makeItems([{ id: 1, n: 1 }])
    let runs = 0
    const [doc, row, count] = [() => (runs++, items.get(2)), () => items.row(2), () => items.count()].map(
      (read) => watch(ko.pureComputed(read)),
    )
    items.update(1, { n: 2 })
    items.insert({ id: 2, n: 1 })
    items.update(2, { n: 2 })
    items.remove(2)
    expect([doc.map((each) => each?.n), row.map((each) => each?.$key), count, runs]).to.eql([
      [1, 2, undefined],
      [2, undefined],
      [2, 1],
      4,
    ])
  })
})

describe("where mingo departs from MongoDB's manual", () => {
  it('an embedded document equals only one with its fields in the same order', () => {
    expect(
      matching(
        [
          { a: 1, b: 2 },
          { b: 2, a: 1 },
        ],
        { a: 1, b: 2 },
      ),
    ).to.have.length(1)
  })

  it('$gte and $lte null match null and missing', () => {
    for (const name of ['$gte', '$lte'])
      expect(matching([null, undefined, 0], { [name]: null })).to.eql([null, undefined])
  })

  it('null matches a field that one object in an array lacks', () => {
    expect(matching([[{ a: 1 }, {}], [{ a: 1 }], [], 3], null, 'v.a')).to.eql([[{ a: 1 }, {}], 3])
  })

  it('$type, $mod and $in look at the items of an array, and $all takes a single value', () => {
    expect(matching([['a'], [1]], { $type: 'string' })).to.eql([['a']])
    expect(matching([[1, 2], [1], null, '2', false], { $mod: [2, 0] })).to.eql([[1, 2]])
    expect(matching([[1, 2], [[1, 2]], [1]], { $in: [[1, 2]] })).to.eql([[1, 2], [[1, 2]]])
    expect(matching([1, [1], 2], { $all: [1] })).to.eql([1, [1]])
  })

  it('$size and $elemMatch ask about each array at the end of a path, not a list of them', () => {
    expect(matching([[{ a: [1, 2] }], [{ a: 1 }, { a: 2 }]], { $size: 2 }, 'v.a')).to.eql([[{ a: [1, 2] }]])
    expect(matching([[{ a: [1] }], [{ a: 1 }]], { $elemMatch: { $eq: 1 } }, 'v.a')).to.eql([[{ a: [1] }]])
  })

  it('an array sorts by its least item going up and its greatest going down, and an empty one below null', () => {
    const values = [[1, 9], 5, [], null]
    expect([sorted(values, 'v'), sorted(values, '-v')]).to.eql([
      [[], null, [1, 9], 5],
      [[1, 9], 5, null, []],
    ])
  })
})

describe('sorting', () => {
  it('orders types as MongoDB does, and strings by code unit', () => {
    const values = [
      null,
      NaN,
      -Infinity,
      1,
      2n,
      'B',
      'a',
      'é',
      { a: 1 },
      { b: 1 },
      [[1]],
      new Uint8Array(1),
      false,
      true,
      new Date(0),
    ]
    expect(sorted([...values].reverse(), 'v')).to.eql(values)
  })

  it('takes a list or an object, and breaks ties by key, ascending', () => {
    const { items } = makeItems([
      { id: 'a', x: 1, y: 1 },
      { id: 2, x: 1, y: 1 },
      { id: 3, x: 1, y: 0 },
      { id: 1, x: 2, y: 5 },
    ])
    for (const sort of [['-x', 'y'], { x: -1, y: 1 }])
      expect(ids(items.find({}, { sort }))).to.eql([1, 3, 2, 'a'])
    expect([
      ids(items.find({}, { sort: '-y', offset: 1, limit: 2 })),
      items.findOne({ x: 1 }).id,
      items.findOne({ x: 9 }),
    ]).to.eql([[2, 'a'], 2, undefined])
  })

  it('follows a collation, also as documents arrive', () => {
    const { items } = makeItems(['Zoo', 'apple', 'Éclair', 'banana'].map((id) => ({ id })))
    const seen = watch(items.view({ sort: 'id', collation: { locale: 'en' } }))
    items.insert({ id: 'Cherry' })
    expect(ids(seen[0])).to.eql(['apple', 'banana', 'Cherry', 'Éclair', 'Zoo'])
    expect(sorted(['10', '9'], 'v', { collation: { locale: 'en', numeric: true } })).to.eql(['9', '10'])
  })

  it('puts a document without an address first when ascending', () => {
    for (const indices of [[], ['address.city']]) {
      const { items } = makeItems(
        [{ id: 1, address: { city: 'B' } }, { id: 2 }, { id: 3, address: { city: 'A' } }],
        { indices },
      )
      expect(['address.city', '-address.city'].map((sort) => ids(items.find({}, { sort })))).to.eql([
        [2, 3, 1],
        [1, 3, 2],
      ])
    }
  })
})

describe('the planner', () => {
  const open = () =>
    makeItems(
      range(2000, (id) => ({
        id,
        half: id % 2,
        rare: id % 200,
        rank: (id * 7) % 2000,
        tags: [`t${id % 100}`],
        parts: [{ n: id % 50 }],
        free: id,
      })),
      { indices: ['half', 'rare', 'rank', 'tags', 'parts.n'] },
    ).items

  it('picks the most selective index, wherever its condition stands', () => {
    const items = open()
    const plans = [
      [{ half: 1, rare: 1 }, 'rare', 10],
      [{ rare: 1, half: 1 }, 'rare', 10],
      [{ half: 1, $and: [{ free: { $gt: 0 } }, { $and: [{ rare: { $in: [1, 3] } }] }] }, 'rare', 20],
      [{ half: 1, rank: { $gt: 10, $lt: 15 } }, 'rank', 4],
      [{ rank: { $between: [10, 14] } }, 'rank', 5],
      [{ half: 1, $or: [{ rare: 1 }, { tags: 't3' }] }, 'rare, tags', 30],
      [{ half: 1, tags: { $all: ['t3'] } }, 'tags', 20],
      [{ parts: { $elemMatch: { n: 3 } } }, 'parts.n', 40],
      [{ half: 1, id: { $in: [1, 2] } }, 'id', 2],
      [{ free: 1 }, null, 2000],
    ]
    for (const [find, index, examined] of plans)
      expect(items.explain(find), JSON.stringify(find)).to.include({ index, examined })
  })

  it('uses an index for order when that saves a sort', () => {
    const items = open()
    expect(items.explain({}, { sort: '-rank', limit: 5 })).to.eql({
      index: 'rank',
      order: 'rank',
      examined: 5,
      returned: 5,
    })
    expect(items.explain({ half: 1 }, { sort: 'rank', limit: 5 })).to.include({ order: 'rank', examined: 10 })
    expect(items.explain({ rare: 1 }, { sort: 'rank', limit: 5 })).to.include({ index: 'rare', order: null })
    expect(items.explain({}, { sort: 'free', limit: 5 })).to.include({ order: null, examined: 2000 })
  })

  it('looks at pending writes, and merges them when there are a thousand', () => {
    const items = open()
    items.find({ rare: 1 })
    items.updateWhere({ free: { $lt: 3 } }, { rare: 500 })
    expect(items.explain({ rare: 500 })).to.include({ examined: 3, returned: 3 })
    items.updateWhere({ free: { $gte: 1000 } }, { rare: 600 })
    expect(items.explain({ rare: 500 })).to.include({ examined: 3, returned: 3 })
    items.updateWhere({}, { rare: 700 })
    expect([items.count({ rare: 500 }), items.count({ rare: 700 })]).to.eql([0, 2000])
  })
})
