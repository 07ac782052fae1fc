import type { Dictionary } from '../../../src/data/objects.js'
import { badArgument, checkOptions } from '../../../src/errors.js'
import type { Key } from '../../../src/stream/commit.js'
import { HTTP_OPTIONS, type HttpOptions } from '../http.js'
import type { OnConflict } from '../merge.js'
import type { Reply } from '../reply.js'

/** Holds what a preset knows of its framework, apart from the options, so that `headers` does not replace it. */
export const FRAMEWORK: unique symbol = Symbol('framework')

export interface Framework {
  readonly headers?: (method: string) => Dictionary<string>
  /** The page's CSRF token, as a header for writes. */
  readonly csrf?: () => Dictionary<string>
  /** The status that a reply to a write stands for, where the framework uses another. */
  readonly meaning?: (reply: Reply, method: string) => number | undefined
}

/** docs/servers.md describes each option. */
export interface RestOptions extends HttpOptions {
  /** Leaves the key out of a new document, for a server that assigns its own. */
  serverKeys?: boolean
  /** Says that the server honours `Idempotency-Key`, so an insert whose reply was lost is just sent again. */
  idempotent?: boolean
  /** Whether the list has every document, or every one that `query` asks for. By default its signs tell. */
  complete?: boolean
  /** Finds the documents in a list reply that wraps them. */
  list?: (body: never) => unknown
  /** The URL of the next page, if there is one. */
  next?: (body: never, response: Response) => string | URL | null | undefined
  /** Finds the document in the reply to a write. */
  item?: (body: never, response: Response) => unknown
  update?: 'PATCH' | 'PUT' | 'merge-patch'
  documentUrl?: (key: Key, remote: { url: string; keyField: string }) => string | URL
  fromServer?: (doc: never) => object
  toServer?: (body: never) => unknown
  /** The field that holds a document's ETag. */
  version?: string
  onConflict?: OnConflict
  /** Parameters of the pull. The observables that a function reads are followed. */
  query?: Dictionary | (() => Dictionary)
  /** Pulls only the documents whose `field` is past the highest seen. `deleted` names a field that marks removals. */
  since?: { field: string; parameter: string; deleted?: string }
  classify?: (response: Response, body: never) => 'refuse' | 'retry' | undefined | void
  [FRAMEWORK]?: Framework
}

export type Preset = Omit<RestOptions, 'url'>

const FUNCTIONS = [
  'list',
  'next',
  'item',
  'documentUrl',
  'fromServer',
  'toServer',
  'onConflict',
  'classify',
] as const

export function checkRestOptions(options: RestOptions): void {
  const others = ['serverKeys', 'idempotent', 'complete', 'update', 'version', 'query', 'since']
  checkOptions('rest', options, [...HTTP_OPTIONS, ...FUNCTIONS, ...others])
  const { update = 'PATCH', since, version = '', query = {} } = options
  for (const name of FUNCTIONS) {
    if (options[name] && typeof options[name] !== 'function')
      throw badArgument(`rest's ${name}`, 'a function')
  }
  if (!['PATCH', 'PUT', 'merge-patch'].includes(update))
    throw badArgument("rest's update", 'PATCH, PUT or merge-patch')
  if (typeof version !== 'string') throw badArgument("rest's version", 'the name of a field')
  if (Object(query) !== query) throw badArgument("rest's query", 'an object or a function')
  if (!since) return
  checkOptions('since', since, ['field', 'parameter', 'deleted'])
  if (typeof since.field !== 'string' || typeof since.parameter !== 'string')
    throw badArgument("rest's since", '{ field, parameter }, both of them names')
}
