// ASP.NET Core 8: the scaffolded [ApiController] on SQL Server, with [Authorize], cookie authentication and
// [AutoValidateAntiforgeryToken]. The steps below are in the order of its pipeline.
import { randomBytes } from 'node:crypto'
import * as model from './entity-framework.js'
import { Answer, createApp, isObject, parseJson, READERS } from './tables.js'

const PROBLEMS = {
  400: ['15.5.1', 'Bad Request'],
  404: ['15.5.5', 'Not Found'],
  409: ['15.5.10', 'Conflict'],
  415: ['15.5.16', 'Unsupported Media Type'],
}

const TYPE_NAMES = {
  integer: 'System.Int32',
  numeric: 'System.Nullable`1[System.Decimal]',
  date: 'System.Nullable`1[System.DateOnly]',
  text: 'System.String',
  bytea: 'System.Byte[]',
}

/** System.Text.Json takes a number in quotes, but no number for a string, and no time for a DateOnly. */
const readers = {
  ...READERS,
  text: (value) => (typeof value === 'string' ? value : undefined),
  date: (value) => (READERS.date(value) === value ? value : undefined),
}

export function aspnetCore({ preserve = false } = {}) {
  // ReferenceHandler.Preserve wraps a List, and leaves a string[] of messages alone.
  const isList = (items) => typeof items[0] !== 'string'
  const json = (status, body, headers) =>
    new Answer(status, preserve ? model.withReferences(body, isList) : body, headers)

  /** ClientErrorResultFilter gives this body to each bare status that comes from a filter or an action. */
  function problem(status, more) {
    const [section, title] = PROBLEMS[status]
    const type = `https://tools.ietf.org/html/rfc9110#section-${section}`
    const traceId = `00-${randomBytes(16).toString('hex')}-${randomBytes(8).toString('hex')}-00`
    const headers = { 'Content-Type': 'application/problem+json' }
    return json(status, { type, title, status, ...more, traceId }, headers)
  }

  /** ModelStateInvalidFilter. The keys are C# names or JSON paths, whatever the naming policy. */
  const invalid = (errors) => problem(400, { title: 'One or more validation errors occurred.', errors })

  /** BodyModelBinder and SystemTextJsonInputFormatter, which stops at the first fault. */
  function readBody({ name, text, isJson }) {
    if (!isJson) throw problem(415)
    const parameter = model.parameterOf(name)
    const unread = (key, message) =>
      invalid({ [key]: [message], [parameter]: [`The ${parameter} field is required.`] })
    const mismatch = (path, type) =>
      unread(path, `The JSON value could not be converted to ${type}. Path: ${path} | LineNumber: 0.`)
    const body = parseJson(text)
    if (!text || body === null) throw unread('', 'A non-empty request body is required.')
    if (!isObject(body)) throw mismatch('$', parameter)
    if (preserve && Object.keys(body).indexOf('$id') > 0) throw unread('$.$id', "'$id' must come first.")
    const { entity, faults } = model.bind(name, body, readers)
    if (faults.length) throw mismatch(`$.${faults[0].member}`, TYPE_NAMES[faults[0].type])
    const message = model.titleError(entity)
    if (message) throw invalid({ Title: [message] })
    return entity
  }

  function save(call, id) {
    const { tables, name, url } = call
    const entity = readBody(call)
    if (id !== undefined && id !== entity.id) return problem(400)
    if (entity.title === 'forbidden') return challenge(call, 403, 'AccessDenied')
    if (entity.title === 'bad') return problem(400)
    if (id !== undefined && !tables[name].has(id)) return problem(404)
    // Nothing catches a DbUpdateException. SQL Server refuses a value for an identity column.
    if (model.breaksForeignKey(tables, entity) || (id === undefined && entity.id)) return new Answer(500)
    const row = tables[name].save({ ...entity, id })
    return id === undefined
      ? json(201, row, { Location: `${url.origin}/api/${name}/${row.id}` })
      : new Answer(204)
  }

  return createApp((call) => {
    const { tables, name, method, action } = call
    route(call)
    if (!call.session.isOpen) return challenge(call, 401, 'Login')
    // ValidateAntiforgeryTokenAuthorizationFilter runs before binding. Its result is a BadRequestResult.
    if (call.isWrite && !model.hasToken(call)) return problem(400)
    if (call.id === undefined) {
      if (method === 'POST') return save(call)
      return json(200, preserve ? model.included(call, model.list(call)) : model.list(call))
    }
    const id = READERS.integer(call.id)
    if (id === undefined) return invalid({ id: [`The value '${call.id}' is not valid.`] })
    if (method === 'PUT') return save(call, id)
    const row = tables[name].get(id)
    if (!row) return problem(404)
    if (method === 'GET') return json(200, row)
    if (action && row.status === 'closed') return problem(409, { detail: 'The note is closed already.' })
    if (action) return json(200, tables.notes.save({ ...row, status: 'closed' }))
    model.remove(call, row)
    return new Answer(204)
  }, model.pages)
}

/** Routing and HttpMethodMatcherPolicy answer before any authorization, and with no body. */
function route({ isTable, name, id, action, method }) {
  if (!isTable || (action && `${name}/${action}` !== 'notes/close')) throw new Answer(404)
  const onRow = action ? ['POST'] : ['DELETE', 'GET', 'PUT']
  const allowed = id === undefined ? ['GET', 'POST'] : onRow
  if (!allowed.includes(method)) throw new Answer(405, undefined, { Allow: allowed.join(', ') })
}

/** CookieAuthenticationEvents ignores Accept. From version 10, an [ApiController] never gets the redirect. */
function challenge(call, status, page) {
  return new Answer(call.isAjax ? status : 302, undefined, { Location: model.accountUrl(call, page) })
}
