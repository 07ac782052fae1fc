import ko from 'knockout'
import * as depot from 'knockout-depot'
import { createOverko, type IAction } from 'knockout-depot/compat'
import { graphql, type Operation } from 'knockout-depot/graphql'
import { persist } from 'knockout-depot/persistence'
import type { Profile } from './app/auth.js'
import { config, type App } from './app/config.js'
import { typeOf } from './expect.js'

const store = depot.createStore(config, {
  plugins: { storage: persist({ name: 'x' }), history: depot.history() },
})
const { auth, cart } = store.state

typeOf(cart.open).is<ko.Observable<boolean>>()
typeOf(cart.codes).is<ko.ObservableArray<string>>()
typeOf(cart.coupon()).is<{ off: number } | null>()
typeOf(cart.prices()).is<Record<string, number>>()
typeOf(cart.label()).is<string>()
typeOf(cart.now).is<number>()
typeOf(auth.profile).is<Profile>()
typeOf(auth.made).is<Profile>()
typeOf(store.views.cart.dear()[0].price()).is<number>()
typeOf(store.plugins.history.undo()).is<boolean>()
// @ts-expect-error a branch cannot be assigned to
cart.open = ko.observable(true)
// @ts-expect-error a derived value cannot be written
cart.label('x')
// @ts-expect-error an unknown plugin
store.plugins.sync

typeOf(store.actions.auth.signIn('Ann')).is<Promise<number>>()
typeOf(store.actions.cart.count.pending()).is<boolean>()
typeOf(store.actions.cart.search('tea')).is<Promise<number | undefined>>()
store.mutations.cart.toggle(true)
// @ts-expect-error a wrong payload
store.actions.auth.signIn(1)
// @ts-expect-error a missing payload
store.actions.auth.signIn()
// @ts-expect-error a wrong payload for a pipe
store.actions.cart.search(1)
// @ts-expect-error a wrong payload for a mutation
store.mutations.cart.toggle('yes')
// @ts-expect-error an async transaction
store.transaction(async () => {})
// @ts-expect-error an unknown event
store.on('comit', () => {})

store.on('commit', (commit) => typeOf(commit.origin).is<depot.Origin>())
store.reaction(
  (state) => state.cart.open,
  (open) => typeOf(open).is<boolean>(),
)
typeOf(store.extend('late', { state: { n: 1 } }).state.late.n()).is<number>()
typeOf(depot.createStore(depot.merge({ state: { a: 1 } }, { state: { b: '' } })).state.b()).is<string>()
typeOf(new (depot.connect(store, ({ state }) => ({ open: state.cart.open }))())().open()).is<boolean>()
typeOf(ko.getState<number>('n')()).is<number>()

auth.session.send('SIGN_IN', 'Ann')
typeOf(auth.session.match({ OUT: () => '', IN: ({ name }) => name })).is<string>()
// @ts-expect-error an unknown machine event
auth.session.send('SIGN_UP')
// @ts-expect-error the wrong data for an event
auth.session.send('SIGN_IN', 1)
// @ts-expect-error a match that is not exhaustive
auth.session.match({ OUT: () => '' })
// @ts-expect-error an unknown state
auth.session.matches('GONE')
// @ts-expect-error the wrong data for an emitter
store.effects.auth.socket.emit('SIGN_IN', 1)

const light = depot.machine({
  initial: { current: 'OFF' },
  states: {
    OFF: { on: { FLIP: () => ({ current: 'ON' }) } },
    ON: { on: { DIM: (level: number, now) => ({ ...now, level }) } },
  },
})
const { state } = depot.createStore({ state: { light } })
typeOf(state.light.current()).is<'ON' | 'OFF'>()
state.light.send('FLIP')

const text = depot.map((_context: App, n: number) => String(n))
const context: App = store
typeOf(await depot.parallel(text, (_context: App, n: number) => n > 1)(context, 1)).is<
  [string, boolean] | undefined
>()
typeOf(await depot.when((_context: App, n: number) => n > 1, { true: text })(context, 1)).is<
  string | number | undefined
>()
typeOf(await depot.tryCatch({ try: text, catch: () => null })(context, 1)).is<string | null | undefined>()
typeOf(await depot.pipe(text, depot.branch(depot.wait(1)), depot.throttle(1))(context, 1)).is<
  string | undefined
>()
typeOf(await depot.fork((_context: App, n: number) => (n ? 'a' : 'b'), { a: text, b: text })(context, 1)).is<
  string | undefined
>()
typeOf(
  await depot.createOperator('even', (_context: App, n: number, { stop }) => (n % 2 ? stop : n))(context, 1),
).is<number | undefined>()
// @ts-expect-error a step that does not take what the one before gives
depot.pipe(text, text)
// @ts-expect-error a fork without one of its paths
depot.fork((_context: App, n: number): 'a' | 'b' => (n ? 'a' : 'b'), { a: text })

depot.createMock(config, { effects: { auth: { api: { check: async () => true } } } })
// @ts-expect-error a mock of the wrong type
depot.createMock(config, { effects: { auth: { api: { check: async () => 'yes' } } } })

const gql = graphql({
  endpoint: '/',
  queries: { user: '' as Operation<{ name: string }, { id: number }>, plain: '{ a }' },
})
typeOf(await gql.queries.user({ id: 1 })).is<{ name: string }>()
typeOf(await gql.queries.plain()).is<unknown>()
// @ts-expect-error a variable of the wrong type
gql.queries.user({ id: '1' })

const set: IAction<{ state: { n: number } }, number> = (overko, n) => overko.state.n(n)
typeOf(createOverko({ state: { n: 1 }, actions: { set } }).actions.set(2)).is<Promise<void>>()
