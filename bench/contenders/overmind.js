import { createOvermind } from 'overmind'

export function state() {
  const app = createOvermind(
    { state: { n: 0 }, actions: { set: ({ state }, n) => void (state.n = n) } },
    { devtools: false },
  )
  return { call: (n) => app.actions.set(n), read: () => app.state.n }
}
