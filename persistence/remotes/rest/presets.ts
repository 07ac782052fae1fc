// Options for the default scaffold of each framework. docs/servers.md says what each was checked against.
import { getAt, getOwn, isPlain, type Dictionary } from '../../../src/data/objects.js'
import { FRAMEWORK, type Preset } from './options.js'

const page = (): Document | undefined => globalThis.document

function cookie(name: string): string | undefined {
  const pair = page()
    ?.cookie.split(/;\s*/)
    .find((each) => each.startsWith(`${name}=`))
  return pair && decodeURIComponent(pair.slice(name.length + 1))
}

function meta(name: string): string | undefined {
  return page()?.querySelector<HTMLMetaElement>(`meta[name="${name}"]`)?.content
}

function hiddenInput(name: string): string | undefined {
  return page()?.querySelector<HTMLInputElement>(`input[name="${name}"]`)?.value
}

function header(name: string, token: string | undefined): Dictionary<string> | undefined {
  return token ? { [name]: token } : undefined
}

function omit(doc: Dictionary, isLeftOut: (name: string) => boolean): Dictionary {
  return Object.fromEntries(Object.entries(doc).filter(([name]) => !isLeftOut(name)))
}

/** Asks for a 401 in place of a redirect to the log-in page. */
const asAjax = (): Dictionary<string> => ({ 'X-Requested-With': 'XMLHttpRequest' })

/** Django REST framework's `ModelViewSet`. */
export const django: Preset = {
  serverKeys: true,
  [FRAMEWORK]: {
    csrf: () => ({ ...header('X-CSRFToken', cookie('csrftoken') ?? hiddenInput('csrfmiddlewaretoken')) }),
    // Reads may be open to all, and then do not show that the session has gone.
    meaning: ({ status, text }) =>
      status === 403 && /CSRF Failed|credentials were not provided/.test(text) ? 401 : undefined,
  },
}

export const rails: Preset = {
  serverKeys: true,
  [FRAMEWORK]: {
    csrf: () => ({ ...header('X-CSRF-Token', meta('csrf-token')) }),
    // A bad token gets the 422 of a failed validation, but with Rails' own error page in place of the fields' errors.
    meaning({ status, body }) {
      const isErrorPage = typeof body !== 'object' || getOwn(body, 'status') === 422
      const exception = getOwn(body, 'exception')
      const isOther = typeof exception === 'string' && !/Authenticity|CrossOrigin/.test(exception)
      return status === 422 && isErrorPage && !isOther && !getOwn(body, 'errors') ? 401 : undefined
    },
  },
}

/** Laravel's `apiResource`, with or without API resources and a paginator. */
export const laravel: Preset = {
  serverKeys: true,
  [FRAMEWORK]: {
    headers: asAjax,
    // The cookie is renewed at each log-in, and the tag only with the page.
    csrf: () => ({
      ...(header('X-XSRF-TOKEN', cookie('XSRF-TOKEN')) ?? header('X-CSRF-TOKEN', meta('csrf-token'))),
    }),
  },
}

const antiforgery = (): string | undefined => hiddenInput('__RequestVerificationToken')

/** ASP.NET Core's API controller with Entity Framework actions. */
export const aspnet: Preset = {
  serverKeys: true,
  update: 'PUT',
  [FRAMEWORK]: {
    headers: asAjax,
    csrf: () => ({
      ...header('RequestVerificationToken', antiforgery()),
      ...header('X-XSRF-TOKEN', cookie('XSRF-TOKEN')),
    }),
    // A bad token gets a 400 that gives no reason.
    meaning({ status, body }) {
      const usual = ['type', 'title', 'status', 'traceId']
      const isBare = !body || (isPlain(body) && Object.keys(body).every((name) => usual.includes(name)))
      return status === 400 && isBare && (antiforgery() ?? cookie('XSRF-TOKEN')) ? 401 : undefined
    },
  },
}

const ETAG = '@odata.etag'
const BARE_KEY = /^(-?\d{16,}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i

/** An entity set of OData 4. */
export const odata: Preset = {
  serverKeys: true,
  version: ETAG,
  documentUrl(key, remote) {
    const url = new URL(remote.url)
    const literal = typeof key === 'number' || BARE_KEY.test(key) ? key : `'${key.replaceAll("'", "''")}'`
    return `${url.origin}${url.pathname.replace(/\/$/, '')}(${encodeURIComponent(literal)})`
  },
  fromServer: (doc: Dictionary) => omit(doc, (name) => name.startsWith('@odata.') && name !== ETAG),
  toServer: (body: Dictionary) => omit(body, (name) => name === ETAG),
  [FRAMEWORK]: {
    // The preference is not allowed on a read or a removal.
    headers: (method) => ({
      'OData-MaxVersion': '4.0',
      ...(method[0] === 'P' && { Prefer: 'return=representation' }),
    }),
  },
}

/** Spring Data REST, which leaves ids out of its documents and has them in links. */
export const spring: Preset = {
  serverKeys: true,
  list(body: Dictionary) {
    if (Array.isArray(body)) return body
    if (isPlain(body._embedded)) return Object.values(body._embedded).flat()
    return body.content ?? ((body.page ?? body._links) ? [] : undefined)
  },
  fromServer(doc: Dictionary) {
    const self = getAt(doc, ['_links', 'self', 'href'])
    if (typeof self !== 'string') return doc
    const text = decodeURIComponent(self.replace(/[{?].*/, '').replace(/.*\//, ''))
    const id = /^(0|[1-9]\d{0,14})$/.test(text) ? Number(text) : text
    return { id, ...omit(doc, (name) => name === '_links') }
  },
  [FRAMEWORK]: {
    csrf: () => ({
      ...(header('X-XSRF-TOKEN', cookie('XSRF-TOKEN')) ??
        header(meta('_csrf_header') ?? 'X-CSRF-TOKEN', meta('_csrf'))),
    }),
  },
}

/** A table or view of PostgREST. */
export const postgrest: Preset = {
  serverKeys: true,
  documentUrl: (key, { url, keyField }) =>
    `${url.replace(/\?.*/, '')}?${encodeURIComponent(keyField)}=eq.${encodeURIComponent(key)}`,
  next(_body, { headers, url }) {
    const [, last, total] = /-(\d+)\/(\d+)$/.exec(headers.get('Content-Range') ?? '') ?? []
    if (!(Number(last) + 1 < Number(total))) return undefined
    const query = url.replace(/^[^?]*\??/, '').split('&')
    return `?${[...query.filter((pair) => pair && !pair.startsWith('offset=')), `offset=${Number(last) + 1}`].join('&')}`
  },
  [FRAMEWORK]: {
    headers: (method) => ({ Prefer: method === 'GET' ? 'count=exact' : 'return=representation' }),
    // A filter that matches no row is a success with nothing in it.
    meaning: ({ status, body }, method) =>
      method !== 'POST' && status === 200 && Array.isArray(body) && !body.length ? 404 : undefined,
  },
}
