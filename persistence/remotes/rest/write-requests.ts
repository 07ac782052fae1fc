import { getOwn, omit, type Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { filesIn } from '../../format/values.js'
import { textsOfFiles } from '../files.js'
import type { HttpRequest } from '../http.js'
import type { RemoteContext, RemoteEdit } from '../remote.js'
import type { Reply } from '../reply.js'
import type { Endpoint } from './endpoint.js'
import { toForm } from './form.js'
import { SessionCheck } from './session.js'

const PASSING = [407, 408, 425, 429]
/** An upload gets more time than the timeout, as if it went at this many bytes in a millisecond. */
const SLOWEST_UPLOAD = 20
const BROKEN_UPLOADS_ALLOWED = 3

/** Whether a reply that is no success turns an edit down for good. */
export function isRefusal(reply: Reply, status = reply.status): boolean {
  const isFinal = status >= 400 && status < 500 && !PASSING.includes(status)
  return isFinal && (status === 413 || !reply.response.headers.has('Retry-After'))
}

export interface WriteRequest {
  readonly method: string
  readonly url: URL
  readonly body: unknown
  readonly headers: Dictionary<string>
}

/** Sends the requests that change something, with their files in the form that the server wants. */
export class WriteRequests {
  private readonly session: SessionCheck
  /** The edit whose upload has just broken off, and how often. */
  private broken = { id: '', count: 0 }

  constructor(readonly endpoint: Endpoint) {
    this.session = new SessionCheck(endpoint)
  }

  async send(write: WriteRequest, edit: RemoteEdit, context: RemoteContext): Promise<Reply> {
    const size = [...filesIn(write.body)].reduce((sum, file) => sum + file.size, 0)
    const request = {
      ...write,
      signal: context.signal,
      ...(await this.withFiles(write)),
      patience: size / SLOWEST_UPLOAD,
    }
    try {
      return await this.session.send(request, context)
    } catch (error) {
      if (size && error instanceof DepotError && error.cause instanceof TypeError)
        await this.noteBroken(edit, context)
      throw error
    }
  }

  private async withFiles({ method, body }: WriteRequest): Promise<Partial<HttpRequest>> {
    const { options, framework, http } = this.endpoint
    if (!filesIn(body).size) return {}
    if (options.files === 'base64') return { files: await textsOfFiles(body, framework.bytes) }
    // In a new document a missing field is nearer to `null` than empty text is.
    const form = toForm(
      omit(body as Dictionary, (name) => method === 'POST' && getOwn(body, name) === null),
      http.url(),
      framework.form,
    )
    const field = method === 'POST' ? undefined : framework.form?.methodField
    if (field) form.append(field, method)
    return { body: form, method: field ? 'POST' : method }
  }

  /** Many servers refuse a large upload by closing the connection, which a page cannot tell from a lost one. */
  private async noteBroken({ id }: RemoteEdit, context: RemoteContext): Promise<void> {
    const { endpoint } = this
    await endpoint.http.send({ method: 'GET', url: endpoint.sampleUrl(context), signal: context.signal })
    this.broken = { id, count: this.broken.id === id ? this.broken.count + 1 : 1 }
    if (this.broken.count < BROKEN_UPLOADS_ALLOWED) return
    throw new DepotError(
      'REFUSED',
      'The upload keeps breaking off while the server answers other requests. The file may be too large for it.',
    )
  }
}
