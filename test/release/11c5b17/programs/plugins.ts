import { createPlugin, createStore } from 'knockout-depot'

const audit = createPlugin((host) => {
  const log: string[] = []
  host.store.on('commit', ({ origin }) => log.push(origin))
  return { api: { log, receive: (n: number) => host.apply([{ path: 'n', after: n }], 'remote') } }
})

const store = createStore({ state: { n: 0 } }, { plugins: { audit } })
store.state.n(1)
store.plugins.audit.receive(2)
store.plugins.audit.log // → ['local', 'remote']
