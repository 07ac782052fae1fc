import { expect } from 'chai'
import { createMock } from 'knockout-depot'
import { graphql } from 'knockout-depot/graphql'
import { makeStore, refuses, rejects, stub } from '../support/tools.js'

const config = {
  state: { token: 'first' },
  effects: {
    gql: graphql({
      endpoint: '/servers/graphql',
      headers: (state) => ({ Authorization: state.token() }),
      queries: {
        greeting: 'query ($name: String!) { greeting(name: $name) }',
        token: '{ token }',
        broken: '{ broken }',
        invalid: '{ nothing }',
      },
      mutations: { add: 'mutation ($a: Int!, $b: Int!) { add(a: $a, b: $b) }' },
    }),
  },
}

describe('graphql', () => {
  it('runs queries and mutations on a real server', async () => {
    const { gql } = makeStore(config).effects
    expect(await gql.queries.greeting({ name: '"} <b>' })).to.eql({ greeting: 'Hello, "} <b>' })
    expect(await gql.mutations.add({ a: 1, b: 2 })).to.eql({ add: 3 })
  })

  it("makes its headers from the calling store's state, each time", async () => {
    const [a, b] = [makeStore(config), makeStore(config)]
    const tokens = () =>
      Promise.all([a, b].map(async ({ effects }) => (await effects.gql.queries.token()).token))
    expect(await tokens()).to.eql(['first', 'first'])
    a.state.token('second')
    expect(await tokens()).to.eql(['second', 'first'])
  })

  it("rejects with the server's errors, a lost connection, or an abort", async () => {
    const { gql } = makeStore(config).effects
    await rejects(gql.queries.broken(), 'SERVER', 'broken', 'The kitchen is closed')
    expect((await rejects(gql.queries.invalid(), 'SERVER', 'nothing')).status).to.equal(400)
    expect(
      (await gql.queries.token({}, { signal: AbortSignal.abort() }).catch((error) => error)).name,
    ).to.equal('AbortError')
    stub(globalThis, 'fetch', () => () => Promise.reject(new TypeError('Failed to fetch')))
    await rejects(gql.queries.token(), 'OFFLINE')
  })

  it('gives a reason whatever form `errors` takes, and takes empty ones beside data for success', async () => {
    const { gql } = makeStore(config).effects
    let reply
    stub(globalThis, 'fetch', () => async () => reply)
    for (const status of [200, 500]) {
      for (const [errors, reason] of [
        [{ message: 'One object' }, 'One object'],
        [{ name: ['is taken'] }, 'is taken'],
        [['First', 'Second'], 'First; Second'],
        ['Only text', 'Only text'],
        [[{ code: 7 }], '"code":7'],
        [[null], 'no reason'],
        [[], 'no reason'],
        [{}, 'no reason'],
      ]) {
        reply = Response.json({ errors }, { status })
        await rejects(gql.queries.token(), 'SERVER', reason, `HTTP ${status}`)
      }
    }
    for (const errors of [[], null]) {
      reply = Response.json({ data: { token: 'a' }, errors })
      expect(await gql.queries.token()).to.eql({ token: 'a' })
    }
  })

  it('is mocked like any effect', async () => {
    const mock = createMock(config, {
      effects: { gql: { queries: { token: async () => ({ token: 'mock' }) } } },
    })
    expect(await mock.effects.gql.queries.token()).to.eql({ token: 'mock' })
    refuses(() => mock.effects.gql.mutations.add(), 'NOT_MOCKED', 'gql.mutations.add')
  })
})
