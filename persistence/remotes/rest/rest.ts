import { getOwn } from '../../../src/data/objects.js'
import { BUILT_IN, type Remote } from '../remote.js'
import { sendCommand } from './command.js'
import { Endpoint } from './endpoint.js'
import { checkRestOptions, type RestOptions } from './options.js'
import { pullPage, pullWhole } from './pull.js'
import { Push } from './push.js'
import { queryPage } from './query.js'
import { search } from './search.js'
import { WriteRequests } from './write-requests.js'

/** A remote for a JSON API. docs/servers.md lists its requests. */
export function rest(options: RestOptions): Remote {
  checkRestOptions(options)
  const endpoint = new Endpoint(options)
  const writes = new WriteRequests(endpoint)
  const pull: Remote['pull'] = (context) => pullWhole(endpoint, context)
  return {
    references: options.references,
    interval: options.interval,
    merge: options.merge,
    idempotent: options.idempotent,
    pull,
    onDemand: options.onDemand,
    query: (request, context) => queryPage(endpoint, request, context),
    push: (edit, context) => new Push(writes, edit, context).run(),
    command: (edit, context) => sendCommand(writes, edit, context),
    [BUILT_IN]: {
      part() {
        const url = endpoint.listUrl()
        return url.search && url.href
      },
      pulls: !options.onDemand || !!options.query,
      asksFreely: !!getOwn(options.onDemand, 'parameters'),
      serverKeys: options.serverKeys,
      timeout: options.timeout,
      sendsForms: options.files === 'multipart' && options.update !== 'PUT',
      pages: { whole: pull, page: (context) => pullPage(endpoint, context) },
      async read(key, context) {
        const found = await endpoint.read(key, context.cached(key) ?? {}, context)
        return found && found.doc
      },
      search: (inserts, context) => search(endpoint, inserts, context),
      decode: (doc, context) => endpoint.decode(doc, context, (key) => context.cached(key)),
    },
  }
}
