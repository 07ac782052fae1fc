// Each test runs against the published package and against ours, so both are held to one behaviour.
import { expect } from 'chai'
import ko from 'knockout'
import * as compat from 'knockout-depot/compat'
import * as knockoutStore from 'knockout-store'
import * as overko from 'overko'
import { history } from 'knockout-depot'
import { isObservableArray } from '../support/tools.js'

const exportsOf = (module) =>
  module.default?.connect || module.default?.createOverko ? module.default : module

function Model(params) {
  this.params = params
}

for (const [name, { createOverko, createOverkoMock, createConnect, Overko }] of [
  ['Overko', exportsOf(overko)],
  ['/compat as Overko', compat],
]) {
  describe(name, () => {
    const config = () => ({
      state: {
        n: 1,
        user: { tags: ['a'] },
        given: ko.observable({ x: 1 }),
        called: () => 5,
        get twice() {
          return ko.unwrap(this.n) * 2
        },
      },
      effects: { api: { load: () => 'real', save: () => 'real' }, other: () => 'real' },
      actions: {
        set: ({ state }, n) => (state.n(n), 'result'),
        self: (instance) => instance,
        group: { fail: () => JSON.parse('{') },
      },
      onInitialize: (instance) => instance.state.n(instance instanceof Overko ? 10 : -1),
    })

    it('copies its state into observables', () => {
      const source = config()
      const { state } = createOverko(source)
      expect([state.n(), state.user.tags(), state.given(), state.called(), state.twice]).to.eql([
        1,
        ['a'],
        { x: 1 },
        5,
        2,
      ])
      expect([isObservableArray(state.user.tags), state.given === source.state.given]).to.eql([true, false])
    })

    it('has actions that get the instance, run at once, and always return promises', async () => {
      const app = createOverko(config())
      const result = app.actions.set(2)
      expect([result instanceof Promise, app.state.n(), await result]).to.eql([true, 2, 'result'])
      expect(await app.actions.self()).to.equal(app)
      expect(await app.actions.group.fail().catch((error) => error)).to.be.instanceOf(SyntaxError)
    })

    it('is initialised by the app', async () => {
      const app = createOverko(config())
      await new Promise((resolve) => setTimeout(resolve))
      expect(app.state.n()).to.equal(1)
      expect([
        await app.onInitialize(),
        app.state.n(),
        await createOverko({ state: {} }).onInitialize(),
      ]).to.eql([undefined, 10, undefined])
    })

    it('replaces a mocked effect whole, and runs the others for real', () => {
      const { effects } = createOverkoMock(config(), { api: { load: () => 'mock' } })
      expect([effects.api.load(), effects.api.save, effects.other()]).to.eql(['mock', undefined, 'real'])
    })

    it('connects, with own params winning', () => {
      const app = createOverko(config())
      const Connected = createConnect(app)(Model)
      expect(new Connected({ a: 1 })).to.be.instanceOf(Model)
      expect(new Connected({ a: 1 }).params.overko).to.include({ state: app.state, effects: app.effects })
      expect(new Connected({ overko: 'own' }).params).to.eql({ overko: 'own' })
      expect(() => createConnect(app)({})).to.throw("Invalid type 'object' for ViewModel")
    })
  })
}

for (const [name, { setState, getState, connect }] of [
  ['knockout-store', exportsOf(knockoutStore)],
  ['/compat as knockout-store', compat],
]) {
  describe(name, () => {
    it('holds the state in one observable', () => {
      const [observable, state] = [getState(), { n: ko.observable(1) }]
      setState(state)
      expect(observable()).to.equal(state)
    })

    it('connects, with the state winning unless told otherwise', () => {
      setState({ a: 'state' })
      const select = (state, own) => ({ a: state.a, saw: own.b })
      const own = { a: 'own', b: 1 }
      expect(connect(select)(Model)(own).params).to.eql({ a: 'state', b: 1, saw: 1 })
      expect(new (connect(select, (fromState, given) => [fromState.a, given.a])(Model))(own).params).to.eql([
        'state',
        'own',
      ])
      expect([connect()(Model)(own).params, connect(null, null)(Model)(own).params]).to.eql([own, own])
      expect(() => connect('text')).to.throw(/Invalid type 'string' for .*mapStateToParams/)
      expect(() => connect()(undefined)).to.throw("Invalid type 'undefined' for ViewModel")
    })
  })
}

describe('/compat', () => {
  it('gives a connected component the Overko instance itself', () => {
    const app = compat.createOverko({ state: { n: 1 } })
    expect(new (compat.createConnect(app)(Model))().params.overko).to.equal(app)
  })

  it('lets an Overko app gain plugins', async () => {
    const app = compat.createOverko(
      { state: { n: 1 }, actions: { set: ({ state }, n) => state.n(n) } },
      { plugins: { history: history() } },
    )
    await app.actions.set(2)
    app.store.plugins.history.undo()
    expect(app.state.n()).to.equal(1)
  })
})
