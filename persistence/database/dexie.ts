// The only file that imports Dexie. Its main entry point throws on a page that has another version of Dexie, so
// this takes the file behind that entry point.
import library, { type Dexie as Database } from 'dexie/dist/dexie.js'

export type { Table, Transaction } from 'dexie/dist/dexie.js'
export type Dexie = Database
export const { Dexie } = library
