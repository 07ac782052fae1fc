import { BUILT_IN, type Remote } from '../remote.js'
import { Endpoint } from './endpoint.js'
import { checkRestOptions, type RestOptions } from './options.js'
import { pull } from './pull.js'
import { Push } from './push.js'

/** A remote for a JSON API. docs/servers.md lists its requests. */
export function rest(options: RestOptions): Remote {
  checkRestOptions(options)
  const endpoint = new Endpoint(options)
  return {
    references: options.references,
    interval: options.interval,
    merge: options.merge,
    pull: (context) => pull(endpoint, context),
    push: (edit, context) => new Push(endpoint, edit, context).run(),
    [BUILT_IN]: {
      part: options.query && (() => endpoint.listUrl().href),
      decode: (doc, context) => endpoint.decode(doc, context, (key) => context.cached(key)),
    },
  }
}
