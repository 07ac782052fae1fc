import type { Dictionary } from '../../src/data/objects.js'
import { badArgument, DepotError, messageOf } from '../../src/errors.js'

export interface HttpOptions {
  url: string
  /** A function is called for each request, so that a token can change. */
  headers?: Dictionary<string> | (() => Dictionary<string> | Promise<Dictionary<string>>)
  credentials?: RequestCredentials
  /** Milliseconds to wait for the server to begin its reply. 30,000 by default. */
  timeout?: number
  references?: Dictionary<string>
  interval?: number
}

export const HTTP_OPTIONS = ['url', 'headers', 'credentials', 'timeout', 'references', 'interval']

/** A large body on a slow line gets this many timeouts to arrive in. */
const BODY_PATIENCE = 10

export class Reply {
  constructor(
    private readonly request: string,
    readonly response: Response,
    readonly text: string,
  ) {}

  get status(): number {
    return this.response.status
  }

  /** A log-in page from a proxy or a captive portal, which says nothing about our request. */
  get isPage(): boolean {
    return /^\s*</.test(this.text)
  }

  json(): unknown {
    try {
      return JSON.parse(this.text)
    } catch {
      throw this.unexpected(this.isPage ? 'is a web page, perhaps for logging in' : 'is not whole JSON')
    }
  }

  unexpected(fault: string): DepotError {
    return new DepotError('BAD_REPLY', `The reply to ${this.request} ${fault}.`, { status: this.status })
  }

  failure(code: 'SERVER' | 'REFUSED'): DepotError {
    const { status, response, text, isPage } = this
    const wait = response.headers.get('Retry-After') ?? ''
    const retryAfter = /^\d+$/.test(wait)
      ? +wait * 1000
      : Math.max(0, Date.parse(wait) - Date.now()) || undefined
    const reason = text && !isPage ? `: ${text.slice(0, 300)}` : '.'
    return new DepotError(code, `${this.request} got HTTP ${status}${reason}`, { status, retryAfter })
  }
}

export class Http {
  constructor(private readonly options: HttpOptions) {
    if (typeof options.url !== 'string' || !options.url) throw badArgument("A remote's url", 'a URL')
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

  async send(
    method: string,
    url: URL,
    signal: AbortSignal,
    body?: unknown,
    extra: Dictionary<string> = {},
  ): Promise<Reply> {
    const { headers: own, credentials, timeout = 30_000 } = this.options
    const headers = new Headers({ Accept: 'application/json', ...extra })
    if (body !== undefined) headers.set('Content-Type', 'application/json')
    for (const [name, value] of Object.entries((typeof own === 'function' ? await own() : own) ?? {}))
      headers.set(name, value)
    // The query string may hold a secret, so errors leave it out.
    const request = `${method} ${url.origin}${url.pathname}`
    const controller = new AbortController()
    const abort = (): void => controller.abort(new Error('no answer in time'))
    let timer = setTimeout(abort, timeout)
    signal.addEventListener('abort', abort)
    try {
      signal.throwIfAborted()
      const init = { method, headers, credentials, signal: controller.signal, cache: 'no-store' } as const
      const response = await fetch(url, {
        ...init,
        body: body === undefined ? undefined : JSON.stringify(body),
      })
      clearTimeout(timer)
      timer = setTimeout(abort, timeout * BODY_PATIENCE)
      return new Reply(request, response, await response.text())
    } catch (cause) {
      throw new DepotError('OFFLINE', `${request} did not get through: ${messageOf(cause)}`, { cause })
    } finally {
      clearTimeout(timer)
      signal.removeEventListener('abort', abort)
    }
  }
}
