// Spring Data REST on Spring Boot, with a validating listener, behind form log-in and HTTP Basic.
// CookieCsrfTokenRepository is paired with CsrfTokenRequestAttributeHandler, which takes the cookie's own value.
import { randomUUID } from 'node:crypto'
import { STATUS_CODES } from 'node:http'
import { asHal, asHalPage, asPlainPage, readPage } from './spring-pages.js'
import { Answer, COLUMNS, createApp, isObject, linesOf, LONGEST_TITLE, parseJson, READERS } from './tables.js'

const TYPE_NAMES = {
  integer: 'java.lang.Integer',
  numeric: 'java.math.BigDecimal',
  date: 'java.time.LocalDate',
  text: 'java.lang.String',
  bytea: 'byte[]',
}

/** Jackson's LocalDate takes a time with a Z or with no zone, but not with an offset. */
const readers = { ...READERS, date: (value) => (/T.*[-+]/.test(value) ? undefined : READERS.date(value)) }

const cookie = (token) => ({ 'Set-Cookie': `XSRF-TOKEN=${token ?? '; Max-Age=0'}; Path=/` })

const pages = {
  login: ({ token }) => new Answer(200, undefined, cookie(token)),
  // The header is compared with the cookie alone, so a token goes stale by the loss of the cookie.
  staleToken(session) {
    session.token = undefined
    return new Answer(200, undefined, cookie())
  },
}

export function spring({ plainPage = false } = {}) {
  return createApp((call) => {
    const { request, tables, name, method, action } = call
    secure(call)
    route(call)
    const accept = request.get('Accept')
    const type = plainPage || accept === 'application/json' ? 'application/json' : 'application/hal+json'
    const json = (status, body, headers) => new Answer(status, body, { 'Content-Type': type, ...headers })
    const show = (row) => (plainPage ? row : asHal(call, row))
    // RepositoryRestConfiguration answers a write with a body if there is any Accept header.
    const written = (status, row, headers) =>
      accept ? json(status, show(row), headers) : new Answer(status === 201 ? 201 : 204, undefined, headers)
    const location = ({ id }) => ({ Location: `${call.url.origin}/api/${name}/${id}` })

    if (method === 'GET' && call.id === undefined)
      return json(200, plainPage ? asPlainPage(readPage(call)) : asHalPage(call, readPage(call)))
    if (method === 'HEAD' && call.id === undefined) return new Answer(204)
    const id = call.id && READERS.integer(call.id)
    if (call.id && id === undefined)
      return new Answer(500, { message: 'Unexpected failure during request processing!' })
    const row = tables[name].get(id)
    // RepositoryEntityController takes a PUT to a missing row for an insert.
    if (method === 'PUT' || (method === 'POST' && !action)) {
      const saved = save(call, { ...tables[name].blank, ...readBody(call), id: row?.id })
      return written(row ? 200 : 201, saved, location(saved))
    }
    if (!row) return action ? bootError(call, 404) : new Answer(404)
    if (method === 'PATCH') return written(200, save(call, { ...row, ...readBody(call), id }))
    if (method === 'DELETE') {
      if (name === 'notes' && linesOf(tables, row).length) return conflict()
      tables[name].delete(id)
      return written(200, row)
    }
    if (!action) return json(method === 'HEAD' ? 204 : 200, show(row))
    if (row.status === 'closed') return bootError(call, 409)
    return json(200, show(tables.notes.save({ ...row, status: 'closed' })))
  }, pages)
}

/** BasicErrorController, for a ResponseStatusException or a denial. By default it leaves out the reason. */
function bootError({ url }, status, headers) {
  const timestamp = new Date().toISOString().replace('Z', '+00:00')
  return new Answer(status, { timestamp, status, error: STATUS_CODES[status], path: url.pathname }, headers)
}

/** RepositoryRestExceptionHandler, for a DataIntegrityViolationException. */
const conflict = () => new Answer(409, { message: 'Could not commit changes!' })

/** CsrfFilter comes before authorization and routing. A write that finds no cookie is refused, and sets one. */
function secure(call) {
  const { request, session, isWrite } = call
  const isMissing = isWrite && !session.token
  if (isMissing) session.token = randomUUID()
  const headers = isMissing ? cookie(session.token) : {}
  // The error page needs a log-in too, so with no session the filter's 403 ends at the entry point.
  if (!session.isOpen) throw entryPoint(call, headers)
  if (isWrite && request.get('X-XSRF-TOKEN') !== session.token) throw bootError(call, 403, headers)
}

/** The matchers of FormLoginConfigurer and HttpBasicConfigurer. If neither fits, the form's wins. */
function entryPoint({ request, isAjax, url }, headers) {
  if (isAjax) return new Answer(401, undefined, headers)
  const accept = request.get('Accept') ?? '*/*'
  const wantsPage = /text\/(html|plain|\*)|image\/|xhtml/.test(accept)
  if (wantsPage || !/\*\/\*|\/(json|xml|octet-stream)/.test(accept))
    return new Answer(302, undefined, { ...headers, Location: `${url.origin}/login-form` })
  return new Answer(401, undefined, { ...headers, 'WWW-Authenticate': 'Basic realm="Realm"' })
}

function route(call) {
  const { isTable, name, id, action, method } = call
  if (!isTable || (action && `${name}/${action}` !== 'notes/close')) throw bootError(call, 404)
  const onRow = action ? ['POST'] : ['HEAD', 'GET', 'PUT', 'PATCH', 'DELETE']
  const allowed = id === undefined ? ['HEAD', 'GET', 'POST'] : onRow
  const headers = { Allow: [...allowed, 'OPTIONS'].join() }
  if (method === 'OPTIONS') throw new Answer(200, undefined, headers)
  if (!allowed.includes(method)) throw bootError(call, 405, headers)
}

/** PersistentEntityResourceHandlerMethodArgumentResolver. Jackson skips the members that it does not know. */
function readBody({ name, text, isJson }) {
  const body = isJson && parseJson(text)
  if (!isObject(body)) throw new Answer(400, { message: 'Could not read payload' })
  const fields = {}
  for (const [column, type] of Object.entries(COLUMNS[name])) {
    if (!(column in body)) continue
    fields[column] = body[column] === null ? null : readers[type](body[column])
    const message = `JSON parse error: Cannot deserialize value of type \`${TYPE_NAMES[type]}\``
    if (fields[column] === undefined) throw new Answer(400, { message })
  }
  return fields
}

function save(call, row) {
  const { tables, name } = call
  // RepositoryConstraintViolationExceptionMessage.
  const invalid = (message) =>
    new Answer(400, { errors: [{ entity: 'Note', property: 'title', invalidValue: row.title, message }] })
  if (name === 'notes' && !row.title?.trim()) throw invalid('must not be blank')
  if (row.title?.length > LONGEST_TITLE) throw invalid(`size must be between 0 and ${LONGEST_TITLE}`)
  // AccessDeniedHandlerImpl, which answers for a bad token too.
  if (row.title === 'forbidden') throw bootError(call, 403)
  if (row.title === 'bad') throw bootError(call, 400)
  if (name === 'lines' && !tables.notes.has(row.noteId)) throw conflict()
  return tables[name].save(row)
}
