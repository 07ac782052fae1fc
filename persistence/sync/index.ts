export { couch, type CouchOptions } from './couch.js'
export type { PullContext, PullReply, Remote, RemoteContext, RemoteEdit } from './remote.js'
export { rest, type RestOptions } from './rest.js'
export { sync, type Failure, type Sync } from './sync.js'
