import { expect } from 'chai'
import ko from 'knockout'
import { createPlugin, createStore, merge, namespaced } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { deferred, eventsOf, ids, makeStore, refuses, rejects, sleep, stub, watch } from '../support/tools.js'

const boom = new Error('boom')
const explode = () => {
  throw boom
}

describe('actions', () => {
  it('nest, call each other, and return their own result', () => {
    const { actions, state } = makeStore({
      state: { n: 1 },
      mutations: { add: (state, by) => state.n(state.n() + by) },
      actions: {
        a: { b: { add: ({ mutations, state }, by) => (mutations.add(by), state.n()) } },
        twice: ({ actions }) => actions.a.b.add(2) * 2,
      },
    })
    expect([actions.twice(), state.n()]).to.eql([6, 3])
  })

  it('are pending until their last call ends', async () => {
    const { actions } = makeStore({ actions: { wait: (_context, { promise }) => promise } })
    const [first, second, seen] = [deferred(), deferred(), watch(actions.wait.pending)]
    const calls = [actions.wait(first), actions.wait(second)]
    first.resolve(1)
    await calls[0]
    expect(actions.wait.pending()).to.equal(true)
    second.resolve(2)
    expect([await Promise.all(calls), seen]).to.eql([
      [1, 2],
      [true, false],
    ])
  })

  it('fail to their caller, set `error`, keep earlier writes, and leave the store usable', async () => {
    const store = makeStore({
      state: { n: 0 },
      actions: {
        now: ({ state }, fails) => (state.n(state.n() + 1), fails && explode()),
        later: async () => explode(),
      },
    })
    const errors = eventsOf(store, 'error')
    expect(() => store.actions.now(true)).to.throw(boom)
    expect(await store.actions.later().catch((error) => error)).to.equal(boom)
    expect([store.actions.now.error(), store.actions.later.error(), store.actions.later.pending()]).to.eql([
      boom,
      boom,
      false,
    ])
    store.actions.now(false)
    expect([store.actions.now.error(), store.state.n()]).to.eql([null, 2])
    expect(errors.map(({ name }) => name)).to.eql(['now', 'later'])
  })

  it('do not become dependencies of the computed that calls them', () => {
    const { actions } = makeStore({ state: { n: 0 }, actions: { read: ({ state }) => state.n() } })
    expect(ko.computed(() => actions.read()).getDependenciesCount()).to.equal(0)
  })

  it('announce themselves and their effects, with execution ids', async () => {
    const store = makeStore({
      effects: { api: { get: async (n) => n + 1 } },
      actions: { go: ({ effects }, n) => effects.api.get(n) },
    })
    const log = []
    for (const event of ['action:start', 'effect:start', 'effect:end', 'action:end'])
      store.on(event, (value) => log.push([event, value]))
    await store.actions.go(1)
    const [action, effect] = [
      { id: 1, name: 'go', parent: undefined, payload: 1 },
      { id: 2, name: 'api.get', parent: 1, payload: [1] },
    ]
    expect(log).to.eql([
      ['action:start', action],
      ['effect:start', effect],
      ['effect:end', { ...effect, result: 2 }],
      ['action:end', { ...action, result: 2 }],
    ])
    refuses(() => store.on('comit', () => {}), 'UNKNOWN_NAME', 'commit')
  })
})

describe('effects', () => {
  it('keep `this`, private fields, frozen objects and methods of functions', () => {
    class Api {
      #calls = 0
      call() {
        return ++this.#calls
      }
    }
    const http = Object.assign(() => 'plain', { get: () => 'got' })
    const store = makeStore({
      effects: {
        api: new Api(),
        http,
        frozen: Object.freeze({
          n: 2,
          read() {
            return this.n
          },
        }),
      },
    })
    const calls = eventsOf(store, 'effect:start')
    const { effects } = store
    const { call } = effects.api
    expect([
      call(),
      effects.api.call(),
      effects.http(),
      effects.http.get(),
      effects.http.call(null),
      effects.frozen.read(),
    ]).to.eql([1, 2, 'plain', 'got', 'plain', 2])
    expect(calls.map(({ name }) => name)).to.eql([
      'api.call',
      'api.call',
      'http',
      'http.get',
      'http',
      'frozen.read',
    ])
    effects.api.token = 'x'
    expect([effects.api.token, effects.api instanceof Api]).to.eql(['x', true])
  })

  it('hand back a promise with extras as it is, and never run a lazy thenable', async () => {
    const request = Object.assign(Promise.reject(boom), { abort() {} })
    let runs = 0
    const builder = { then: () => runs++ }
    const store = makeStore({ effects: { request: () => request, builder: () => builder } })
    const ends = eventsOf(store, 'effect:end')
    expect(store.effects.request()).to.equal(request)
    expect(store.effects.builder()).to.equal(builder)
    await store.settled()
    expect([runs, ends[1].error]).to.eql([0, boom])
  })
})

describe('a store', () => {
  it('is ready after its plugins, then onInitialize, then the onInitializeOvermind actions', async () => {
    const [log, loading] = [[], deferred()]
    const store = makeStore(
      {
        onInitialize: async () => (await sleep(), log.push('init')),
        actions: { user: { onInitializeOvermind: () => log.push('overmind') } },
      },
      { plugins: { slow: createPlugin(() => ({ api: 'api', ready: loading.promise })) } },
    )
    await sleep(5)
    log.push('loaded')
    loading.resolve()
    await store.ready
    expect([log, store.plugins.slow]).to.eql([['loaded', 'init', 'overmind'], 'api'])
  })

  it('rejects `ready` when onInitialize fails', async () => {
    expect(await makeStore({ onInitialize: explode }).ready.catch((error) => error)).to.equal(boom)
  })

  it('is settled when what its actions started has ended too', async () => {
    const store = makeStore({
      state: { done: false },
      effects: { sleep },
      actions: {
        start: ({ effects, actions }) => void effects.sleep(5).then(() => actions.finish()),
        finish: async ({ state, effects }) => (await effects.sleep(5), state.done(true)),
      },
    })
    store.actions.start()
    await store.settled()
    expect(store.state.done()).to.equal(true)
  })

  it('reports a listener that throws, and goes on', () => {
    const store = makeStore({ state: { n: 0 } })
    const logged = []
    stub(console, 'error', () => (error) => logged.push(error))
    store.on('commit', explode)
    const commits = eventsOf(store, 'commit')
    store.state.n(1)
    const errors = eventsOf(store, 'error')
    store.on('error', explode)
    store.state.n(2)
    expect([commits.length, errors, logged]).to.eql([2, [{ error: boom }], [boom, boom]])
  })

  it('delivers commits in order when a listener writes', () => {
    const store = makeStore({ state: { a: 0, b: 0 } })
    store.on('commit', () => store.state.b(1))
    const commits = eventsOf(store, 'commit')
    store.state.a(1)
    expect(commits.map(({ id, changes }) => [id, changes[0].path])).to.eql([
      [1, 'a'],
      [2, 'b'],
    ])
  })

  it('runs reactions: plain, immediate and nested', () => {
    const store = makeStore({ state: { n: 1, user: { todos: [{ done: ko.observable(false) }] } } })
    const seen = []
    const plain = store.reaction(
      (state) => state.n() > 1,
      (value) => seen.push(value),
    )
    store.reaction(
      (state) => state.n,
      (value) => seen.push(value),
      { immediate: true },
    )
    store.reaction(
      (state) => state.user,
      () => seen.push('user'),
      { nested: true },
    )
    store.state.n(2)
    store.state.n(3)
    plain.dispose()
    store.state.n(0)
    store.state.user.todos()[0].done(true)
    expect(seen).to.eql([1, true, 2, 3, 0, 'user'])
  })

  it('runs a reaction again for what it writes itself', () => {
    const store = makeStore({ state: { n: 0 } })
    store.reaction(
      (state) => state.n(),
      (n) => n > 10 && store.state.n(10),
    )
    expect([50, 50].map((n) => (store.state.n(n), store.state.n()))).to.eql([10, 10])
  })

  it('ends everything it started when disposed', async () => {
    const [own, log] = [ko.observable(1), []]
    const items = collection()
    const store = createStore(
      {
        state: { own },
        collections: { items },
        views: { all: items.view({ limit: own }) },
        actions: { go() {} },
        onInitialize: () => log.push('init'),
      },
      { plugins: { p: createPlugin(() => ({ api: 0, dispose: () => log.push('plugin') })) } },
    )
    store.reaction(
      (state) => state.own(),
      () => log.push('reaction'),
    )
    watch(store.views.all)
    store.dispose()
    store.dispose()
    own(2)
    await store.ready
    expect([log, own.getSubscriptionsCount(), store.signal.aborted]).to.eql([['plugin'], 0, true])
    refuses(() => store.actions.go(), 'DISPOSED')
    refuses(() => store.collections.items.insert({}), 'DISPOSED')
  })

  it('under `strict`, undoes a write from outside and names its path', async () => {
    const store = makeStore(
      {
        state: { a: { n: 0 }, list: [1] },
        collections: { items: collection() },
        mutations: { set: (state, n) => state.a.n(n) },
        actions: { wait: (_context, { promise }) => promise },
      },
      { strict: true },
    )
    const commits = eventsOf(store, 'commit')
    refuses(() => store.state.a.n(1), 'STRICT', 'state.a.n')
    refuses(() => store.state.list.push(2), 'STRICT', 'state.list')
    expect([store.state.a.n(), store.state.list(), commits]).to.eql([0, [1], []])
    store.mutations.set(2)
    store.collections.items.insert({ id: 1, n: 1 })
    store.collections.items.row(1).n(2)
    const gate = deferred()
    const waiting = store.actions.wait(gate)
    store.state.a.n(3)
    gate.resolve()
    await waiting
    refuses(() => store.state.a.n(4), 'STRICT')
    expect(store.state.a.n()).to.equal(3)
  })
})

describe('transactions', () => {
  const open = () => {
    const items = collection()
    const store = makeStore({
      state: { min: 0, list: [] },
      collections: { items },
      views: { some: items.view(({ state }) => ({ find: { n: { $gte: state.min() } }, sort: 'n' })) },
    })
    store.collections.items.insert([
      { id: 1, n: 1 },
      { id: 2, n: 2 },
    ])
    return {
      store,
      ...store,
      items: store.collections.items,
      commits: eventsOf(store, 'commit'),
      seen: watch(store.views.some),
    }
  }

  it('make one commit of the net changes, and notify a view once', () => {
    const { transaction, state, items, commits, seen } = open()
    const result = transaction(() => {
      state.min(2)
      items.insert([
        { id: 3, n: 3 },
        { id: 4, n: 4 },
      ])
      items.update(3, { n: 5 })
      items.remove(4)
      expect([items.get(3).n, items.count(), ids(items.find({ n: 5 })), seen.length]).to.eql([5, 3, [3], 0])
      return 'result'
    })
    expect([result, seen.map(ids)]).to.eql(['result', [[2, 3]]])
    expect(commits.map(({ changes }) => changes)).to.eql([
      [
        { path: 'min', before: 0, after: 2 },
        { collection: 'items', key: 3, before: undefined, after: { id: 3, n: 5 } },
      ],
    ])
  })

  it('Law 3: a transaction happens whole or not at all, in memory and in views', () => {
    const { store, transaction, state, items, commits, seen } = open()
    const item = { n: ko.observable(1) }
    state.list.push(item)
    const [before, mins, rowValues, found] = [
      store.snapshot(),
      watch(state.min),
      watch(items.row(1).n),
      watch(ko.pureComputed(() => items.find())),
    ]
    commits.length = 0
    const attempt = () =>
      transaction(() => {
        state.min(2)
        item.n(2)
        state.list.removeAll()
        items.update(1, { n: 9 })
        items.clear()
        explode()
      })
    expect(attempt).to.throw(boom)
    expect(store.snapshot()).to.eql(before)
    expect(state.list()[0]).to.equal(item)
    expect([commits, seen, rowValues, found, mins]).to.eql([[], [], [], [], [2, 0]])
  })

  it('take back what subscribers write in answer to the undoing, and commit nothing', () => {
    const store = makeStore({ state: { filter: '', page: 3, half: 1, whole: 2 } })
    const { filter, page, half, whole } = store.state
    const [before, commits] = [store.snapshot(), eventsOf(store, 'commit')]
    filter.subscribe(() => page(1))
    half.subscribe((n) => whole(n * 2))
    whole.subscribe((n) => half(n / 2))
    expect(() => store.transaction(() => (page(5), filter('x'), half(2), explode()))).to.throw(boom)
    expect([store.snapshot(), commits]).to.eql([before, []])
  })

  it('keep watched views and fields current inside, though they notify only at the end', () => {
    const { transaction, items, views, seen } = open()
    const { n } = items.row(1)
    const values = watch(n)
    transaction(() => {
      n(n() + 1)
      n(n() + 1)
      expect([n(), ids(views.some()), seen, values]).to.eql([3, [2, 1], [], []])
    })
    expect([seen.map(ids), values]).to.eql([[[2, 1]], [3]])
  })

  it('nest: a caught failure undoes only the inner one', () => {
    const { transaction, items, commits } = open()
    transaction(() => {
      items.remove(1)
      expect(() => transaction(() => (items.remove(2), explode()))).to.throw(boom)
    })
    expect([ids(items.find()), commits.length]).to.eql([[2], 1])
  })

  it('let a row see its own writes, and correct a computed that read what was undone', () => {
    const { transaction, state, items } = open()
    const row = items.row(1)
    watch(row.n)
    transaction(() => [1, 2].forEach(() => row.n(row.n() + 1)))
    expect(row.n()).to.equal(3)
    const count = ko.computed(() => state.min() * 0 + items.count())
    expect(() =>
      transaction(() => (items.remove(1), ko.computed(() => items.count()), state.min(1), explode())),
    ).to.throw(boom)
    expect(count()).to.equal(2)
  })

  it('refuse an async function without running it, and undo one that returns a promise', () => {
    const { transaction, state } = open()
    refuses(() => transaction(async () => state.min(1)), 'ASYNC_TRANSACTION')
    refuses(() => transaction(() => (state.min(1), Promise.resolve())), 'ASYNC_TRANSACTION')
    expect(state.min()).to.equal(0)
  })
})

describe('plugins', () => {
  const open = () => {
    const store = makeStore(
      {
        state: { a: 0, b: 0, todos: [], selected: null },
        collections: { items: collection({ unique: ['name'] }) },
      },
      { strict: false, plugins: { mine: createPlugin((host) => ({ api: host })) } },
    )
    return { store, host: store.plugins.mine }
  }

  it("write through one door, and their subscribers' writes stay local", () => {
    const { store, host } = open()
    const log = []
    store.on('commit', ({ origin, changes }, plugin) => log.push([origin, plugin, changes.length]))
    store.state.a.subscribe((a) => store.state.b(a))
    const doc = { id: 1 }
    host.apply(
      [
        { path: 'a', after: 5 },
        { collection: 'items', key: 1, after: doc },
      ],
      'remote',
    )
    expect(log).to.eql([
      ['remote', 'mine', 2],
      ['local', undefined, 1],
    ])
    expect([Object.isFrozen(doc), host.collections.get('items').get(1), host.state.get('b').value]).to.eql([
      false,
      doc,
      5,
    ])
  })

  it('write all or nothing, and can refuse writes', () => {
    const { store, host } = open()
    const named = (key) => ({ collection: 'items', key, after: { id: key, name: 'x' } })
    refuses(() => host.apply([named(1), { path: 'c', after: 1 }], 'tab'), 'UNKNOWN_NAME', '"c"')
    refuses(() => host.apply([{ ...named(1), collection: 'itms' }], 'tab'), 'UNKNOWN_NAME', 'items')
    refuses(() => host.apply([{ ...named(1), key: 2 }], 'tab'), 'BAD_KEY')
    refuses(() => host.apply([named(1), named(2)], 'history'), 'NOT_UNIQUE')
    const guard = host.guard(explode)
    expect(() => store.state.a(1)).to.throw(boom)
    expect(() => store.collections.items.insert({})).to.throw(boom)
    expect([store.state.a(), store.collections.items.count()]).to.eql([0, 0])
    guard.dispose()
    store.state.a(1)
  })

  it('point a selection at an item of its list, and never write into the one it left', () => {
    const { store, host } = open()
    const todos = ['a', 'b'].map((name) => ({ name: ko.observable(name) }))
    store.state.todos(todos)
    store.state.selected(todos[0])
    host.apply([{ path: 'selected', after: { name: 'b' } }], 'tab')
    expect(store.state.selected()).to.equal(todos[1])
    host.apply([{ path: 'selected', after: { name: 'c' } }], 'tab')
    expect(ko.toJS([todos, store.state.selected])).to.eql([[{ name: 'a' }, { name: 'b' }], { name: 'c' }])
  })
})

describe('modules', () => {
  const notes = collection()
  const module = (log = []) => ({
    state: { n: 1 },
    effects: { ping: () => 'pong' },
    actions: { go: ({ effects }, name) => effects[name].ping() },
    collections: { notes },
    views: { all: notes.view() },
    onInitialize: () => log.push('init'),
  })

  it('merge deeply, keep getters, and refuse a clash', async () => {
    const log = []
    const getter = {
      state: {
        ui: {
          get twice() {
            return this.n() * 2
          },
        },
      },
      onInitialize: () => log.push('second'),
    }
    const store = makeStore(merge({ state: { ui: { n: 2 } }, onInitialize: () => log.push('first') }, getter))
    await store.ready
    expect([store.state.ui.twice, log]).to.eql([4, ['first', 'second']])
    refuses(() => merge({ state: { ui: { n: 1 } } }, { state: { ui: { n: 2 } } }), 'NAME_CLASH', 'state.ui.n')
    refuses(
      () => merge({ collections: { notes } }, { collections: { notes: collection() } }),
      'NAME_CLASH',
      'collections.notes',
    )
  })

  it('are namespaced in every section, each view on its own collection', () => {
    const store = makeStore(namespaced({ a: module(), b: module() }))
    store.collections.b.notes.insert({ id: 1 })
    expect([store.views.a.all().length, store.views.b.all().length, store.actions.a.go('b')]).to.eql([
      0,
      1,
      'pong',
    ])
    expect(store.snapshot()).to.eql({
      state: { a: { n: 1 }, b: { n: 1 } },
      collections: { 'a.notes': [], 'b.notes': [{ id: 1 }] },
    })
  })

  it('can be added later, with their part of `initial`', async () => {
    const [log, config] = [[], { effects: {} }]
    const store = makeStore(config, {
      strict: true,
      initial: { state: { late: { n: 7 } }, collections: { 'late.notes': [{ id: 1 }] } },
    })
    await store.ready
    expect(store.extend('late', module(log))).to.equal(store)
    expect([
      store.state.late.n(),
      ids(store.views.late.all()),
      store.actions.late.go('late'),
      log,
      config.effects,
    ]).to.eql([7, [1], 'pong', ['init'], {}])
    refuses(() => store.extend('late', module()), 'NAME_CLASH', 'late')
  })

  it('refuse a view whose collection is missing or ambiguous', async () => {
    refuses(() => createStore({ views: { all: notes.view() } }), 'BAD_ARGUMENT', 'views.all')
    refuses(
      () => createStore({ collections: { a: notes, b: notes }, views: { all: notes.view() } }),
      'BAD_ARGUMENT',
      '"a" or "b"',
    )
    await rejects(
      makeStore({
        onInitialize: ({ collections }) => collections.notes.update(1, {}),
        collections: { notes },
      }).ready,
      'NOT_FOUND',
    )
  })
})
