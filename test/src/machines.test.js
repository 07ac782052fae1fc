import { expect } from 'chai'
import { createEmitter, createMock, history, machine, namespaced } from 'knockout-depot'
import { deferred, eventsOf, makeStore, refuses, sleep, stub, watch } from '../support/tools.js'

function open(options) {
  const log = []
  const enter = (name) => () => (log.push(`+${name}`), () => log.push(`-${name}`))
  const editor = machine({
    initial: { current: 'VIEW' },
    states: {
      VIEW: { on: { EDIT: () => ({ current: 'EDIT' }) } },
      EDIT: { enter: enter('EDIT'), allows: ['save'], on: { CANCEL: () => ({ current: 'VIEW' }) } },
    },
  })
  const auth = machine({
    initial: { current: 'OUT' },
    states: {
      OUT: {
        enter: enter('OUT'),
        allows: ['user.signIn'],
        on: { SIGN_IN: (name) => (name ? { current: 'IN', name } : undefined) },
      },
      IN: {
        enter: enter('IN'),
        machine: editor,
        on: {
          CANCEL: () => ({ current: 'OUT' }),
          RENAME: (name, now) => ({ ...now, name }),
          LOST: () => ({ current: 'NOWHERE' }),
        },
      },
    },
  })
  const store = makeStore(
    { state: { auth }, actions: { user: { signIn: () => 'ran' }, save: () => 'ran', free: () => 'ran' } },
    options,
  )
  return { store, auth: store.state.auth, log }
}

describe('machines', () => {
  it('move on the events that their state lists, and ignore the rest', () => {
    const { auth } = open({ strict: true })
    const states = watch(auth.current)
    for (const type of ['RENAME', 'SIGN_IN', 'constructor']) auth.send(type)
    expect([auth.can('SIGN_IN'), auth.can('EDIT'), auth.matches('OUT')]).to.eql([true, false, true])
    auth.send('SIGN_IN', 'Ann')
    auth.send('RENAME', 'Bob')
    expect([states, auth.value()]).to.eql([
      ['IN'],
      { current: 'IN', name: 'Bob', machine: { current: 'VIEW' } },
    ])
    refuses(() => auth.send('LOST'), 'UNKNOWN_NAME', 'NOWHERE', 'OUT, IN')
    refuses(() => auth.matches('INN'), 'UNKNOWN_NAME', 'INN')
  })

  it('match exhaustively', () => {
    const { auth } = open()
    auth.send('SIGN_IN', 'Ann')
    expect(auth.match({ OUT: () => 'nobody', IN: ({ name }) => name })).to.equal('Ann')
    refuses(() => auth.match({ IN: () => 1 }), 'BAD_ARGUMENT', 'OUT')
  })

  it('nest: the inner state is asked first, lives while its parent does, and is cleaned up first', () => {
    const { store, auth, log } = open()
    const send = (...types) => types.forEach((type) => auth.send(type, 'Ann'))
    send('SIGN_IN', 'EDIT', 'RENAME')
    expect([auth.matches('IN.EDIT'), auth.matches('IN.VIEW')]).to.eql([true, false])
    send('CANCEL', 'CANCEL', 'SIGN_IN')
    expect(auth.matches('IN.VIEW')).to.equal(true)
    send('EDIT')
    store.dispose()
    expect(log.join(' ')).to.equal('+OUT -OUT +IN +EDIT -EDIT -IN +OUT -OUT +IN +EDIT -EDIT -IN')
  })

  it('skip the listed actions that their state does not allow', () => {
    const { store, auth } = open()
    const results = () => [store.actions.user.signIn(), store.actions.save(), store.actions.free()]
    expect(results()).to.eql(['ran', undefined, 'ran'])
    auth.send('SIGN_IN', 'Ann')
    auth.send('EDIT')
    expect(results()).to.eql([undefined, 'ran', 'ran'])
  })

  it('find the actions of their own namespace, and report one that does not exist', async () => {
    const make = (allows) => ({
      state: { door: machine({ initial: { current: 'SHUT' }, states: { SHUT: {}, OPEN: { allows } } }) },
      actions: { enter: () => 'ran' },
    })
    const logged = []
    stub(console, 'error', () => (error) => logged.push(error.message))
    const { actions } = makeStore(namespaced({ a: make(['enter']), b: make(['entre']) }))
    expect([actions.a.enter(), actions.b.enter(), logged]).to.eql([
      undefined,
      'ran',
      ['state.b.door allows "entre", which is no action. Check its spelling.'],
    ])
  })

  it('follow a subscriber that sends them on', () => {
    const { auth } = open()
    auth.current.subscribe((current) => current === 'IN' && auth.send('CANCEL'))
    auth.send('SIGN_IN', 'Ann')
    expect([auth.current(), auth.value().current]).to.eql(['OUT', 'OUT'])
  })

  it('work with snapshots, undo and rollback', () => {
    const { store, auth, log } = open({ plugins: { history: history() } })
    expect(() => store.transaction(() => (auth.send('SIGN_IN', 'Ann'), auth.send('LOST')))).to.throw()
    expect([auth.current(), log]).to.eql(['OUT', ['+OUT']])
    auth.send('SIGN_IN', 'Ann')
    const fork = open({ initial: store.snapshot() })
    expect([fork.auth.value().name, fork.log]).to.eql(['Ann', ['+IN']])
    store.plugins.history.undo()
    expect([auth.current(), log.join(' ')]).to.eql(['OUT', '+OUT -OUT +IN -IN +OUT'])
  })

  it('start afresh from a state that they no longer have', () => {
    expect(open({ initial: { state: { auth: { current: 'GONE' } } } }).auth.current()).to.equal('OUT')
    expect(
      open({ initial: { state: { auth: { current: 'IN', machine: { current: 'GONE' } } } } }).auth.matches(
        'IN.VIEW',
      ),
    ).to.equal(true)
  })

  it('let `enter` send on, fail, or be asynchronous', async () => {
    const [log, gate] = [[], deferred()]
    const to = (current) => () => ({ current })
    const store = makeStore({
      state: {
        flow: machine({
          initial: { current: 'A' },
          states: {
            A: { on: { GO: to('B') } },
            B: { enter: ({ state }) => (state.flow.send('GO'), () => log.push('-B')), on: { GO: to('C') } },
            C: { enter: () => gate.promise, on: { GO: to('D') } },
            D: { enter: () => JSON.parse('{') },
          },
        }),
      },
    })
    const errors = eventsOf(store, 'error')
    store.state.flow.send('GO')
    store.state.flow.send('GO')
    gate.resolve(() => log.push('-C'))
    await sleep()
    expect([store.state.flow.current(), log, errors.map(({ name }) => name)]).to.eql([
      'D',
      ['-B', '-C'],
      ['flow.D.enter'],
    ])
  })

  it('listen to an emitter, in a store and in a mock', async () => {
    const [socket, other] = [createEmitter(), createEmitter()]
    const config = {
      effects: { socket },
      state: {
        line: machine({
          initial: { current: 'UP', count: 0 },
          listen: ({ effects }) => effects.socket,
          states: { UP: { on: { DATA: (by, now) => ({ ...now, count: now.count + by }) } } },
        }),
      },
    }
    const [store, mock] = [makeStore(config), createMock(config)]
    socket.emit('DATA', 1)
    await mock.initialize()
    const listening = store.state.line.listen(other)
    other.emit('DATA', 10)
    listening.dispose()
    other.emit('DATA', 10)
    store.dispose()
    socket.emit('DATA', 100)
    expect([store.state.line.value().count, mock.state.line.value().count]).to.eql([11, 100])
  })

  it('an emitter tells every listener, even when one throws', () => {
    const [emitter, heard] = [createEmitter(), []]
    emitter.subscribe(() => JSON.parse('{'))
    emitter.subscribe((...event) => heard.push(event))
    expect(() => emitter.emit('A', 1)).to.throw(SyntaxError)
    expect(heard).to.eql([['A', 1]])
  })

  it('refuse a bad definition', () => {
    refuses(() => machine({ initial: { current: 'X' }, states: { A: {} } }), 'UNKNOWN_NAME', '"X"')
    refuses(
      () => machine({ initial: { current: 'A' }, states: { A: { entry() {} } } }),
      'UNKNOWN_NAME',
      'enter',
    )
  })
})
