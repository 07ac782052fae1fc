import { getOwn, type Dictionary } from '../../../src/data/objects.js'
import { badArgument, checkOptions } from '../../../src/errors.js'
import type { Key } from '../../../src/stream/commit.js'
import { checkOnDemand } from '../conditions.js'
import { HTTP_OPTIONS, type HttpOptions } from '../http.js'
import type { OnConflict } from '../merge.js'
import type { OnDemand, PageRequest } from '../remote.js'
import { FRAMEWORK, type Framework } from './framework.js'

interface RestOnDemand extends OnDemand {
  /** The URL parameters that ask for a page. */
  parameters?: (request: PageRequest) => Dictionary
  /** Finds how many documents match. */
  total?: (body: never, response: Response) => number | null | undefined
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
  /** Where a command is sent. By default its name is added to the document's URL. */
  commandUrl?: (key: Key, name: string) => string | URL
  /** How a Blob in a document is sent. */
  files?: 'multipart' | 'base64'
  /** Finds the messages in a refusal, by the dot path of their fields. `''` is for the whole document. */
  errors?: (body: never) => Dictionary<string> | null | undefined
  fromServer?: (doc: never) => object
  toServer?: (body: never) => unknown
  /** The field that holds a document's ETag. */
  version?: string
  onConflict?: OnConflict
  /** Parameters of the pull. The observables that a function reads are followed. */
  query?: Dictionary | (() => Dictionary)
  /** Leaves the table on the server. Views ask for their pages, and `query` names a part that is always kept. */
  onDemand?: boolean | RestOnDemand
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
  'commandUrl',
  'errors',
  'fromServer',
  'toServer',
  'onConflict',
  'classify',
] as const

export function checkRestOptions(options: RestOptions): void {
  const others = [
    'serverKeys',
    'idempotent',
    'complete',
    'update',
    'version',
    'query',
    'since',
    'files',
    'onDemand',
  ]
  checkOptions('rest', options, [...HTTP_OPTIONS, ...FUNCTIONS, ...others])
  const { update = 'PATCH', since, version = '', query = {} } = options
  for (const name of FUNCTIONS) {
    if (options[name] && typeof options[name] !== 'function')
      throw badArgument(`rest's ${name}`, 'a function')
  }
  if (!['PATCH', 'PUT', 'merge-patch'].includes(update))
    throw badArgument("rest's update", 'PATCH, PUT or merge-patch')
  if (![undefined, 'multipart', 'base64'].includes(options.files))
    throw badArgument("rest's files", 'multipart or base64')
  checkOnDemand(options.onDemand, ['parameters', 'total'])
  if (
    options.onDemand &&
    typeof (getOwn(options.onDemand, 'parameters') ?? options[FRAMEWORK]?.parameters) !== 'function'
  )
    throw badArgument(
      "For this server, rest's onDemand",
      '{ parameters }, with a function that asks for a page',
    )
  if (typeof version !== 'string') throw badArgument("rest's version", 'the name of a field')
  if (Object(query) !== query) throw badArgument("rest's query", 'an object or a function')
  if (!since) return
  checkOptions('since', since, ['field', 'parameter', 'deleted'])
  if (typeof since.field !== 'string' || typeof since.parameter !== 'string')
    throw badArgument("rest's since", '{ field, parameter }, both of them names')
}
