import { expect } from 'chai'
import ko from 'knockout'
import { collection } from 'knockout-depot/collections'
import * as v from 'valibot'
import { z } from 'zod'
import { eventsOf, ids, makeItems, range, refuses, watch } from '../support/tools.js'

const nested = (levels) => range(levels - 1).reduce((inner) => ({ a: inner }), { a: 1 })

describe('writes', () => {
  it('insert and upsert return what was stored, and tell 1 from "1"', () => {
    const { items } = makeItems()
    expect(items.insert([{ id: 1 }, { id: '1' }])).to.eql([{ id: 1 }, { id: '1' }])
    expect(items.upsert([{ id: 1, a: 1 }, { id: 2 }, { id: 1, b: 1 }])).to.have.length(3)
    expect(items.find()).to.eql([{ id: 1, b: 1 }, { id: 2 }, { id: '1' }])
    const made = items.insert({ a: 1 })
    expect([typeof made.id, items.get(made.id)]).to.eql(['string', made])
  })

  it('refuse a missing, repeated, edited or ill-typed key', () => {
    const { items } = makeItems([{ id: 1 }])
    refuses(() => items.upsert({ _id: 'a' }), 'BAD_KEY', "key: '_id'")
    refuses(() => items.replace([{}]), 'BAD_KEY', 'no key "id"')
    for (const id of [NaN, {}, true, 1n]) refuses(() => items.insert({ id }), 'BAD_KEY')
    refuses(() => items.insert([{ id: 2 }, { id: 1 }]), 'DUPLICATE_KEY', 'Document 2 of 2', 'upsert')
    refuses(() => items.insert([{ id: 2 }, { id: 2 }]), 'DUPLICATE_KEY')
    refuses(() => items.replace([{ id: 2 }, { id: 2 }]), 'DUPLICATE_KEY')
    refuses(() => items.update(1, { id: 2 }), 'BAD_KEY', 'edited')
    refuses(() => items.update('1', {}), 'NOT_FOUND', '"1"')
    refuses(() => items.remove({ id: 1 }), 'BAD_KEY')
    expect(items.find()).to.eql([{ id: 1 }])
  })

  it('update by a patch of fields and dot paths, or by a function', () => {
    const { items } = makeItems([{ id: 1, a: 1, b: { c: 1, d: 1 }, list: [1, { x: 1 }], none: null }])
    expect(
      items.update(1, {
        a: undefined,
        'b.c': 2,
        'b.d': undefined,
        'e.f': ko.observable(3),
        'list.1.x': 2,
        'list.2': 3,
        'none.x': 1,
        'gone.x': undefined,
      }),
    ).to.eql({
      id: 1,
      b: { c: 2 },
      e: { f: 3 },
      list: [1, { x: 2 }, 3],
      none: { x: 1 },
    })
    expect(items.update(1, (doc) => ({ n: doc.b.c }))).to.eql({ id: 1, n: 2 })
    refuses(() => items.update(1, { 'n.x': 1 }), 'BAD_DOCUMENT', '"n.x"')
    refuses(() => items.update(1, () => {}), 'BAD_ARGUMENT', 'new document')
    refuses(() => items.update(1, { n: { $set: 1 } }), 'BAD_ARGUMENT', '$set')
  })

  it('update and remove by query, count what changed, and never take a forgotten query for all', () => {
    const { items } = makeItems(range(6, (id) => ({ id, n: id % 2 })))
    expect([
      items.updateWhere({ id: { $lt: 4 } }, { n: 1 }),
      items.removeWhere({ n: 0 }),
      items.remove([0, 0, 99]),
    ]).to.eql([2, 1, 1])
    refuses(() => items.removeWhere(), 'BAD_QUERY')
    refuses(() => items.removeWhere({ n: undefined }), 'BAD_QUERY', '"n"', 'undefined')
    expect([items.clear(), items.count()]).to.eql([4, 0])
  })

  it('replace the whole or a part, and equal documents cause no change', () => {
    const { store, items } = makeItems([
      { id: 1, g: 'a', at: new Date(1) },
      { id: 2, g: 'a' },
      { id: 3, g: 'b' },
    ])
    const commits = eventsOf(store, 'commit')
    items.replace(
      [
        { at: new Date(1), g: 'a', id: 1 },
        { id: 4, g: 'a' },
      ],
      { g: 'a' },
    )
    items.replace(items.find())
    expect([ids(items.find()), commits.map(({ changes }) => changes.map(({ key }) => key))]).to.eql([
      [1, 3, 4],
      [[4, 2]],
    ])
    refuses(() => items.replace({ id: 1 }), 'BAD_ARGUMENT')
  })

  it('keep every supported type of value', () => {
    const doc = {
      id: 1,
      at: new Date(5),
      big: 2n ** 70n,
      nan: NaN,
      low: -Infinity,
      blob: new Blob(['x']),
      floats: new Float32Array([1.5]),
      list: [null, [{}]],
    }
    expect(makeItems([doc]).items.get(1)).to.eql(doc)
  })

  it('take an old view model as plain data, and a row as its document', () => {
    function Person() {
      this.id = 1
      this.name = ko.observable('Ann')
      this.pets = ko.observableArray([{ name: ko.observable('Rex') }])
      this.title = ko.computed(() => this.name())
      this.save = () => {}
    }
    const { items } = makeItems([new Person()])
    expect(items.get(1)).to.eql({ id: 1, name: 'Ann', pets: [{ name: 'Rex' }] })
    expect(items.update(1, Object.assign(new Person(), { __ko_mapping__: {} }))).to.have.all.keys(
      'id',
      'name',
      'pets',
    )
    expect(makeItems([items.row(1)]).items.get(1)).to.eql(items.get(1))
  })

  it('refuse other values, cycles and deep nesting, with the path', () => {
    const { items } = makeItems()
    const loop = { a: [{}] }
    loop.a[0].back = loop
    refuses(
      () => items.insert([{}, { a: [{ b: new Map() }] }]),
      'BAD_DOCUMENT',
      'Document 2 of 2',
      'a Map',
      '"a.0.b"',
    )
    for (const value of [Symbol(), /x/, new Date(NaN), Promise.resolve()])
      refuses(() => items.insert({ value }), 'BAD_DOCUMENT', '"value"')
    for (const value of [3, null, [[]], new Date()])
      refuses(() => items.insert(value), 'BAD_DOCUMENT', 'must be an object')
    refuses(() => items.insert(loop), 'BAD_DOCUMENT', 'cycle', '"a.0.back"')
    refuses(() => items.insert(nested(101)), 'LIMIT', '100')
    expect(items.count()).to.equal(0)
    const { id } = items.insert(nested(100))
    refuses(() => items.update(id, { b: nested(100) }), 'LIMIT')
    refuses(() => items.update(id, { [range(101).join('.')]: 1 }), 'LIMIT')
  })

  it('treat __proto__ and constructor as data', () => {
    const { items } = makeItems(
      [JSON.parse('{"id":"__proto__","__proto__":{"x":1}}'), { id: 'constructor' }],
      { indices: ['constructor', '__proto__.x'] },
    )
    items.update('constructor', { 'constructor.prototype.polluted': 1, '__proto__.polluted': 1 })
    expect({}.polluted).to.equal(undefined)
    expect(JSON.stringify(items.get('constructor'))).to.equal(
      '{"id":"constructor","constructor":{"prototype":{"polluted":1}},"__proto__":{"polluted":1}}',
    )
    expect([
      ids(items.find({ '__proto__.x': 1 })),
      ids(items.find({ constructor: null })),
      items.count({ toString: { $exists: true } }),
    ]).to.eql([['__proto__'], ['__proto__'], 0])
    expect(ids(items.find(JSON.parse('{"__proto__":{"x":1}}'), { sort: 'constructor' }))).to.eql([
      '__proto__',
    ])
    expect([items.row('__proto__').__proto__(), items.row('__proto__').constructor()]).to.eql([
      { x: 1 },
      undefined,
    ])
  })

  it("Law 4: the caller's objects are never changed or frozen, and documents come back frozen and bare", () => {
    const input = { meta: { tags: ['a'] }, at: new Date(1), bytes: new Uint8Array([1]) }
    const { items } = makeItems([], { indices: ['at'] })
    const { id } = items.insert(input)
    expect([Object.keys(input), Object.isFrozen(input), Object.isFrozen(input.meta.tags)]).to.eql([
      ['meta', 'at', 'bytes'],
      false,
      false,
    ])
    const view = items.view()
    for (const doc of [
      input,
      items.get(id),
      items.find()[0],
      view.docs()[0],
      view()[0].$doc(),
      { at: view()[0].at(), bytes: view()[0].bytes() },
    ]) {
      doc.at.setTime(9)
      doc.bytes[0] = 9
    }
    const doc = items.findOne({ at: new Date(1) })
    expect(doc).to.eql({ id, meta: { tags: ['a'] }, at: new Date(1), bytes: new Uint8Array([1]) })
    expect([doc, doc.meta, doc.meta.tags].every(Object.isFrozen)).to.equal(true)
  })

  it('take one frozen object into two collections', () => {
    const frozen = Object.freeze({ name: 'x' })
    expect([makeItems([frozen]).items.count(), makeItems([frozen]).items.count(), frozen]).to.eql([
      1,
      1,
      { name: 'x' },
    ])
  })

  it('refuse a bad definition', () => {
    refuses(() => collection({ indexes: [] }), 'UNKNOWN_NAME', 'indices')
    for (const options of [{ key: 'a.b' }, { indices: 'a' }, { fields: { a: 'float' } }, { schema: {} }])
      refuses(() => collection(options), 'BAD_ARGUMENT')
  })
})

describe('unique indexes', () => {
  const open = (docs) => makeItems(docs, { unique: ['login.email'] })
  const user = (id, email) => ({ id, login: { email } })

  it('Law 3: a batch whose third document repeats a value stores nothing, and the error names field, value and position', () => {
    const { store, items } = open()
    const [commits, seen] = [eventsOf(store, 'commit'), watch(items.view())]
    refuses(
      () => items.insert([user(1, 'a'), user(2, 'b'), user(3, 'a')]),
      'NOT_UNIQUE',
      'login.email',
      '"a"',
      'Document 3 of 3',
    )
    expect([items.count(), commits, seen]).to.eql([0, [], []])
    expect(items.insert([user(1, 'a'), user(2, 'b')])).to.have.length(2)
  })

  it('tell types apart, leave null alone, see into arrays, and let two documents swap', () => {
    const { items } = open([
      user(1, 1),
      user(2, '1'),
      user(3, null),
      user(4, null),
      { id: 5 },
      user(6, ['x', 'x']),
      user(7, new Date(1)),
    ])
    for (const email of [1n, 'x', new Date(1), ['y', '1']])
      refuses(() => items.insert(user(9, email)), 'NOT_UNIQUE')
    refuses(() => items.update(1, { 'login.email': '1' }), 'NOT_UNIQUE')
    items.upsert([user(1, '1'), user(2, 1)])
    items.remove(6)
    expect(items.insert(user(9, 'x')).id).to.equal(9)
  })
})

const schemas = {
  zod: z.object({
    name: z.string().min(1),
    pet: z.object({ age: z.number().min(0) }).optional(),
    rating: z.number().default(3),
  }),
  valibot: v.object({
    name: v.pipe(v.string(), v.minLength(1)),
    pet: v.optional(v.object({ age: v.pipe(v.number(), v.minValue(0)) })),
    rating: v.optional(v.number(), 3),
  }),
}

for (const [library, schema] of Object.entries(schemas)) {
  describe(`a ${library} schema`, () => {
    it('gives its defaults, keeps the key, and refuses with the path', () => {
      const { items } = makeItems([{ id: 1, name: 'Ann' }], { schema })
      expect(items.get(1)).to.eql({ id: 1, name: 'Ann', rating: 3 })
      refuses(
        () => items.insert([{ name: 'Bob' }, { name: 'Cy', pet: { age: -1 } }]),
        'SCHEMA',
        'Document 2 of 2',
        'pet.age',
      )
      refuses(() => items.updateWhere({}, { name: '' }), 'SCHEMA', 'name')
      expect(items.find()).to.eql([{ id: 1, name: 'Ann', rating: 3 }])
    })
  })
}

it('an asynchronous schema is refused', () => {
  refuses(
    () => makeItems([{}], { schema: z.object({}).refine(async () => true) }),
    'BAD_ARGUMENT',
    'synchronous',
  )
})
