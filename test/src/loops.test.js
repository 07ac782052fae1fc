import { expect } from 'chai'
import { machine } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { eventsOf, makeItems, makeStore, range, watch } from '../support/tools.js'

function open() {
  const store = makeStore({ state: { n: 0, list: [] }, collections: { items: collection() } })
  store.collections.items.insert({ id: 1, n: 0 })
  return { store, errors: eventsOf(store, 'error'), ...store.state, ...store.collections }
}

const codesOf = (errors) => [...new Set(errors.map(({ error }) => error.code))]

describe('subscribers that always write again', () => {
  const loops = {
    "a row's subscriber": ['"items"', ({ items }) => items.row(1).n.subscribe((n) => items.row(1).n(n + 1))],
    'a commit listener': ['state.n', ({ store, n }) => store.on('commit', () => n(n() + 1))],
    'a commit listener that writes twice': [
      '"items"',
      ({ store, items }) => store.on('commit', () => [1, 2].forEach(() => items.insert({}))),
    ],
    'a reaction to an object': [
      'state.list',
      ({ store, items, list }) =>
        store.reaction(
          () => [items.get(1), list()],
          () => list([list()[0] + 1 || 1]),
        ),
    ],
    'a subscriber that moves its own window': [
      'wake each other',
      ({ items }) => {
        const view = items.view({ find: { n: 1 } })
        return view.subscribe(() => view.offset(1 - view.offset()))
      },
    ],
  }
  for (const [kind, [culprit, subscribe]] of Object.entries(loops)) {
    it(`are stopped with LIMIT, and the store goes on: ${kind}`, () => {
      const app = open()
      const subscription = subscribe(app)
      app.items.update(1, { n: 1 })
      expect(codesOf(app.errors)).to.eql(['LIMIT'])
      expect(app.errors[0].error.message).to.include(culprit).and.include('loop')
      subscription.dispose()
      const [commits, seen] = [eventsOf(app.store, 'commit'), watch(app.items.row(1).n)]
      app.items.update(1, { n: -1 })
      expect([commits.length, seen]).to.eql([1, [-1]])
    })
  }

  it('leave memory equal to the commits', () => {
    const { store, n } = open()
    const commits = eventsOf(store, 'commit')
    store.on('commit', () => n(n() + 1))
    n(1)
    expect(commits.at(-1).changes[0].after).to.equal(n())
  })

  it('include a machine whose states all send it on', () => {
    const onward = (current) => ({
      on: { GO: () => ({ current }) },
      enter: ({ state }) => state.m.send('GO'),
    })
    const states = { OFF: { on: { GO: () => ({ current: 'A' }) } }, A: onward('B'), B: onward('A') }
    const store = makeStore({ state: { m: machine({ initial: { current: 'OFF' }, states }) } })
    const errors = eventsOf(store, 'error')
    store.state.m.send('GO')
    expect([codesOf(errors), errors[0].error.message.includes('state.m')]).to.eql([['LIMIT'], true])
  })

  it('are not confused with a long chain that ends, or with many subscribers that each write once', () => {
    const { store, items } = makeItems(range(12_000, (id) => ({ id, n: 0 })))
    const errors = eventsOf(store, 'error')
    items.row(0).n.subscribe((n) => n < 5000 && items.row(0).n(n + 1))
    for (let id = 1; id < 12_000; id++) items.row(id).n.subscribe(() => items.update(id, { seen: true }))
    items.updateWhere({}, { n: 1 })
    expect([errors, items.get(0).n, items.count({ seen: true })]).to.eql([[], 5000, 11_999])
  })
})

it('subscribers that keep answering a rollback are reported, and what stands is committed', () => {
  const store = makeStore({ state: { a: 0, b: 0 } })
  const { a, b } = store.state
  const [errors, commits] = [eventsOf(store, 'error'), eventsOf(store, 'commit')]
  a.subscribe((value) => value === 0 && b(1))
  b.subscribe((value) => value === 0 && a(1))
  expect(() => store.transaction(() => (a(1), JSON.parse('{')))).to.throw(SyntaxError)
  expect(errors.map(({ error }) => [error.code, /rollback.*state\.b/.test(error.message)])).to.eql([
    ['LIMIT', true],
  ])
  expect([commits.flatMap(({ changes }) => changes), a(), b()]).to.eql([
    [{ path: 'b', before: 0, after: 1 }],
    0,
    1,
  ])
})
