import { PASSWORD, record as recordUnder } from '../app.js'

export const record = (name) => recordUnder(name, PASSWORD)
