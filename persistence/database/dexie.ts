// The only file that imports Dexie. The build bundles the parts used here: see scripts/dexie.js.
export { Dexie, type Table, type Transaction } from 'dexie'
