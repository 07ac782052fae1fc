import { expect } from 'chai'
import ko from 'knockout'
import { createPlugin, createStore, derived, history, machine, rehydrate, tracked } from 'knockout-depot'
import { eventsOf, makeItems, makeStore, randomness, range, refuses, watch } from '../support/tools.js'

const nested = (depth, wrap = (inner) => ({ inner })) => range(depth).reduce(wrap, 1)
const lastValue = (commits) => commits.at(-1).changes[0].after

describe('a definition inside a value', () => {
  const definitions = {
    derived: () => derived(() => 1),
    machine: () => machine({ initial: { current: 'A' }, states: { A: {} } }),
    'tracked(fn)': () => tracked(() => ({ n: 1 })),
  }
  for (const [kind, make] of Object.entries(definitions)) {
    it(`is refused with its path and the mend: ${kind}`, () => {
      class Cart {
        total = make()
      }
      for (const cart of [new Cart(), tracked(new Cart()), [{ total: make() }], ko.observable(make())])
        refuses(() => createStore({ state: { cart } }), 'BAD_ARGUMENT', 'state.cart', 'pureComputed')
      const { state } = makeStore({ state: { one: 1, list: [2] } })
      refuses(() => state.one(make()), 'BAD_ARGUMENT', 'state.one')
      refuses(() => state.list.push({ total: make() }), 'BAD_ARGUMENT', 'state.list')
      expect([state.one(), state.list()]).to.eql([1, [2]])
      refuses(() => makeItems([{ total: make() }]), 'BAD_DOCUMENT', 'total')
    })
  }

  it('computes as the field of a view model that is the state', () => {
    class Page {
      n = 2
      twice = derived((page) => page.n() * 2)
    }
    expect(makeStore({ state: new Page() }).state.twice()).to.equal(4)
  })
})

describe('data that a branch cannot take', () => {
  const config = { state: { users: {}, ui: { tab: 'a' }, list: [] } }
  const messagesOf = async (store) => {
    const errors = eventsOf(store, 'error')
    await store.ready
    return errors.map(({ error }) => error.message)
  }

  for (const [data, words] of [
    [{ users: { a: 1 } }, 'state.users is a branch, and takes only its own keys. For a dictionary'],
    [{ users: [1] }, 'state.users is a branch'],
    [{ ui: 'text' }, 'state.ui is a branch'],
  ]) {
    it(`is reported with the mend: ${JSON.stringify(data)}`, async () => {
      const [early, late] = [makeStore(config, { initial: { state: data } }), makeStore(config)]
      rehydrate(late.state, data)
      for (const messages of await Promise.all([early, late].map(messagesOf)))
        expect(messages.map((message) => message.includes(words))).to.eql([true])
    })
  }

  it('is not a key that is simply unknown', async () => {
    const data = { gone: 1, ui: { gone: 1 }, users: {} }
    const store = makeStore(config, { initial: { state: data } })
    rehydrate(store.state, data)
    expect(await messagesOf(store)).to.eql([])
  })

  it('includes a list for the whole state, while a list for a list fills it', async () => {
    const store = makeStore(config)
    rehydrate(store.state, [{ path: 'ui.tab', args: ['b'] }])
    rehydrate(store.state.list, [{ n: 1 }], ({ n }) => ({ n: ko.observable(n) }))
    expect([store.state.list()[0].n(), (await messagesOf(store))[0].startsWith('state is a branch')]).to.eql([
      1,
      true,
    ])
  })
})

describe('a change in place', () => {
  for (const deferUpdates of [false, true]) {
    it(`is one commit when the observable notifies${deferUpdates ? ', with deferUpdates' : ''}`, () => {
      ko.options.deferUpdates = deferUpdates
      const store = makeStore({ state: { list: [{ n: 1 }], user: null } })
      const { list, user } = store.state
      user({ tags: ko.observableArray() })
      ko.tasks.runEarly()
      const commits = eventsOf(store, 'commit')
      list()[0].n = 2
      list.notifySubscribers(list())
      user().tags().push('a')
      user().tags.notifySubscribers(user().tags())
      ko.tasks.runEarly()
      list()[0].n = 3
      list.valueHasMutated()
      ko.tasks.runEarly()
      expect(commits.map(({ changes }) => changes[0].after)).to.eql([[{ n: 2 }], { tags: ['a'] }, [{ n: 3 }]])
    })
  }

  it("to a machine's value is a commit, and to its state is refused", () => {
    const inner = machine({ initial: { current: 'X', k: 1 }, states: { X: {} } })
    const states = { A: { machine: inner, on: { GO: () => ({ current: 'B' }) } }, B: {} }
    const store = makeStore(
      { state: { m: machine({ initial: { current: 'A', n: 1 }, states }) } },
      { plugins: { history: history() } },
    )
    const { m } = store.state
    const [commits, seen, value] = [eventsOf(store, 'commit'), watch(m.value), m.value()]
    value.n = 2
    value.machine.k = 2
    m.match({ A: (now) => now.n++, B() {} })
    expect([lastValue(commits), seen.length]).to.eql([
      { current: 'A', n: 3, machine: { current: 'X', k: 2 } },
      3,
    ])
    store.plugins.history.undo()
    expect(m.value().n).to.equal(2)
    refuses(() => (value.current = 'B'), 'READ_ONLY', 'Send an event')
    expect(Reflect.set(value, 'added', 1)).to.equal(false)
    m.send('GO')
    refuses(() => (value.n = 4), 'READ_ONLY')
  })
})

describe('deep state', () => {
  it('is refused with LIMIT by every way in, and the store stays whole', () => {
    const door = createPlugin((host) => ({ api: (after) => host.apply([{ path: 'a', after }], 'remote') }))
    const store = makeStore({ state: { a: 1 } }, { plugins: { door } })
    for (const deep of [nested(100_000), nested(100_000, (inner) => [inner])]) {
      refuses(() => store.state.a(deep), 'LIMIT', 'state.a')
      refuses(() => rehydrate(store.state, { a: deep }), 'LIMIT')
      refuses(() => store.plugins.door(deep), 'LIMIT')
      refuses(() => createStore({ state: { a: deep } }), 'LIMIT')
      refuses(() => createStore({ state: { a: 1 } }, { initial: { state: { a: deep } } }), 'LIMIT')
    }
    expect(store.snapshot().state).to.eql({ a: 1 })
  })

  it('works up to the limit', () => {
    for (const wrap of [(inner) => ({ inner }), (inner) => [inner]]) {
      const store = makeStore({ state: { a: null } }, { plugins: { history: history() } })
      for (const depth of [1490, 1491]) store.state.a(nested(depth, wrap))
      store.plugins.history.undo()
      expect(JSON.stringify(store.snapshot().state.a)).to.equal(JSON.stringify(nested(1490, wrap)))
    }
  })
})

describe('a list of view models in state', () => {
  function counted() {
    const work = { reads: 0 }
    const make = (id) => ({
      done: ko.observable(false),
      get id() {
        return (work.reads++, id)
      },
    })
    return { work, make }
  }

  it('does not read its unchanged items again for a push, an edit or a removal', () => {
    const [{ work, make }, store] = [counted(), makeStore({ state: { list: [] } })]
    const { list } = store.state
    let last
    store.on('commit', ({ changes }) => (last = changes[0].after))
    for (let id = 0; id < 3000; id++) list[id % 2 ? 'push' : 'unshift'](make(id))
    for (const item of list()) item.done(true)
    for (let count = 0; count < 1000; count++) list.splice(count, 1)
    expect(work.reads).to.equal(6000)
    expect(last).to.eql(store.snapshot().state.list)
  })

  it('commits by the end of the tick what was changed in place beside a push', async () => {
    const store = makeStore(
      { state: { list: [{ n: 1 }] }, actions: { go: ({ state }) => void state.list.push(2) } },
      { strict: true },
    )
    const commits = eventsOf(store, 'commit')
    store.state.list()[0].n = 5
    store.actions.go()
    await null
    expect(lastValue(commits)).to.eql([{ n: 5 }, 2])
  })

  it('keeps what was changed in place beside a push, when a later transaction fails', async () => {
    const changes = {
      number: (list) => (list[0] = 2),
      field: (list) => (list[1].n = 2),
      nested: (list) => list[1].tags.push(2),
    }
    for (const [name, change] of Object.entries(changes)) {
      const store = makeStore({ state: { list: [1, { n: 1, tags: [] }] } })
      const { list } = store.state
      const commits = eventsOf(store, 'commit')
      change(list())
      list.push(3)
      const expected = structuredClone(list())
      const fail = () => ((list()[1].n = 9), list.push(4), JSON.parse('{'))
      expect(() => store.transaction(fail)).to.throw(SyntaxError)
      await null
      expect({ live: list(), committed: lastValue(commits) }, name).to.eql({
        live: expected,
        committed: expected,
      })
    }
  })

  it('keeps it too when a later write is refused', async () => {
    const go = ({ state }) => ((state.list()[0].n = 2), state.list.push(3))
    const store = makeStore({ state: { list: [{ n: 1 }] }, actions: { go } }, { strict: true })
    const commits = eventsOf(store, 'commit')
    store.actions.go()
    refuses(() => store.state.list.push(4), 'STRICT')
    await null
    expect({ live: store.state.list(), committed: lastValue(commits) }).to.eql({
      live: [{ n: 2 }, 3],
      committed: [{ n: 2 }, 3],
    })
  })

  it('commits what a fresh reading gives, through random edits, shared parts and rollbacks', () => {
    for (let seed = 1; seed <= 20; seed++) {
      const [random, store] = [randomness(seed), makeStore({ state: { list: [] } })]
      const { list } = store.state
      const shared = { label: ko.observable(0) }
      const made = []
      let committed = []
      store.on('commit', ({ changes }) => (committed = changes[0].after))
      const make = () => {
        made.push({
          n: ko.observable(0),
          list,
          children: ko.observableArray(),
          shared: random.chance(0.3) && shared,
        })
        return made.at(-1)
      }
      const anyList = () => (random.chance(0.6) ? list : (random.pick(made)?.children ?? list))
      const edit = () =>
        random.pick([
          (target) => target.splice(random.below(target().length + 1), 0, make()),
          (target) => target.splice(random.below(target().length), 1),
          (target) => target.reverse(),
          (target) => target(target().filter(() => random.chance(0.9))),
          () => made.length && list.push(random.pick(made)),
          () => random.pick(made)?.n(random.below(9)),
          () => shared.label(random.below(9)),
        ])(anyList())
      for (let step = 0; step < 120; step++) {
        if (random.chance(0.85)) edit()
        else expect(() => store.transaction(() => (edit(), edit(), JSON.parse('{')))).to.throw(SyntaxError)
        expect(committed, `seed ${seed}, step ${step}`).to.eql(store.snapshot().state.list)
      }
      list.removeAll()
      for (const { n, children } of made)
        expect(n.getSubscriptionsCount() + children.getSubscriptionsCount()).to.equal(0)
    }
  })
})

describe('taking a change back', () => {
  const open = (state) => makeStore({ state }, { plugins: { history: history() } })
  const ways = {
    'a rollback': (store, write) =>
      expect(() => store.transaction(() => (write(), JSON.parse('{')))).to.throw(SyntaxError),
    'an undo': (store, write) => (write(), store.plugins.history.undo()),
  }
  for (const [way, takeBack] of Object.entries(ways)) {
    it(`by ${way} restores the plain fields of view models, and the view models in a dictionary`, () => {
      const item = { text: ko.observable('a'), rank: 0 }
      const store = open({ list: ko.observableArray([item]), byId: ko.observable({ a: item }) })
      const [{ list, byId }, before] = [store.state, store.snapshot()]
      takeBack(store, () => ((item.rank = 1), list.valueHasMutated()))
      takeBack(store, () => list.destroy(item))
      takeBack(store, () => (delete byId().a, byId.valueHasMutated()))
      expect([store.snapshot(), list()[0] === item, byId().a === item]).to.eql([before, true, true])
    })
  }

  it('keeps the history in step when an undo is itself rolled back', () => {
    const store = open({ n: 0 })
    const { undo, canUndo, canRedo } = store.plugins.history
    store.state.n(1)
    ways['a rollback'](store, undo)
    expect([store.state.n(), canUndo(), canRedo(), undo(), store.state.n()]).to.eql([1, true, false, true, 0])
  })

  it('by rehydrate points a selection at its item, and never writes into the one it left', () => {
    const [a, b] = ['a', 'b'].map((text) => ({ text: ko.observable(text) }))
    const { state, snapshot } = open({ ui: { selected: null }, list: ko.observableArray([a, b]) })
    state.ui.selected(a)
    const earlier = snapshot().state
    state.ui.selected(b)
    rehydrate(state, earlier)
    expect([snapshot().state, state.ui.selected() === a]).to.eql([earlier, true])
  })
})

describe('an adopted view model', () => {
  function numeric(value) {
    const raw = ko.observable(value)
    return ko.pureComputed({ read: raw, write: (text) => raw(Number(text)) })
  }
  function Line(name) {
    const hidden = ko.observable('red')
    this.name = name
    this.price = ko.observable(2)
    this.quantity = numeric(1)
    this.priceText = ko.pureComputed({ read: this.price, write: this.price })
    Object.defineProperty(this, 'colour', { get: hidden, set: hidden, enumerable: true })
  }

  it('may be a plain object of accessors, as knockout-es5 makes, which stay accessors', () => {
    const es5 = (fields) => {
      const slots = Object.entries(fields).map(([name, value]) => {
        const hidden = ko.observable(value)
        return [name, { get: hidden, set: hidden, enumerable: true }]
      })
      return Object.defineProperties({}, Object.fromEntries(slots))
    }
    const user = es5({ name: 'Ann', address: es5({ city: 'Oslo' }) })
    const store = makeStore({ state: { user } }, { plugins: { history: history() } })
    store.state.user.name = 'Bob'
    user.address.city = 'Rome'
    expect(store.snapshot().state).to.eql({ user: { name: 'Bob', address: { city: 'Rome' } } })
    store.plugins.history.undo()
    rehydrate(store.state, { user: { name: 'Cy' } })
    expect({ name: user.name, city: store.state.user.address.city }).to.eql({ name: 'Cy', city: 'Oslo' })
  })

  it('takes writes to its plain properties, accessors and computeds under strict', () => {
    const [root, line] = [new Line('root'), new Line('line')]
    root.lines = ko.observableArray([line])
    const store = makeStore({ state: root }, { strict: true })
    for (const model of [root, line]) {
      model.name = 'new'
      model.colour = 'blue'
      model.quantity('3')
      refuses(() => model.price(5), 'STRICT')
    }
    refuses(() => store.state.name('other'), 'STRICT')
    const edited = { name: 'new', price: 2, quantity: 3, colour: 'blue' }
    expect(store.snapshot().state).to.eql({ ...edited, lines: [edited] })
  })

  it('has its plain properties, accessors and stand-in computeds followed, at the root and in a list', () => {
    const [root, line] = [new Line('root'), new Line('line')]
    root.lines = ko.observableArray([line])
    const store = makeStore({ state: root }, { plugins: { history: history() } })
    const [commits, before] = [eventsOf(store, 'commit'), store.snapshot().state]
    for (const model of [root, line]) {
      model.name = 'new'
      model.colour = 'blue'
      model.quantity('3')
    }
    const edited = { name: 'new', price: 2, quantity: 3, colour: 'blue' }
    expect([store.snapshot().state, commits.length]).to.eql([{ ...edited, lines: [edited] }, 6])
    while (store.plugins.history.canUndo()) store.plugins.history.undo()
    expect([store.snapshot().state, root.name, line.quantity(), line.colour]).to.eql([
      before,
      'root',
      1,
      'red',
    ])
  })
})
