import { DepotError } from '../../../src/errors.js'
import { checksum } from '../../format/bytes.js'
import { checkSession, type HttpRequest } from '../http.js'
import type { RemoteContext } from '../remote.js'
import type { Reply } from '../reply.js'
import type { Endpoint } from './endpoint.js'
import type { Probe } from './framework.js'

// Tells a refusal from a lapsed session or a stale CSRF token, where a server's reply could be either.

/** The note of a token that was taken for stale on a sign that a lack of rights gives too. */
interface Suspicion {
  readonly token: number
  readonly at: number
}

export class SessionCheck {
  /** Whether the last write found the session lapsed. */
  private wasSignedOut = false
  /** The first token that this page has taken for stale. */
  private staleToken: number | undefined

  constructor(private readonly endpoint: Endpoint) {}

  /** Sends a write. Throws `SIGNED_OUT` if it has to wait for a log-in, and otherwise leaves the reply to the caller. */
  async send(request: HttpRequest, context: RemoteContext): Promise<Reply> {
    const mayHaveLoggedIn = this.wasSignedOut
    this.wasSignedOut = false
    try {
      return await this.attempt(request, context, mayHaveLoggedIn ? 'repeat' : 'repeatWithNewToken')
    } catch (error) {
      this.wasSignedOut = error instanceof DepotError && error.code === 'SIGNED_OUT'
      throw error
    }
  }

  private async attempt(
    request: HttpRequest,
    context: RemoteContext,
    onDoubt?: 'repeat' | 'repeatWithNewToken',
  ): Promise<Reply> {
    const { endpoint } = this
    const { lapse } = endpoint.framework
    const token = this.token()
    const reply = await endpoint.http.deliver(request)
    endpoint.checkUser(reply, context)
    const isSuspect = !!lapse?.suspects(reply, token !== undefined)
    if (!isSuspect) checkSession(reply, request.method)
    const verdict = [401, 419].includes(reply.status)
      ? undefined
      : endpoint.options.classify?.(reply.response, reply.body as never)
    if (verdict) throw verdict === 'refuse' ? endpoint.refusal(reply, context) : reply.failure('SERVER')
    if (reply.isOk) this.forgetSuspicion(context)
    if (!isSuspect && reply.isPage && (reply.isOk || reply.response.redirected || reply.status === 403))
      reply.json()
    if (!isSuspect && reply.status !== 403) return reply

    // This throws if a read is refused too. If it is not, it may have renewed the token, or the user has just logged in.
    await endpoint.http.send({ method: 'GET', url: endpoint.sampleUrl(context), signal: context.signal })
    const isWorthRepeating = (onDoubt === 'repeat' && reply.status === 403) || this.token() !== token
    if (onDoubt && isWorthRepeating) return this.attempt(request, context)
    const isLapse = isSuspect && (await lapse?.confirms(reply, this.probe(context)))
    if (isLapse === true || (isLapse && !this.hasOutlastedLogIn(token as number, context)))
      throw reply.failure('SIGNED_OUT')
    return reply
  }

  /** Stands for the page's CSRF token, and gives nothing of it away. */
  private token(): number | undefined {
    const text = Object.values(this.endpoint.framework.csrf?.() ?? {}).join()
    return text ? checksum(new Uint8Array(), text) : undefined
  }

  /** If a token that is newer than the first suspicion gets the same reply, the token is not the cause. */
  private hasOutlastedLogIn(token: number, context: RemoteContext): boolean {
    const notes = this.endpoint.notes(context)
    const first = notes.get('staleToken') as Suspicion | undefined
    this.staleToken ??= token
    if (!first) notes.set('staleToken', { token, at: Date.now() })
    return (
      !!first && first.token !== token && (this.staleToken !== token || performance.timeOrigin > first.at)
    )
  }

  private forgetSuspicion(context: RemoteContext): void {
    this.staleToken = undefined
    this.endpoint.notes(context).set('staleToken', undefined)
  }

  private probe(context: RemoteContext): Probe {
    const { endpoint } = this
    const { http } = endpoint
    const { signal } = context
    // It fits a 32-bit column, far from any key that a database counts up to.
    const key = -2_000_000_000 - Math.floor(Math.random() * 100_000_000)
    return {
      async write(method, { withoutToken, isElsewhere } = {}) {
        const url = isElsewhere
          ? new URL(`../${key}`, http.url('beside'))
          : endpoint.documentUrl(key, context)
        const body = method === 'PATCH' ? {} : undefined
        const reply = await http.deliver({
          method,
          url,
          signal,
          body,
          without: withoutToken ? 'token' : undefined,
        })
        if ([429, 502, 503, 504].includes(reply.status)) throw reply.failure('SERVER')
        return reply
      },
      areReadsOpen: () =>
        http.send({ method: 'GET', url: endpoint.sampleUrl(context), signal, without: 'user' }).then(
          () => true,
          (error: DepotError) => (error.code === 'SIGNED_OUT' ? false : Promise.reject(error)),
        ),
    }
  }
}
