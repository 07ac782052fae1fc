import { getAt, getOwn, type Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { Http, type HttpOptions } from '../http.js'
import { toJson } from '../json.js'
import type { RemoteContext } from '../remote.js'
import type { Reply } from '../reply.js'
import { withTypes } from '../types.js'

/** The only fields beginning with `_` that a document may bring. CouchDB reserves the rest. */
const ALLOWED_RESERVED = ['_id', '_rev', '_attachments']

export interface Call {
  readonly query?: Dictionary<string>
  /** With one, the request is a POST. */
  readonly body?: unknown
  readonly files?: ReadonlyMap<Blob, string>
  readonly patience?: number
}

export class Database {
  readonly http: Http

  constructor(options: HttpOptions) {
    this.http = new Http(options)
  }

  async call(
    path: string | undefined,
    signal: AbortSignal,
    { query = {}, body, files, patience }: Call = {},
  ): Promise<Reply> {
    const url = this.http.url(path)
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value)
    const reply = await this.http.send({ method: body ? 'POST' : 'GET', url, signal, body, files, patience })
    // A document is turned down in its own row, so this is about the user.
    if (reply.status === 403) throw reply.failure('SIGNED_OUT')
    return reply
  }

  /** Whether the server says that nobody is logged in. A proxy may not pass the question on. */
  async isAnonymous(signal: AbortSignal): Promise<boolean> {
    const reply = await this.http.send({
      method: 'GET',
      url: new URL('../_session', this.http.url('_')),
      signal,
    })
    return getAt(reply.body, ['userCtx', 'name']) === null
  }
}

export function bodyOf(reply: Reply): unknown {
  if (!reply.response.ok) throw reply.failure('SERVER')
  return reply.json()
}

/** `_id` becomes the key field. A field of the server's with that name changes places with it. */
export function fromCouch(raw: Dictionary, context: RemoteContext, like: unknown): Dictionary {
  const { keyField } = context
  const fields = Object.entries(raw).filter(([name]) => name !== '_id' && name !== '_conflicts')
  const clash = getOwn(raw, keyField)
  if (clash !== undefined && clash !== raw._id) fields.push(['_id', clash])
  return withTypes({ ...Object.fromEntries(fields), [keyField]: raw._id }, context, like)
}

export function toCouch(doc: Dictionary, { keyField, fields: types }: RemoteContext): Dictionary {
  const fields = Object.entries(doc).filter(([name]) => name !== keyField && name !== '_id')
  const reserved = fields.find(([name]) => name[0] === '_' && !ALLOWED_RESERVED.includes(name))
  if (reserved) throw new DepotError('REFUSED', `CouchDB reserves the field "${reserved[0]}". Rename it.`)
  if (doc._id !== undefined && doc._id !== doc[keyField]) fields.push([keyField, doc._id])
  const attachments = fields.filter(([name]) => name === '_attachments')
  return {
    ...(toJson(
      Object.fromEntries(fields.filter((field) => !attachments.includes(field))),
      types,
    ) as Dictionary),
    ...(toJson(Object.fromEntries(attachments), {}, true) as Dictionary),
  }
}
