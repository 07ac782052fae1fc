export type { Migrations } from './replica/migrations.js'
export { persist, type Conflict, type Persistence, type PersistOptions } from './persist.js'
