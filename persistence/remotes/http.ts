import type { Dictionary } from '../../src/data/objects.js'
import { badArgument, DepotError, messageOf } from '../../src/errors.js'
import { stringifyJson } from './json.js'
import { Reply } from './reply.js'

export interface HttpOptions {
  url: string
  /** A function is called for each request, so that a token can change. */
  headers?: Dictionary<string> | (() => Dictionary<string> | Promise<Dictionary<string>>)
  credentials?: RequestCredentials
  /** Milliseconds to wait for the server to begin its reply. 30,000 by default. */
  timeout?: number
  /** Is called in place of the global one. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>
  references?: Dictionary<string>
  interval?: number
  /** Folds all the unsent edits of a document into one. */
  merge?: boolean
}

export const HTTP_OPTIONS = [
  'url',
  'headers',
  'credentials',
  'timeout',
  'fetch',
  'references',
  'interval',
  'merge',
]

export interface HttpRequest {
  readonly method: string
  readonly url: URL
  readonly signal: AbortSignal
  /** It goes as JSON, unless it is a form. */
  readonly body?: unknown
  /** The text that stands for each file in JSON. */
  readonly files?: ReadonlyMap<Blob, string>
  readonly headers?: Dictionary<string>
  /** Leaves out the CSRF token, or all that says who the user is. */
  readonly without?: 'token' | 'user' | undefined
  /** Milliseconds that the server may take on purpose, besides the timeout. */
  readonly patience?: number
}

/** What a kind of server needs beyond the app's options. */
export interface Dialect {
  /** Headers that hold no secret. */
  readonly headers?: ((method: string) => Dictionary<string>) | undefined
  /** Headers for writes, and for this origin alone. */
  readonly csrf?: (() => Dictionary<string>) | undefined
  readonly revive?: ((json: unknown) => unknown) | undefined
}

/** A large body on a slow line gets this many timeouts to arrive in. */
const BODY_PATIENCE = 10
/** While requests keep failing, one in this many is followed by a look for a redirect. */
const FAILURES_PER_PROBE = 4

/** Requests to one server. What shows that a session has lapsed is thrown here, as `SIGNED_OUT`. */
export class Http {
  private failures = 0

  constructor(
    private readonly options: HttpOptions,
    private readonly dialect: Dialect = {},
  ) {
    if (typeof options.url !== 'string' || !options.url) throw badArgument("A remote's url", 'a URL')
    if (/^(\w+:)?\/\/[^/?#]*@/.test(options.url.trim()))
      throw badArgument("A remote's url", 'free of a user name and password. Send those in headers')
  }

  /** The remote's URL, with one more path segment if given. Its query string stays. */
  url(segment?: string): URL {
    const url = new URL(this.options.url, (globalThis.location as Location | undefined)?.href)
    if (segment === undefined) return url
    // However they are escaped, these would lead to the collection itself or to its parent.
    if (/^\.{0,2}$/.test(segment) || /\p{Surrogate}/u.test(segment)) {
      throw new DepotError(
        'REFUSED',
        `The key ${JSON.stringify(segment)} cannot be part of a URL. Use another.`,
      )
    }
    url.pathname = `${url.pathname.replace(/\/$/, '')}/${encodeURIComponent(segment)}`
    return url
  }

  async send(request: HttpRequest): Promise<Reply> {
    return checkSession(await this.deliver(request), request.method)
  }

  /** The same, but the caller judges the status. */
  async deliver(request: HttpRequest): Promise<Reply> {
    const reply = await this.exchange(request).catch((error: unknown) => this.explain(error, request))
    this.failures = 0
    const { status, response } = reply
    if (isRedirect(response) || (response.redirected && isElsewhere(response.url, request.url)))
      throw redirected(request.url, status)

    return reply
  }

  /** A redirect to a log-in page on another origin fails just as a lost connection does. */
  private async explain(error: unknown, { signal }: HttpRequest): Promise<never> {
    const isNetwork = error instanceof DepotError && error.cause instanceof TypeError
    const isOnline = 'document' in globalThis && navigator.onLine
    this.failures++
    if (!isNetwork || !isOnline || this.failures % FAILURES_PER_PROBE !== 2) throw error
    const url = this.url()
    const probe = await this.exchange({ method: 'HEAD', url, signal }, 'manual').catch(() => undefined)
    if (!probe || !isRedirect(probe.response)) throw error
    this.failures = 1
    throw redirected(url, 0)
  }

  private async exchange(request: HttpRequest, redirect?: RequestRedirect): Promise<Reply> {
    const { method, url, signal, body, without, patience = 0 } = request
    const { headers: given, credentials, timeout = 30_000, fetch: send = fetch } = this.options
    const { dialect } = this
    const own =
      without === 'user'
        ? {}
        : {
            ...(method !== 'GET' && !without && dialect.csrf?.()),
            ...(typeof given === 'function' ? await given() : given),
          }
    const headers = new Headers({ Accept: 'application/json', ...dialect.headers?.(method) })
    const isJson = body !== undefined && !(body instanceof FormData)
    if (isJson) headers.set('Content-Type', 'application/json')
    for (const [name, value] of Object.entries({ ...request.headers, ...own }))
      setHeader(headers, name, value)

    // The browser names the boundary between a form's parts.
    if (body instanceof FormData) headers.delete('Content-Type')
    const name = `${method} ${url.origin}${url.pathname}`
    const controller = new AbortController()
    const abort = (): void => controller.abort(new Error('no answer in time'))
    let timer = setTimeout(abort, timeout + patience)
    signal.addEventListener('abort', abort)
    try {
      signal.throwIfAborted()
      const response = await send(url.href, {
        method,
        headers,
        credentials: without === 'user' ? 'omit' : credentials,
        signal: controller.signal,
        cache: 'no-store',
        body: isJson ? stringifyJson(body, request.files) : body,
        ...(redirect ? { redirect } : confining(url, Object.keys(own))),
      })
      clearTimeout(timer)
      // A long poll begins its reply at once, and its body is small.
      timer = setTimeout(abort, patience ? timeout + patience : timeout * BODY_PATIENCE)
      return new Reply(name, headers, response, await response.text(), dialect.revive)
    } catch (cause) {
      throw new DepotError('OFFLINE', `${name} did not get through: ${messageOf(cause)}`, { cause })
    } finally {
      clearTimeout(timer)
      signal.removeEventListener('abort', abort)
    }
  }
}

/** Throws for the signs of a lapsed session that all servers share. */
export function checkSession(reply: Reply, method: string): Reply {
  const { status } = reply
  if (status === 401 || status === 419 || (status === 403 && method === 'GET'))
    throw reply.failure('SIGNED_OUT')
  return reply
}

/** The message leaves out the value, which may be a secret. */
function setHeader(headers: Headers, name: string, value: string): void {
  try {
    headers.set(name, value)
  } catch {
    throw badArgument(
      `The header "${name}"`,
      'one line of Latin-1 text, under a plain name. Use encodeURIComponent on its value',
    )
  }
}

/** Keeps a redirect from carrying headers to another origin. `fetch` itself drops only `Authorization`. */
function confining(url: URL, headers: readonly string[]): RequestInit {
  if (headers.every((name) => /^authorization$/i.test(name))) return {}
  return url.origin === globalThis.origin ? { mode: 'same-origin' } : { redirect: 'manual' }
}

function isRedirect({ type, status, headers }: Response): boolean {
  return (
    type === 'opaqueredirect' || (status > 300 && status < 309 && status !== 304 && headers.has('Location'))
  )
}

/** A resource that has moved keeps its name, and a new document lies below its list. */
function isElsewhere(reached: string, asked: URL): boolean {
  if (!reached) return false
  const pathOf = (url: URL): string => url.pathname.replace(/\/$/, '')
  const from = pathOf(asked)
  const to = pathOf(new URL(reached))
  const isBelow = to.startsWith(`${from}/`) && /\d[^/]*$/.test(to.slice(from.length))
  return !isBelow && !to.endsWith(from.slice(from.lastIndexOf('/')))
}

function redirected(url: URL, status: number): DepotError {
  const message = `${url.origin}${url.pathname} answered with a redirect, as to a log-in page. If it has moved, give the final url.`
  return new DepotError('SIGNED_OUT', message, { status })
}
