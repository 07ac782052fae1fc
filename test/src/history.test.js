import { expect } from 'chai'
import ko from 'knockout'
import { createPlugin, history } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { eventsOf, makeStore, refuses, sleep, watch } from '../support/tools.js'

function open(options) {
  const store = makeStore(
    {
      state: { a: 0, b: 0, ui: { tab: 0 }, todos: [] },
      collections: { items: collection({ unique: ['name'] }), logs: collection() },
      actions: {
        both: ({ state, collections }, n) => (
          state.a(n),
          state.a(n + 1),
          collections.items.insert({ id: n })
        ),
        async slow({ state }) {
          state.a(1)
          await sleep()
          state.a(2)
          state.b(2)
        },
      },
    },
    { plugins: { history: history(options), door: createPlugin((host) => ({ api: host })) } },
  )
  const elsewhere = (key, after, origin = 'tab') =>
    store.plugins.door.apply([{ collection: 'items', key, after }], origin)
  return { store, ...store, ...store.plugins.history, items: store.collections.items, elsewhere }
}

describe('history', () => {
  it('undoes and redoes an action across state and collections', () => {
    const { store, actions, undo, redo, canUndo, canRedo } = open()
    const [start, flags] = [store.snapshot(), watch(canUndo)]
    actions.both(1)
    const [end, commits] = [store.snapshot(), eventsOf(store, 'commit')]
    expect([undo(), store.snapshot(), undo(), canRedo()]).to.eql([true, start, false, true])
    expect([redo(), store.snapshot(), redo()]).to.eql([true, end, false])
    expect([flags, commits.map(({ origin }) => origin)]).to.eql([
      [true, false, true],
      ['history', 'history'],
    ])
  })

  it('makes a step of each synchronous run, transaction and outside write', async () => {
    const { state, actions, transaction, undo } = open()
    await actions.slow()
    state.a(3)
    state.a(4)
    transaction(() => (state.a(5), state.b(5)))
    const trail = []
    while (undo()) trail.push([state.a(), state.b()])
    expect(trail).to.eql([
      [4, 2],
      [3, 2],
      [2, 2],
      [1, 0],
      [0, 0],
    ])
  })

  it('drops redo at a new write, and old steps past the limit', () => {
    const { state, undo, clear, canUndo, canRedo } = open({ limit: 2 })
    ;[1, 2, 3].forEach((n) => state.a(n))
    while (undo());
    expect(state.a()).to.equal(1)
    state.b(1)
    expect(canRedo()).to.equal(false)
    clear()
    expect([canUndo(), undo()]).to.eql([false, false])
  })

  it('covers only what it is told to', () => {
    const { state, collections, canUndo } = open({ state: ['a'], collections: ['items'] })
    state.ui.tab(1)
    collections.logs.insert({})
    expect(canUndo()).to.equal(false)
    refuses(() => open({ state: ['ui.tap'] }), 'UNKNOWN_NAME', 'ui.tab')
    refuses(() => open({ limit: 0 }), 'BAD_ARGUMENT', 'limit')
  })

  it("never undoes another tab's or the server's change", () => {
    const { items, elsewhere, undo, canUndo } = open()
    elsewhere(1, { id: 1, x: 0, y: 0, z: 0 })
    expect(canUndo()).to.equal(false)
    items.update(1, { x: 1, y: 1 })
    items.insert({ id: 2, x: 0 })
    elsewhere(1, { id: 1, x: 1, y: 7, z: 7 }, 'remote')
    elsewhere(2, { id: 2, x: 0, added: 7 })
    expect([undo(), items.get(1).x, undo()]).to.eql([false, 1, true])
    expect([items.find(), canUndo()]).to.eql([
      [
        { id: 1, x: 0, y: 7, z: 7 },
        { id: 2, x: 0, added: 7 },
      ],
      false,
    ])
  })

  it('undoes an insert to which the server only added its revision', () => {
    const { items, elsewhere, undo, redo } = open()
    items.insert({ id: 1, x: 0 })
    elsewhere(1, { id: 1, x: 0, _rev: '1-a' }, 'remote')
    undo()
    expect(items.count()).to.equal(0)
    redo()
    expect(items.get(1).x).to.equal(0)
  })

  it('keeps a step that a unique index refuses', () => {
    const { items, elsewhere, undo } = open()
    elsewhere(1, { id: 1, name: 'x' })
    items.remove(1)
    elsewhere(2, { id: 2, name: 'x' })
    refuses(undo, 'NOT_UNIQUE')
    elsewhere(2, undefined)
    expect([undo(), items.get(1).name]).to.eql([true, 'x'])
  })

  it('brings back the very same view models', () => {
    const { state, undo } = open()
    const todo = { done: ko.observable(false) }
    state.todos.push(todo)
    todo.done(true)
    state.todos.removeAll()
    undo()
    undo()
    expect(state.todos()[0]).to.equal(todo)
    expect(todo.done()).to.equal(false)
  })

  it('brings back rows and view models that have changed since, as themselves', () => {
    const { state, items, transaction, undo } = open({ collections: false })
    items.insert({ id: 1, n: 0 })
    const [row, model] = [items.row(1), { plain: 0, done: ko.observable(false) }]
    state.todos([row, model])
    row.n(1)
    model.plain = 1
    expect(() => transaction(() => (state.todos([]), JSON.parse('{')))).to.throw(SyntaxError)
    state.todos.push('third')
    undo()
    expect(state.todos()).to.have.ordered.members([row, model])
  })

  it('restores a value that a subscriber resets in answer to the undo', () => {
    const { state, transaction, undo } = open()
    state.b(3)
    state.a.subscribe(() => state.b(1))
    transaction(() => state.a(1))
    undo()
    expect([state.a(), state.b()]).to.eql([0, 3])
  })

  it('follows a document to its new key, and forgets everything at a reset', () => {
    const { store, items, undo, canUndo } = open()
    items.insert({ id: 'temp', x: 0 })
    items.update('temp', { x: 1 })
    store.plugins.door.apply(
      [
        { collection: 'items', key: 'temp' },
        { collection: 'items', key: 42, after: { id: 42, x: 1 }, movedFrom: 'temp' },
      ],
      'remote',
    )
    undo()
    expect(items.find()).to.eql([{ id: 42, x: 0 }])
    store.plugins.door.apply([], 'reset')
    expect(canUndo()).to.equal(false)
  })
})
