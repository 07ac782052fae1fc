import { createEmitter, machine, tracked } from 'knockout-depot'
import * as actions from './auth-actions.js'

export type Session = { current: 'OUT' } | { current: 'IN'; name: string }
type Events = { SIGN_IN: string; SIGN_OUT: void }

export class Profile {
  visits = 0
}

const session = machine<Session, Events>({
  initial: { current: 'OUT' },
  states: {
    OUT: { on: { SIGN_IN: (name) => ({ current: 'IN', name }) } },
    IN: {
      on: {
        SIGN_OUT: () => ({ current: 'OUT' }),
        SIGN_IN: (_name, now) => ({ ...now, name: now.name.trim() }),
      },
    },
  },
})

export const auth = {
  state: { session, profile: tracked(new Profile()), made: tracked(() => new Profile()) },
  effects: { api: { check: async (name: string) => name.length > 0 }, socket: createEmitter<Events>() },
  actions,
}
