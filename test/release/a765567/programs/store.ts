import ko from 'knockout'
import { createStore, derived, history, install, rehydrate, tracked, type Context } from 'knockout-depot'

class User {
  name = 'Ann'
}

const state = {
  cart: {
    prices: [2, 3],
    total: derived((cart: { prices(): number[] }) => cart.prices().reduce((a, b) => a + b, 0)),
  },
  user: tracked(new User()),
  friends: [] as User[],
}
const effects = { api: { price: async (item: string) => item.length } }

async function add({ state, effects }: App, item: string) {
  state.cart.prices.push(await effects.api.price(item))
}

const config = { state, effects, actions: { add } }
type App = Context<typeof config>

const store = createStore(config, { plugins: { history: history() } })
await store.ready
await store.actions.add('cake')
store.state.cart.total() // → 9

store.transaction(() => {
  store.state.cart.prices.removeAll()
  store.state.user.name = 'Bob'
})

const fork = createStore(config, { initial: store.snapshot() })
rehydrate(
  fork.state,
  { friends: [{ name: 'Cy' }] },
  { friends: (data: User) => Object.assign(new User(), data) },
)
fork.state.friends()[0] instanceof User // → true

store.plugins.history.undo()
store.state.user.name // → 'Ann'

install(store)
ko.getState('user.name')() // → 'Ann'

import { graphql } from 'knockout-depot/graphql'

const gql = graphql({
  endpoint: '/servers/graphql',
  headers: (state: { token(): string }) => ({ Authorization: state.token() }),
  queries: { greeting: 'query ($name: String!) { greeting(name: $name) }' },
})
const app = createStore({ state: { token: 'abc' }, effects: { gql } })
await app.effects.gql.queries.greeting({ name: 'Ann' }) // → { greeting: 'Hello, Ann' }
