import {
  connect,
  createConnect,
  createOverko,
  createOverkoMock,
  getState,
  setState,
  type IAction,
  type IConnect,
} from 'knockout-depot/compat'

interface Counter {
  state: { count: number }
  effects: { step(): number }
}

const add: IAction<Counter, number> = ({ state, effects }, times) =>
  state.count(state.count() + times * effects.step())
const config = { state: { count: 0 }, effects: { step: () => 1 }, actions: { add } }

const app = createOverko(config)
await app.onInitialize()
await app.actions.add(2)
app.store.snapshot().state // → { count: 2 }

const mock = createOverkoMock(config, { step: () => 10 })
await mock.actions.add(2)
mock.state.count() // → 20

class Badge {
  count: number
  constructor({ overko }: IConnect<typeof config>) {
    this.count = overko.state.count()
  }
}
const badge = new (createConnect(app)(Badge))({}) as Badge
badge.count // → 2
const byHand = new Badge({ overko: { state: mock.state, effects: mock.effects, actions: mock.actions } })
byHand.count // → 20

class Greeting {
  constructor(readonly params: { name: string }) {}
}
setState({ name: 'Ann' })
const greeting = connect<{ name: string }>(({ name }) => ({ name }))(Greeting)({ name: 'own' }) as Greeting
greeting.params.name // → 'Ann'
getState()() // → { name: 'Ann' }
