export type { Migrations } from './migrations.js'
export { persist, type Conflict, type Persistence, type PersistOptions } from './persist.js'
