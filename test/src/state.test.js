import { expect } from 'chai'
import ko from 'knockout'
import { createMock, createStore, derived, rehydrate, SERIALIZE, tracked } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { eventsOf, isObservableArray, makeStore, refuses, watch } from '../support/tools.js'

class User {
  name = 'Ann'
  tags = []
  get greeting() {
    return `Hi ${this.name}`
  }
  rename(name) {
    this.name = name
  }
}

describe('state', () => {
  it('makes branches of plain objects, and observables of the rest', () => {
    const { state } = makeStore({
      state: { user: { name: 'Ann' }, list: [{ a: 1 }], none: null, at: new Date(5) },
    })
    expect(ko.isObservable(state.user)).to.equal(false)
    expect(state.user.name()).to.equal('Ann')
    expect(isObservableArray(state.list)).to.equal(true)
    expect(state.list()).to.eql([{ a: 1 }])
    expect([state.none(), state.at()]).to.eql([null, new Date(5)])
    refuses(() => (state.user.name = 'Bob'), 'READ_ONLY', 'user.name')
    expect(Reflect.set(state.user, 'age', 3)).to.equal(false)
  })

  it('reads `selected` the same way through null, an object, another and null', () => {
    const { state } = makeStore({ state: { selected: null } })
    const seen = watch(state.selected)
    const values = [{ id: 1 }, { id: 2 }, null]
    values.forEach((value) => state.selected(value))
    expect(seen).to.have.ordered.members(values)
  })

  it('keeps getters, and derives from the branch and the root', () => {
    const { state } = makeStore({
      state: {
        rate: 2,
        cart: {
          count: 3,
          total: derived((cart, root) => cart.count() * root.rate()),
          get isEmpty() {
            return this.count() === 0
          },
        },
      },
    })
    const totals = watch(state.cart.total)
    state.rate(5)
    state.cart.count(0)
    expect([totals, state.cart.isEmpty]).to.eql([[15, 0], true])
    expect(ko.isPureComputed(state.cart.total)).to.equal(true)
  })

  it('commits each write with its path, and nothing for an equal value', () => {
    const store = makeStore({ state: { a: { b: 1 }, list: [1] } })
    const commits = eventsOf(store, 'commit')
    store.state.a.b(2)
    store.state.a.b(2)
    store.state.list.push(2)
    store.state.list([1, 2])
    expect(commits).to.eql([
      { id: 1, origin: 'local', changes: [{ path: 'a.b', before: 1, after: 2 }] },
      { id: 2, origin: 'local', changes: [{ path: 'list', before: [1], after: [1, 2] }] },
    ])
  })

  it('commits at once under deferUpdates and rateLimit', () => {
    ko.options.deferUpdates = true
    const store = makeStore({ state: { a: 1, b: 1 } })
    store.state.b.extend({ rateLimit: 1000 })
    const commits = eventsOf(store, 'commit')
    store.state.a(2)
    store.state.b(2)
    expect(commits).to.have.length(2)
  })

  it("adopts the app's observables and computeds live", () => {
    const prices = ko.observable({ tea: 2 })
    const count = ko.pureComputed(() => Object.keys(prices()).length)
    const store = makeStore({ state: { prices, count } })
    expect(store.state.prices).to.equal(prices)
    expect(store.state.count).to.equal(count)
    prices({ tea: 2, cake: 4 })
    expect(store.snapshot().state).to.eql({ prices: { tea: 2, cake: 4 } })
  })

  it('commits an observable inside a value as that value, until it leaves', () => {
    const store = makeStore({ state: { todos: [] } })
    const todo = { done: ko.observable(false) }
    store.state.todos.push(todo)
    const commits = eventsOf(store, 'commit')
    todo.done(true)
    expect(commits[0].changes).to.eql([{ path: 'todos', before: [{ done: false }], after: [{ done: true }] }])
    store.state.todos.pop()
    expect(todo.done.getSubscriptionsCount()).to.equal(0)
  })

  it('leaves references to parents out of its plain data', () => {
    function Page() {
      this.title = ko.observable('Home')
      this.parts = ko.observableArray([{ page: this, size: ko.observable(1) }])
    }
    expect(makeStore({ state: new Page() }).snapshot().state).to.eql({ title: 'Home', parts: [{ size: 1 }] })
  })

  it('Law 9: two stores made from one config share only its effects and the observables that the app supplied', () => {
    const shared = ko.observable(1)
    const config = {
      state: {
        list: [{ n: 1 }],
        at: new Date(0),
        seen: new Set([1]),
        by: new Map([[1, {}]]),
        bytes: new Uint8Array(1),
        plain: new User(),
        user: tracked(new User()),
        shared,
      },
      collections: { items: collection() },
    }
    const [a, b] = [makeStore(config), makeStore(config)]
    const pristine = b.snapshot()
    a.state.list()[0].n = 2
    a.state.at().setTime(9)
    a.state.seen().add(2)
    a.state.by().get(1).x = 1
    a.state.bytes()[0] = 1
    a.state.plain().name = 'Zed'
    a.state.user.tags.push('x')
    a.collections.items.insert({ id: 1 })
    expect(makeStore(config).snapshot()).to.eql(pristine)
    expect(
      ko.toJS([
        b.state.list,
        b.state.at,
        b.state.plain().name,
        b.state.user.tags,
        b.collections.items.count(),
      ]),
    ).to.eql([[{ n: 1 }], new Date(0), 'Ann', [], 0])
    expect(a.state.shared).to.equal(b.state.shared)
  })

  it('refuses a misspelt section or option, and a section of the wrong kind', () => {
    refuses(() => createStore({ action: {} }), 'UNKNOWN_NAME', '"action"', 'actions')
    refuses(() => createStore({}, { plugin: {} }), 'UNKNOWN_NAME', 'plugins')
    refuses(() => createStore({ actions: { go: 3 } }), 'BAD_ARGUMENT', 'actions.go')
    refuses(() => createStore({}, { plugins: { undo: () => {} } }), 'BAD_ARGUMENT', 'plugins.undo')
    refuses(() => createStore({ state: { 'a.b': 1, a: { b: 2 } } }), 'NAME_CLASH', 'a.b')
  })
})

describe('tracked', () => {
  it('makes fields, methods and getters reactive, and commits by field', () => {
    const store = makeStore({ state: { user: tracked(new User()) } })
    const { user } = store.state
    const [commits, seen] = [
      eventsOf(store, 'commit'),
      watch(ko.pureComputed(() => `${user.greeting} ${user.tags.join()}`)),
    ]
    user.rename('Bob')
    user.tags.push('a', 'b')
    user.tags[0] = 'c'
    expect(user).to.be.instanceOf(User)
    expect(seen).to.eql(['Hi Bob ', 'Hi Bob a,b', 'Hi Bob c,b'])
    expect(commits.map(({ changes }) => changes[0].path)).to.eql(['user.name', 'user.tags', 'user.tags'])
  })

  it('works in place, inside a state value', () => {
    const store = makeStore({ state: { users: [] } })
    const user = new User()
    expect(tracked(user)).to.equal(user)
    store.state.users.push(user)
    const commits = eventsOf(store, 'commit')
    user.rename('Bob')
    expect(commits[0].changes[0]).to.deep.include({ path: 'users', after: [{ name: 'Bob', tags: [] }] })
  })

  it('asks for a factory when an instance cannot be copied', () => {
    class Counter {
      #step = 2
      count = 0
      add() {
        this.count += this.#step
      }
    }
    refuses(
      () => createStore({ state: { counter: tracked(new Counter()) } }),
      'BAD_ARGUMENT',
      'state.counter',
      'tracked(() =>',
    )
    const config = { state: { counter: tracked(() => new Counter()) } }
    const [a, b] = [makeStore(config), makeStore(config)]
    a.state.counter.add()
    expect([a.state.counter.count, b.state.counter.count]).to.eql([2, 0])
    refuses(() => tracked(new Map()), 'BAD_ARGUMENT')
  })
})

describe('snapshots', () => {
  const config = {
    state: {
      count: 0,
      twice: derived((s) => s.count() * 2),
      user: tracked(new User()),
      owner: new User(),
      ui: { tab: 'a', list: [] },
    },
    collections: { items: collection() },
  }

  it('hydrate another store through JSON, without derived values', () => {
    const server = makeStore(config)
    server.state.count(4)
    server.state.user.rename('Bob')
    server.state.owner().name = 'Cy'
    server.state.owner.valueHasMutated()
    server.state.ui.list.push({ a: 1 })
    server.collections.items.insert({ id: 1 })
    const snapshot = JSON.parse(JSON.stringify(server.snapshot()))
    expect(snapshot.state).to.not.have.property('twice')
    const client = makeStore(config, { initial: snapshot })
    expect(client.snapshot()).to.eql(snapshot)
    expect([client.state.twice(), client.state.user.greeting, client.state.owner().greeting]).to.eql([
      8,
      'Hi Bob',
      'Hi Cy',
    ])
  })

  it('may be partial, and are copies', () => {
    const initial = { state: { ui: { list: [{ a: 1 }] }, unknown: 1 } }
    const store = makeStore(config, { initial })
    store.state.ui.list()[0].a = 2
    store.snapshot().state.ui.list.push('x')
    expect(initial.state.ui.list).to.eql([{ a: 1 }])
    expect([store.state.ui.tab(), store.snapshot().state.ui.list.length]).to.eql(['a', 1])
  })

  it('treat __proto__ and constructor as data', () => {
    const hostile = JSON.parse('{"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}}')
    const store = makeStore(
      { state: { value: null, ui: {}, user: tracked(new User()) } },
      { initial: { state: { ...hostile, value: hostile, ui: hostile } } },
    )
    rehydrate(store.state, { ...hostile, user: hostile })
    expect({}.polluted ?? store.state.user.polluted).to.equal(undefined)
    expect(Object.keys(store.snapshot().state.value)).to.eql(['__proto__', 'constructor'])
  })

  it('honour toJSON and SERIALIZE', () => {
    class Session {
      name = 'Ann'
      password = 'secret'
      toJSON() {
        return { [SERIALIZE]: true, name: this.name }
      }
    }
    class Point {
      x = 1;
      [SERIALIZE]() {
        return { at: this.x }
      }
    }
    const store = makeStore({ state: { session: tracked(new Session()), point: new Point() } })
    const commits = eventsOf(store, 'commit')
    store.state.session.password = 'other'
    store.state.session.name = 'Bob'
    expect(store.snapshot().state).to.eql({ session: { name: 'Bob' }, point: { at: 1 } })
    expect(commits).to.have.length(1)
    rehydrate(
      store.state,
      { session: { name: 'Cy' } },
      { session: (data) => Object.assign(new Session(), data) },
    )
    expect(store.state.session.name).to.equal('Cy')
  })
})

describe('rehydrate', () => {
  const toUser = (data) => Object.assign(new User(), data)

  it('builds one instance, a list and a dictionary', () => {
    const { state } = makeStore({
      state: { app: { one: null, list: [], byId: ko.observable({}) }, untouched: 1 },
    })
    const data = { app: { one: { name: 'A' }, list: [{ name: 'B' }], byId: { 7: { name: 'C' } } } }
    rehydrate(state, data, { app: { one: toUser, list: toUser, byId: toUser } })
    expect([state.app.one(), state.app.list()[0], state.app.byId()[7]].map((user) => user.greeting)).to.eql([
      'Hi A',
      'Hi B',
      'Hi C',
    ])
    rehydrate(state, { app: { one: null } }, { app: { one: toUser } })
    expect([state.app.one(), state.untouched()]).to.eql([null, 1])
  })

  it('keeps the view models in a list, and models new ones on them', () => {
    const todo = (id, done) => ({ id, done: ko.observable(done) })
    const { state } = makeStore({ state: { todos: [todo(1, false), todo(2, false), todo(3, false)] } })
    const [first, second] = state.todos()
    rehydrate(state, {
      todos: [
        { id: 2, done: true },
        { id: 4, done: true },
        { id: 1, done: false },
      ],
    })
    expect(state.todos()[0]).to.equal(second)
    expect(state.todos()[2]).to.equal(first)
    expect(state.todos().map(({ id, done }) => [id, done()])).to.eql([
      [2, true],
      [4, true],
      [1, false],
    ])
    rehydrate(state, { todos: [{ id: 2, done: false }] })
    expect(state.todos()).to.have.ordered.members([second])
  })

  it('replaces a dictionary, so that removed entries go', () => {
    const { state } = makeStore({ state: { byId: ko.observable({ a: { n: 1 }, b: { n: 2 } }) } })
    rehydrate(state, { byId: { b: { n: 3 } } })
    expect(state.byId()).to.eql({ b: { n: 3 } })
  })
})

describe('createMock', () => {
  const config = {
    state: { count: ko.observable(0), list: ko.observableArray([{ n: ko.observable(1) }]) },
    effects: { base: 10, api: { load: () => 'real', save: () => 'real', limits: { most: 3 } } },
    actions: { load: async ({ state, effects }, id) => state.count(await effects.api.load({ id })) },
    onInitialize: ({ state }) => state.count(-1),
  }

  it('merges mocks deeply, and records commits and calls', async () => {
    const mock = createMock(config, { effects: { api: { load: async ({ id }) => id * 2 } } })
    await mock.actions.load(4)
    expect(mock.commits).to.eql([
      { id: 1, origin: 'local', changes: [{ path: 'count', before: 0, after: 8 }] },
    ])
    expect(mock.calls).to.eql([{ name: 'api.load', args: [{ id: 4 }] }])
    expect([mock.effects.base, mock.effects.api.limits.most]).to.eql([10, 3])
    refuses(() => mock.effects.api.save(), 'NOT_MOCKED', 'api.save')
  })

  it('refuses the unmocked methods of a class instance', () => {
    const mock = createMock({ effects: { user: new User() } })
    refuses(() => mock.effects.user.rename('x'), 'NOT_MOCKED', 'user.rename')
  })

  it('refuses the unmocked methods of an EventTarget', () => {
    class Socket extends EventTarget {
      send() {}
    }
    refuses(
      () => createMock({ effects: { socket: new Socket() } }).effects.socket.send(),
      'NOT_MOCKED',
      'socket.send',
    )
  })

  it('starts only when told', async () => {
    const mock = createMock(config, { initial: { state: { count: 5 } } })
    await mock.settled()
    expect(mock.state.count()).to.equal(5)
    await mock.initialize()
    await mock.initialize()
    expect([mock.state.count(), mock.commits.length]).to.eql([-1, 1])
  })

  it('shares nothing between two mocks, not even supplied observables', () => {
    const [a, b] = [createMock(config), createMock(config)]
    a.state.count(1)
    a.state.list()[0].n(2)
    expect([b.snapshot().state, ko.toJS(config.state)]).to.eql([
      { count: 0, list: [{ n: 1 }] },
      { count: 0, list: [{ n: 1 }] },
    ])
  })
})
