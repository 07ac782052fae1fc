import { namespaced, type Context } from 'knockout-depot'
import { auth } from './auth.js'
import { cart } from './cart.js'

export const config = namespaced({ auth, cart })
export type App = Context<typeof config>
