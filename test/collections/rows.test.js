import { expect } from 'chai'
import ko from 'knockout'
import { z } from 'zod'
import { makeItems, range, refuses, watch } from '../support/tools.js'

describe('rows', () => {
  it('read and write through, and notify only for their own field', () => {
    const { items } = makeItems([{ id: 1, name: 'a', address: { city: 'X' }, tags: ['t'] }])
    const row = items.row(1)
    const [names, cities, tags, docs] = [row.name, row.$at('address.city'), row.tags, row.$doc].map(watch)
    row.name('b')
    row.$at('address.city')('Y')
    items.upsert({ ...structuredClone(items.get(1)), extra: 1 })
    expect([names, cities, tags, docs.length, row.$key]).to.eql([['b'], ['Y'], [], 3, 1])
    expect([row.name === row.name, items.view()()[0] === row, ko.isWriteableObservable(row.name)]).to.eql([
      true,
      true,
      true,
    ])
    refuses(() => (row.name = 'c'), 'READ_ONLY', 'row.name')
    refuses(() => (row.note = 'c'), 'READ_ONLY', "collection's fields")
    refuses(() => row.id(2), 'BAD_KEY')
  })

  it('have the fields that another document has, or that `fields` names', () => {
    const row = makeItems([{ id: 1 }, { id: 2, note: 'x' }], { fields: { rating: 'number' } }).items.row(1)
    expect([row.note(), row.rating(), 'rating' in row, 'other' in row, row.other]).to.eql([
      undefined,
      undefined,
      true,
      false,
      undefined,
    ])
  })

  it('turn into their document with ko.toJS and JSON.stringify', () => {
    const docs = [
      { id: 1, a: { b: [1] } },
      { id: 2, c: 1 },
    ]
    const view = makeItems(docs).items.view()
    expect([ko.toJS(view), JSON.parse(JSON.stringify(view())), JSON.parse(ko.toJSON(view))]).to.eql([
      docs,
      docs,
      docs,
    ])
  })

  it('take text as the type of their field, and empty text as null', () => {
    const { items } = makeItems(
      [
        { id: 1, n: 1, at: new Date(0), on: true, big: 1n, s: 'x', none: null },
        { id: 2, none: 5 },
      ],
      { fields: { declared: 'date' } },
    )
    const row = items.row(1)
    const cases = [
      ['n', ' -1.5e2 ', -150],
      ['n', '', null],
      ['n', '7', 7],
      ['none', '8', 8],
      ['at', '2026-03-31', new Date('2026-03-31')],
      ['at', String(new Date(5000)), new Date(5000)],
      ['declared', '2026-03-31T10:00Z', new Date('2026-03-31T10:00Z')],
      ['on', 'false', false],
      ['big', '9007199254740993', 9007199254740993n],
      ['s', '12', '12'],
      ['s', '', ''],
    ]
    for (const [field, text, value] of cases)
      expect((row[field](text), items.get(1)[field]), `${field} ${text}`).to.eql(value)
  })

  it('show in $error what does not convert or is refused, and change nothing', () => {
    const schema = z.looseObject({ n: z.number().max(5).nullable() })
    const { items } = makeItems(
      [
        { id: 1, n: 1, at: new Date(0), on: true, name: 'a' },
        { id: 2, n: 1, name: 'b' },
      ],
      { schema, unique: ['name'] },
    )
    const [row, before] = [items.row(1), items.get(1)]
    const cases = [
      ['n', 'abc'],
      ['n', '0x10'],
      ['n', '1,5'],
      ['n', '9007199254740993'],
      ['n', '1e999'],
      ['at', '2026-02-31'],
      ['at', '01/02/2026'],
      ['on', 'yes'],
      ['n', '6', 'SCHEMA'],
      ['name', 'b', 'NOT_UNIQUE'],
    ]
    for (const [field, text, code = 'BAD_TEXT'] of cases)
      expect((row[field](text), row.$error().code), text).to.equal(code)
    expect(items.get(1)).to.eql(before)
    row.name('c')
    expect(row.$error().code).to.equal('SCHEMA')
    for (const field of ['n', 'at', 'on']) row[field]('')
    expect(row.$error()).to.equal(null)
  })

  it('drop an error when its field changes by other means, and for good', () => {
    const { items } = makeItems([{ id: 1, n: 1, name: 'a' }])
    const row = items.row(1)
    const errors = watch(row.$error)
    row.n('x')
    items.update(1, { name: 'b' })
    expect(row.$error().code).to.equal('BAD_TEXT')
    items.update(1, { n: 2 })
    items.update(1, { n: 1 })
    expect(errors.map((error) => error?.code)).to.eql(['BAD_TEXT', undefined])
  })

  it('stay current when their own subscribers write, and those find everything else current', () => {
    const { items } = makeItems([
      { id: 1, n: 1, note: 'a' },
      { id: 2, n: 1 },
    ])
    const [row, other, view] = [items.row(1), items.row(2), items.view({ find: { n: 1 } })]
    const [notes, values, found] = [watch(row.note), watch(row.n), []]
    for (const observable of [other.n, view.total]) watch(observable)
    row.n.subscribe((n) => n > 10 && (found.push(other.n(), view.total()), row.note(''), row.n(10)))
    items.updateWhere({}, { n: 50 })
    expect([row.n(), values, notes, found]).to.eql([10, [50, 10], [''], [50, 0]])
  })

  it('read a missing array as empty if `fields` names it, and never store a tick in its place', () => {
    const docs = [{ id: 1 }, { id: 2, tags: [] }]
    expect(
      makeItems(docs, { fields: { tags: 'array' } })
        .items.row(1)
        .tags(),
    ).to.eql([])
    const row = makeItems(docs).items.row(1)
    row.tags(true)
    expect([row.tags(), row.$error().code]).to.eql([undefined, 'BAD_TEXT'])
  })

  it('stay readable after their document is removed, and refuse writes', () => {
    const { items } = makeItems([{ id: 1, a: { b: 1 } }])
    const row = items.row(1)
    watch(ko.pureComputed(() => row.a().b))
    items.remove(1)
    expect(row.a()).to.eql({ b: 1 })
    refuses(() => row.a({}), 'NOT_FOUND')
  })

  it('keep their identity among thousands of others', () => {
    const { items } = makeItems(range(5000, (id) => ({ id })))
    const first = items.row(0)
    expect(items.view()()[0]).to.equal(first)
    expect(items.row(0)).to.equal(first)
  })
})
