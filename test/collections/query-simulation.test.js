// Seeded property tests. mingo judges the queries that it reads as MongoDB's manual does; queries.test.js has the
// manual's answer for each kind that it does not. An unindexed twin judges all of them.
import { expect } from 'chai'
import fc from 'fast-check'
import { Query } from 'mingo'
import { IS_LONG_RUN, ids, makeItems } from '../support/tools.js'

const number = fc.constantFrom(-2, -0.5, 0, 1, 2, 10)
const text = fc.constantFrom('', '0', '1', '10', 'a', 'ab', 'B')
const date = fc.constantFrom(-1000, 0, 1000).map((time) => new Date(time))
const comparable = fc.oneof(number, text, date, fc.boolean())
const scalar = fc.oneof({ arbitrary: comparable, weight: 5 }, fc.constant(null))
const list = fc.array(scalar, { maxLength: 3 })
const record = (fields, requiredKeys = []) => fc.record(fields, { requiredKeys, noNullPrototype: true })
const operator = (name, operand) => operand.map((value) => ({ [name]: value }))
const pattern = fc.constantFrom(/^a/, /b/i, /0$/)

const general = (operand, ordered = comparable) => [
  operand,
  ...['$eq', '$ne'].map((name) => operator(name, operand)),
  ...['$gt', '$gte', '$lt', '$lte'].map((name) => operator(name, ordered)),
  ...['$in', '$nin'].map((name) => operator(name, fc.array(operand, { maxLength: 3 }))),
  fc.record({ $gte: ordered, $lt: ordered }, { noNullPrototype: true }),
  operator('$exists', fc.boolean()),
  operator('$not', operator('$gt', ordered)),
  pattern,
]

const on = (path, conditions) => fc.oneof(...conditions).map((condition) => ({ [path]: condition }))

function queries(...leaves) {
  return fc.letrec((tie) => ({
    query: fc.oneof(
      { maxDepth: 2 },
      {
        arbitrary: fc
          .array(fc.oneof(...leaves), { minLength: 1, maxLength: 2 })
          .map((parts) => Object.assign({}, ...parts)),
        weight: 3,
      },
      ...['$and', '$or', '$nor'].map((name) =>
        operator(name, fc.array(tie('query'), { minLength: 1, maxLength: 3 })),
      ),
    ),
  })).query
}

const judged = {
  doc: record(
    {
      one: scalar,
      n: number,
      mixed: fc.oneof(scalar, list),
      list,
      inner: fc.oneof(record({ x: fc.oneof(scalar, list) }), fc.constant(null), number),
      parts: fc.array(record({ x: scalar, y: number }, ['x', 'y']), { minLength: 1, maxLength: 3 }),
    },
    ['n'],
  ),
  query: queries(
    on('one', [
      ...general(scalar),
      operator('$type', fc.constantFrom('string', 'number', 'bool', 'date', 'null')),
    ]),
    on('n', [...general(number), operator('$mod', fc.constantFrom([2, 1], [3, -2]))]),
    on('mixed', [...general(scalar), operator('$eq', list), operator('$size', fc.nat(2))]),
    on('list', [
      operator('$all', fc.array(comparable, { minLength: 1, maxLength: 2 })),
      operator('$elemMatch', fc.record({ $gt: number, $lte: number })),
    ]),
    on('list.0', general(comparable)),
    on('inner.x', general(scalar)),
    on('parts.x', general(scalar)),
    on('parts', [operator('$elemMatch', fc.record({ x: comparable, y: operator('$gt', number) }))]),
  ),
  sort: fc.constantFrom({}, { n: 1 }, { n: -1 }),
  indices: ['one', 'n', 'mixed', 'list', 'list.0', 'inner.x', 'parts.x', 'parts.y'],
}

const odd = fc.oneof(
  { arbitrary: scalar, weight: 6 },
  fc.constantFrom(NaN, Infinity, -Infinity, -0, 1n, 2n ** 53n + 1n, 2 ** 53),
)
const { anything } = fc.letrec((tie) => ({
  anything: fc.oneof(
    { maxDepth: 3 },
    odd,
    odd,
    fc.array(tie('anything'), { maxLength: 2 }),
    record({ x: tie('anything'), 0: tie('anything') }),
  ),
}))
const wildConditions = [
  ...general(fc.oneof(odd, anything), odd),
  operator('$between', fc.tuple(odd, odd)),
  operator('$all', fc.array(odd, { maxLength: 2 })),
  operator('$search', text),
  operator(
    '$elemMatch',
    fc.oneof(
      operator('$lte', odd),
      operator('x', odd),
      operator('0', odd),
      operator('x', operator('$search', text)),
      operator('$elemMatch', operator('$eq', odd)),
    ),
  ),
]
const wild = {
  doc: record({ a: anything, b: scalar, c: number }),
  query: queries(...['a', 'a.x', 'a.0', 'a.x.0', 'b', 'c', 'id'].map((path) => on(path, wildConditions))),
  sort: fc.constantFrom({}, { a: 1 }, { 'a.x': -1 }, { b: 1 }, { b: -1, c: 1 }, { c: -1 }, { id: -1 }),
  indices: ['a', 'a.x', 'a.0', 'a.x.0', 'b', 'c'],
}

/** Asks each query between random writes, so that indexes are met fresh, with pending slots, and merged. */
function property({ doc, query, sort, indices }, judge) {
  const write = fc.tuple(fc.nat(39), fc.option(doc, { nil: undefined }))
  const step = fc.tuple(fc.array(write, { maxLength: 3 }), query, sort, fc.constantFrom(null, null, 1, 4))
  return fc.property(
    fc.array(doc, { minLength: 20, maxLength: 40 }),
    fc.array(step, { minLength: 20, maxLength: 30 }),
    (docs, steps) => {
      const twins = [{}, { indices }].map(
        (options) =>
          makeItems(
            docs.map((each, id) => ({ id, ...each })),
            options,
          ).items,
      )
      for (const [writes, find, sort, limit] of steps) {
        for (const items of twins)
          for (const [id, next] of writes) void (next ? items.upsert({ id, ...next }) : items.remove(id))
        const expected = judge(twins[0], find, sort)
        for (const items of twins) {
          expect(ids(items.find(find, { sort, limit })), fc.stringify({ find, sort, limit })).to.eql(
            expected.slice(0, limit ?? Infinity),
          )
          expect(items.count(find)).to.equal(expected.length)
        }
      }
    },
  )
}

const numRuns = IS_LONG_RUN ? 150 : 40

describe('random queries', () => {
  it('agree with mingo, with and without indexes', () => {
    const byMingo = (items, find, sort) =>
      ids(
        new Query(find)
          .find(structuredClone(items.find()))
          .sort({ ...sort, id: 1 })
          .all(),
      )
    fc.assert(property(judged, byMingo), {
      seed: 1,
      numRuns,
      endOnFailure: true,
      includeErrorInReport: false,
    })
  })

  it('Law 2: give the same answer with an index, over values of every shape', () => {
    // Under two negations, no index can serve the query.
    const unindexed = (items, find, sort) => ids(items.find({ $nor: [{ $nor: [find] }] }, { sort }))
    fc.assert(property(wild, unindexed), { seed: 2, numRuns, endOnFailure: true })
  })
})
