import { createMock, type Context } from 'knockout-depot'

const model = {
  state: { name: '' },
  effects: { api: { user: async (id: number): Promise<string> => (await fetch(`/users/${id}`)).text() } },
}
async function load({ state, effects }: Context<typeof model>, id: number) {
  state.name(await effects.api.user(id))
}

const mock = createMock({ ...model, actions: { load } }, { effects: { api: { user: async () => 'Ann' } } })
await mock.actions.load(7)
mock.calls // → [{ name: 'api.user', args: [7] }]
mock.commits[0].changes // → [{ path: 'name', before: '', after: 'Ann' }]
