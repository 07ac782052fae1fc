import { expect } from 'chai'
import ko from 'knockout'
import { connect, createMock, derived, install, machine, tracked } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'
import { component, drawn, render } from '../support/dom.js'
import { ids, makeStore, range, refuses, stub, watch } from '../support/tools.js'

function open(name) {
  const items = collection()
  const store = makeStore({
    state: {
      user: { name: 'Ann' },
      selected: null,
      least: 0,
      shout: derived((s) => s.user.name().toUpperCase()),
      model: tracked({ n: 1 }),
    },
    actions: { user: { rename: ({ state }, to) => void state.user.name(to) } },
    collections: { items },
    views: {
      up: items.view({ sort: 'id', limit: 3, offset: 1 }),
      down: items.view({ sort: '-id', defaultLimit: 2 }),
      sums: items.aggregate({ values: {} }),
    },
  })
  store.collections.items.insert(range(10, (id) => ({ id })))
  install(store, name)
  return store
}

describe('install', () => {
  it('adds ko.getState, which is live and read-only', () => {
    const store = open()
    const [name, shout, n] = ['user.name', 'shout', 'model.n'].map((path) => ko.getState(path))
    store.state.user.name('Bob')
    store.state.model.n = 2
    expect([name(), shout(), n(), ko.isWriteableObservable(name)]).to.eql(['Bob', 'BOB', 2, false])
  })

  it('adds ko.dispatch, whose handler does nothing until it is called', async () => {
    const store = open('app')
    const page = await render(`<button data-bind="click: rename"></button>`, {
      rename: ko.dispatch('app', 'user.rename', 'Bob'),
    })
    expect(store.state.user.name()).to.equal('Ann')
    page.one('button').click()
    expect(store.state.user.name()).to.equal('Bob')
    ko.dispatch('app', 'user.rename')('Cy')
    expect(store.state.user.name()).to.equal('Cy')
  })

  it('adds ko.view, a window of its own that can be switched', () => {
    const store = open()
    const view = ko.view('up', { limit: 2, offset: 4 })
    const seen = watch(view)
    view.page(1)
    view('down')
    expect([view.total(), view.pageCount(), ids(view.docs()), ids(view.window({ limit: 1 })())]).to.eql([
      10,
      5,
      [9, 8],
      [9],
    ])
    view('up', { limit: 1 })
    expect(seen.map(ids)).to.eql([[0, 1], [9, 8], [1]])
    expect(ids(store.views.up())).to.eql([1, 2, 3])
    view.dispose()
    store.collections.items.clear()
    expect(seen).to.have.length(3)
  })

  it('fails at once for a wrong name, and lists those that exist', () => {
    const store = open()
    refuses(() => ko.getState('user.nam'), 'UNKNOWN_NAME', '"user.nam"', 'user.name, selected')
    refuses(() => ko.getState('constructor'), 'UNKNOWN_NAME')
    refuses(() => ko.dispatch('default', 'user'), 'UNKNOWN_NAME', 'user.rename')
    refuses(() => ko.view('sideways'), 'UNKNOWN_NAME', 'up, down')
    refuses(() => ko.view('sums'), 'BAD_ARGUMENT', 'aggregate')
    refuses(() => ko.getState('least', 'other'), 'UNKNOWN_NAME', '"other"', 'default')
    refuses(() => install({}), 'BAD_ARGUMENT')
    store.dispose()
    refuses(() => ko.getState('least'), 'UNKNOWN_NAME', 'store')
  })
})

describe('bindings', () => {
  it('follow `selected` through null, an object, another and null', async () => {
    const store = open()
    const page = await render(`<p data-bind="with: state.selected"><b data-bind="text: name"></b></p>`, store)
    const texts = []
    for (const value of [{ name: 'a' }, { name: 'b' }, null]) {
      store.state.selected(value)
      await drawn()
      texts.push(page.textContent)
    }
    expect(texts).to.eql(['a', 'b', ''])
  })

  it('withStore gives descendants $store', async () => {
    open('app')
    const page = await render(
      `<!-- ko withStore: 'app' --><b data-bind="text: own + $store.state.user.name()"></b><!-- /ko -->`,
      { own: '>' },
    )
    expect(page.textContent).to.equal('>Ann')
  })

  it('match renders the child for the current state, and keeps it while the state stays', async () => {
    const to = (current) => (n) => ({ current, n })
    const store = makeStore({
      state: {
        flow: machine({
          initial: { current: 'A' },
          states: { A: { on: { GO: to('B') } }, B: { on: { GO: to('B') } }, C: {} },
        }),
      },
    })
    install(store)
    const page = await render(
      `<p data-bind="match: state.flow"><i data-state="A">a</i><b data-state="B C" data-bind="text: state.flow.value().n"></b></p>`,
      store,
    )
    expect(page.textContent).to.equal('a')
    store.state.flow.send('GO', 1)
    const node = page.one('b')
    store.state.flow.send('GO', 2)
    expect([page.textContent, page.one('b') === node]).to.eql(['2', true])
  })
})

describe('connect', () => {
  it('leaves the subscription counts where they began after 200 mounts of a component with a view', async function () {
    const store = open()
    let [disposed, reactions] = [0, 0]
    class Panel {
      constructor({ rows, title }) {
        Object.assign(this, { rows, title })
        rows.subscribe(() => reactions++)
        store.reaction(
          (state) => state.least(),
          () => reactions++,
        )
      }
      dispose() {
        disposed++
      }
    }
    const select = ({ collections, state }, { limit }) => ({
      rows: collections.items.view({ find: { id: { $gte: state.least } }, limit }),
    })
    component('a-panel', {
      viewModel: connect(store, select)(Panel),
      template: `<b data-bind="text: title + rows().length"></b>`,
    })
    const shown = ko.observable(false)
    const page = await render(
      `<div data-bind="if: shown"><div data-bind="component: { name: 'a-panel', params: { limit: 2, title: 'n' } }"></div></div>`,
      { shown },
    )
    const before = store.state.least.getSubscriptionsCount()
    for (let round = 0; round < 200; round++) {
      shown(true)
      ko.tasks.runEarly()
      await Promise.resolve()
      expect(page.textContent).to.equal('n2')
      shown(false)
    }
    store.state.least(5)
    store.collections.items.clear()
    expect([store.state.least.getSubscriptionsCount(), disposed, reactions]).to.eql([before, 200, 0])
  })

  it('serves the props themselves without a view model, and releases them if building fails', () => {
    const store = open()
    expect(connect(store, ({ state }) => ({ name: state.user.name }))()({ a: 1 })).to.include({
      a: 1,
      name: store.state.user.name,
    })
    const before = store.state.least.getSubscriptionsCount()
    const failing = connect(
      store,
      () => (
        store.reaction(
          (state) => state.least(),
          () => {},
        ),
        JSON.parse('{')
      ),
    )()
    expect(failing).to.throw(SyntaxError)
    expect(store.state.least.getSubscriptionsCount()).to.equal(before)
    refuses(() => connect(store, () => ({}))({}), 'BAD_ARGUMENT')
  })
})

describe('a mock in a browser', () => {
  it('never opens IndexedDB', async () => {
    let opened = 0
    stub(IDBFactory.prototype, 'open', () => () => opened++)
    const mock = createMock({ collections: { items: collection() } })
    await mock.initialize()
    mock.collections.items.insert({})
    await mock.settled()
    expect([opened, mock.commits.length]).to.eql([0, 1])
  })
})
