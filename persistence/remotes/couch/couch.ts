import { isPlain, type Dictionary } from '../../../src/data/objects.js'
import { badArgument, checkOptions } from '../../../src/errors.js'
import { checkOnDemand } from '../conditions.js'
import { HTTP_OPTIONS, type HttpOptions } from '../http.js'
import { stringifyJson } from '../json.js'
import type { OnConflict } from '../merge.js'
import { BUILT_IN, type OnDemand, type Remote } from '../remote.js'
import { Database, fromCouch } from './database.js'
import { findPage } from './find.js'
import { follow, pull } from './pull.js'
import { pushAll, readDocuments } from './push.js'

export interface CouchOptions extends HttpOptions {
  /** Returns the document to keep when the server's has changed too. By default they are merged by field. */
  onConflict?: OnConflict
  /** Follows the server's changes as they happen. */
  live?: boolean
  /** A Mango selector. Only the documents that match it are pulled. */
  selector?: Dictionary
  /** Leaves the documents on the server. Views ask for their pages, and `selector` names a part that is always kept. */
  onDemand?: boolean | OnDemand
}

/** A remote for one CouchDB database. */
export function couch(options: CouchOptions): Remote {
  checkOptions('couch', options, [...HTTP_OPTIONS, 'onConflict', 'live', 'selector', 'onDemand'])
  checkOnDemand(options.onDemand)
  const { references, interval, merge, live, selector, onConflict } = options
  if (selector !== undefined && !isPlain(selector)) throw badArgument("couch's selector", 'an object')
  const database = new Database(options)
  return {
    references,
    interval,
    merge,
    // An insert has its key, and `pushAll` finds one that is there already.
    idempotent: true,
    onDemand: options.onDemand,
    pull: (context) => pull(database, selector, context),
    query: (request, context) => findPage(database, request, context),
    pushAll: (edits, context) => pushAll(database, edits, context, onConflict),
    async push(edit, context) {
      const [result] = await pushAll(database, [edit], context, onConflict)
      if (result instanceof Error) throw result
      return result
    },
    [BUILT_IN]: {
      part: () => (selector ? stringifyJson(selector) : ''),
      pulls: !options.onDemand || !!selector,
      async read(key, context) {
        const found = await readDocuments(database, [String(key)], context.signal)
        const raw = found?.get(String(key))
        return raw ? fromCouch(raw, context, context.cached(key)) : found && null
      },
      follow: live ? (signal, onNews) => follow(database, signal, onNews) : undefined,
      decode: (doc, context) =>
        '_id' in doc ? fromCouch(doc, context, context.cached(doc._id as string)) : doc,
    },
  }
}
