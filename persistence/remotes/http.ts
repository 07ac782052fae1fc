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

export interface Request {
  readonly method: string
  readonly url: URL
  readonly signal: AbortSignal
  readonly body?: unknown
  readonly headers?: Dictionary<string>
  /** Milliseconds that the server may take on purpose, besides the timeout. */
  readonly patience?: number
}

/** A large body on a slow line gets this many timeouts to arrive in. */
const BODY_PATIENCE = 10
/** While requests keep failing, one in this many is followed by a look for a redirect. */
const FAILURES_PER_PROBE = 4

/** Requests to one server. What shows that a session has lapsed is thrown here, as `SIGNED_OUT`. */
export class Http {
  private failures = 0

  /** `tokens` gives more headers that are for this origin alone. `usual` ones hold no secret. */
  constructor(
    private readonly options: HttpOptions,
    private readonly tokens?: (method: string) => Dictionary<string>,
    private readonly usual?: (method: string) => Dictionary<string>,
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

  async send(request: Request): Promise<Reply> {
    const reply = await this.exchange(request).catch((error: unknown) => this.explain(error, request))
    this.failures = 0
    const { status, response } = reply
    if (isRedirect(response) || (response.redirected && isElsewhere(response.url, request.url)))
      throw redirected(request.url, status)
    if (status === 401 || status === 419 || (status === 403 && request.method === 'GET'))
      throw reply.failure('SIGNED_OUT')
    return reply
  }

  /** A redirect to a log-in page on another origin fails just as a lost connection does. */
  private async explain(error: unknown, { signal }: Request): Promise<never> {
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

  private async exchange(request: Request, redirect?: RequestRedirect): Promise<Reply> {
    const { method, url, signal, body, patience = 0 } = request
    const { headers: given, credentials, timeout = 30_000, fetch: send = fetch } = this.options
    const own = { ...this.tokens?.(method), ...(typeof given === 'function' ? await given() : given) }
    const headers = new Headers({ Accept: 'application/json', ...this.usual?.(method) })
    if (body !== undefined) headers.set('Content-Type', 'application/json')
    for (const [name, value] of Object.entries({ ...request.headers, ...own }))
      setHeader(headers, name, value)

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
        credentials,
        signal: controller.signal,
        cache: 'no-store',
        body: body === undefined ? undefined : stringifyJson(body),
        ...(redirect ? { redirect } : confining(url, Object.keys(own))),
      })
      clearTimeout(timer)
      timer = setTimeout(abort, timeout * BODY_PATIENCE + patience)
      return new Reply(name, response, await response.text())
    } catch (cause) {
      throw new DepotError('OFFLINE', `${name} did not get through: ${messageOf(cause)}`, { cause })
    } finally {
      clearTimeout(timer)
      signal.removeEventListener('abort', abort)
    }
  }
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
