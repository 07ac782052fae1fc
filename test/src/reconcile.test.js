import { expect } from 'chai'
import ko from 'knockout'
import { createPlugin, rehydrate } from 'knockout-depot'
import { eventsOf, makeStore } from '../support/tools.js'

class Todo {
  constructor({ id, text, steps = [] }) {
    if (id) this.id = id
    this.text = ko.observable(text)
    this.steps = ko.observableArray(steps.map((step) => ({ parent: this, name: ko.observable(step.name) })))
  }
}
const make = (data) => new Todo(data)

/** `tell` writes as another tab does. */
function open(state, classes, options) {
  const tab = createPlugin((host) => ({
    api: (path, after) => host.apply([{ path, after }], 'tab', { classes }),
  }))
  const store = makeStore({ state }, { ...options, plugins: { tab } })
  return { store, ...store.state, tell: store.plugins.tab }
}

describe('a view model that a factory made', () => {
  it('stays the same object when its data changes, by its id wherever it has moved', () => {
    const { store, list, tell } = open({ list: [] }, { list: make })
    tell(
      'list',
      [1, 2, 3].map((id) => ({ id, text: 'old', steps: [] })),
    )
    const [first, second, third] = list()
    tell('list', [
      { id: 4, text: 'new', steps: [] },
      { id: 3, text: 'edited', steps: [{ name: 'a' }] },
      { id: 2, text: 'old', steps: [] },
    ])
    expect(
      list().map((item) => [first, second, third].indexOf(item)),
      'where the items were',
    ).to.eql([-1, 2, 1])
    expect(first.text(), 'the item that left').to.equal('old')
    expect(third.steps()[0].parent, "a new child's parent").to.equal(third)
    third.text('typed')
    expect(store.snapshot().state.list[1]).to.eql({ id: 3, text: 'typed', steps: [{ name: 'a' }] })
  })

  it('stays the same without an id, in a dictionary, and alone', () => {
    const state = { list: [], byName: ko.observable({}), one: null }
    const { list, byName, one, tell } = open(state, { list: make, byName: make, one: make })
    const versions = ['old', 'new'].map((text) => {
      tell('list', [
        { text: 'first', steps: [] },
        { text, steps: [] },
      ])
      tell('byName', { a: { text, steps: [] } })
      tell('one', { text, steps: [] })
      return [list()[1], byName().a, one()]
    })
    expect(versions[0].map((model) => model.text())).to.eql(['new', 'new', 'new'])
    expect(versions[1]).to.have.ordered.members(versions[0])
  })

  it('changes a selection that points at it by the same author, also under strict', () => {
    const { store, list, selected, tell } = open(
      { list: [], selected: null },
      { list: make },
      { strict: true },
    )
    tell('list', [{ id: 1, text: 'old', steps: [] }])
    tell('selected', { id: 1, text: 'old', steps: [] })
    const commits = eventsOf(store, 'commit')
    tell('list', [{ id: 1, text: 'new', steps: [] }])
    expect(selected()).to.equal(list()[0])
    expect({ text: selected().text(), origins: commits.map(({ origin }) => origin) }).to.eql({
      text: 'new',
      origins: ['tab'],
    })
  })

  it('is replaced where it could not show the change, or is shared', () => {
    class Plain {
      constructor({ n }) {
        this.n = n
      }
    }
    class Hidden {
      #n
      open = ko.observable(false)
      constructor({ n }) {
        this.#n = n
      }
      toJSON = () => ({ n: this.#n })
    }
    const shared = [1, 2].map((n) => ({ n: ko.observable(n) }))
    const factories = {
      plain: (data) => new Plain(data),
      hidden: (data) => new Hidden(data),
      shared: ({ n }) => shared[n - 1],
    }
    for (const [name, factory] of Object.entries(factories)) {
      const { store, list } = open({ list: [] })
      rehydrate(list, [{ n: 1 }], factory)
      const [old] = list()
      rehydrate(list, [{ n: 2 }], factory)
      expect(list()[0], name).not.to.equal(old)
      expect(store.snapshot().state.list, name).to.eql([{ n: 2 }])
    }
    expect(shared[0].n(), 'the shared model').to.equal(1)
  })
})
