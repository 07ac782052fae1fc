import type { App } from './config.js'

export async function signIn({ state, effects, actions }: App, name: string) {
  if (await effects.auth.api.check(name)) state.auth.session.send('SIGN_IN', name)
  return actions.cart.count()
}

export function signOut({ state, actions }: App) {
  state.auth.session.send('SIGN_OUT')
  actions.cart.empty()
}
