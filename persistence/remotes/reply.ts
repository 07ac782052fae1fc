import { JsonText, parseJson } from '../../src/data/json-text.js'
import type { Dictionary } from '../../src/data/objects.js'
import { DepotError, type ErrorCode } from '../../src/errors.js'
import { Digits } from './json.js'

/** A server's reply, read whole. */
export class Reply {
  private parsed: { value: unknown } | undefined

  /** `request` is for messages. It leaves out the query string, which may hold a secret. */
  constructor(
    private readonly request: string,
    /** The request's headers. */
    readonly sent: Headers,
    readonly response: Response,
    readonly text: string,
    private readonly revive = (json: unknown): unknown => json,
  ) {}

  /** To a script's request, ASP.NET's OWIN answers 200, and has the true status in a header. */
  get status(): number {
    const told = /"status":\s*(\d{3})/.exec(this.response.headers.get('X-Responded-JSON') ?? '')
    return told ? Number(told[1]) : this.response.status
  }

  get isOk(): boolean {
    return this.status >= 200 && this.status < 300
  }

  /** A log-in page from a proxy or a captive portal, which says nothing about our request. */
  get isPage(): boolean {
    return /^\s*</.test(this.text)
  }

  json(): unknown {
    try {
      this.parsed ??= { value: this.revive(parseJson(this.text)) }
      return this.parsed.value
    } catch {
      throw this.unexpected(this.isPage ? 'is a web page, perhaps for logging in' : 'is not whole JSON')
    }
  }

  /** The JSON with each number as it was written. */
  jsonWithDigits(): unknown {
    return this.revive(new JsonText(this.text, { number: (literal) => new Digits(literal) }).values[0])
  }

  /** The JSON if it is that, and otherwise the text, if there is any. */
  get body(): unknown {
    try {
      return this.json()
    } catch {
      return this.text || undefined
    }
  }

  unexpected(fault: string): DepotError {
    return new DepotError('BAD_REPLY', `The reply to ${this.request} ${fault}.`, { status: this.status })
  }

  failure(code: ErrorCode, errors?: Dictionary<string>): DepotError {
    const { status, text, isPage, body } = this
    const reason = text && !isPage ? `: ${text.slice(0, 300)}` : '.'
    return new DepotError(code, `${this.request} got HTTP ${status}${reason}`, {
      status,
      body,
      retryAfter: this.retryAfter(),
      ...(errors && { errors }),
    })
  }

  /** A date is measured from the server's own clock. */
  private retryAfter(): number | undefined {
    const { headers } = this.response
    const wait = headers.get('Retry-After') ?? ''
    if (/^\d+$/.test(wait)) return Number(wait) * 1000
    const now = Date.parse(headers.get('Date') ?? '') || Date.now()
    return Math.max(0, Date.parse(wait) - now) || undefined
  }
}
