import { createEmitter, createStore, machine } from 'knockout-depot'

type Session = { current: 'OUT' } | { current: 'IN'; name: string }
type Events = { SIGN_IN: string; SIGN_OUT: void }

const socket = createEmitter<Events>()
const session = machine<Session, Events>({
  initial: { current: 'OUT' },
  listen: () => socket,
  states: {
    OUT: { on: { SIGN_IN: (name) => ({ current: 'IN', name }) } },
    IN: {
      on: { SIGN_OUT: () => ({ current: 'OUT' }) },
      allows: ['save'],
      enter() {
        const timer = setInterval(() => console.log('Still here'), 60_000)
        return () => clearInterval(timer)
      },
    },
  },
})

const { state, actions } = createStore({ state: { session }, actions: { save: () => 'saved' } })
state.session.send('SIGN_IN', 'Ann')
state.session.match({ OUT: () => 'Nobody', IN: ({ name }) => name }) // → 'Ann'
socket.emit('SIGN_OUT')
actions.save() // → undefined
