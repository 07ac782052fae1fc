// MVC 5 with the scaffolded Web API 2 controller, Entity Framework 6, [Authorize] and OWIN cookie authentication.
// It has the camel-case resolver and no XML formatter, and hides the details of errors, as from a remote client.
import * as model from './entity-framework.js'
import { Answer, createApp, isObject, parseJson, READERS } from './tables.js'

/** Json.NET keeps the zone of a DateTime that it has just read. */
const readers = {
  ...READERS,
  date(value) {
    if (!READERS.date(value)) return undefined
    const hasZone = /[T ].*(Z|[-+]\d\d:?\d\d)$/.test(value)
    const time = new Date(hasZone || value.length === 10 ? value : `${value}Z`).toJSON()
    return time?.replace(/\.?0*Z$/, hasZone ? 'Z' : '')
  },
}

/** A datetime column has no zone. */
const asStored = (entity) => (entity.due ? { ...entity, due: entity.due.replace('Z', '') } : entity)

export function aspnetClassic({ preserve = false } = {}) {
  // PreserveReferencesHandling.All, which reaches into errors too.
  const json = (status, body, headers) =>
    new Answer(status, preserve ? model.withReferences(body) : body, headers)

  /** HttpError is a dictionary, so the resolver lowers the first letter of its keys. */
  const error = (status, message, headers) => json(status, { message }, headers)
  const crash = () => error(500, 'An error has occurred.')

  /**
   * AuthorizeAttribute gives a 401 to a user who lacks a right, as to one who is not logged in. OWIN's
   * DefaultBehavior.ApplyRedirect then changes the status, whatever the Accept header, and leaves the body.
   */
  function deny(call) {
    const location = model.accountUrl(call, 'Login')
    const message = 'Authorization has been denied for this request.'
    if (!call.isAjax) return error(302, message, { Location: location })
    return error(200, message, { 'X-Responded-JSON': JSON.stringify({ status: 401, headers: { location } }) })
  }

  /** ApiControllerActionSelector runs before any filter. On the default route, a POST ignores an id. */
  function route({ isTable, name, id, action, method, url }) {
    if (!isTable || (action && `${name}/${action}` !== 'notes/close'))
      throw error(404, `No HTTP resource was found that matches the request URI '${url}'.`)
    const onRow = action ? ['POST'] : ['GET', 'PUT', 'POST', 'DELETE']
    const allowed = id === undefined ? ['GET', 'POST'] : onRow
    if (allowed.includes(method)) return
    const message = `The requested resource does not support http method '${method}'.`
    throw error(405, message, { Allow: allowed.join(',') })
  }

  /** FormatterParameterBinding collects every fault, under the parameter's name. */
  function readBody({ name, text, isJson, request }) {
    // No body binds as null, with a valid ModelState, and the action trips on it.
    if (!text || text === 'null') throw crash()
    const type = request.get('Content-Type')?.split(';')[0] ?? 'application/octet-stream'
    if (!isJson)
      throw error(415, `The request entity's media type '${type}' is not supported for this resource.`)
    const parameter = model.parameterOf(name)
    const invalid = (modelState) => json(400, { message: 'The request is invalid.', modelState })
    const body = parseJson(text)
    if (!isObject(body)) throw invalid({ [parameter]: ['An error has occurred.'] })
    const { entity, faults } = model.bind(name, body, readers)
    const errors = faults.map(({ member }) => [`${parameter}.${member}`, ['An error has occurred.']])
    const message = model.titleError(entity)
    if (message) errors.push([`${parameter}.Title`, [message]])
    if (errors.length) throw invalid(Object.fromEntries(errors))
    return entity
  }

  function save(call, id) {
    const { tables, name, url } = call
    const entity = readBody(call)
    // BadRequestResult and NotFoundResult have no body.
    if (id !== undefined && id !== entity.id) return new Answer(400)
    if (entity.title === 'forbidden') return deny(call)
    if (entity.title === 'bad') return new Answer(400)
    if (id !== undefined && !tables[name].has(id)) return new Answer(404)
    if (model.breaksForeignKey(tables, entity)) return crash()
    // Entity Framework 6 drops the id of a new entity. The reply is the entity as bound, not as stored.
    const row = tables[name].save({ ...asStored(entity), id })
    if (id !== undefined) return new Answer(204)
    return json(201, { ...entity, id: row.id }, { Location: `${url.origin}/api/${name}/${row.id}` })
  }

  return createApp((call) => {
    const { tables, name, method, action } = call
    route(call)
    if (!call.session.isOpen) return deny(call)
    // Web API has no antiforgery filter. This answers as ValidateHttpAntiForgeryTokenAttribute of Microsoft's
    // tutorial does, before binding, but takes the form token alone in the header, and not `cookie:form`.
    if (call.isWrite && !model.hasToken(call)) return error(403, 'An error has occurred.')
    if (method === 'POST' && !action) return save(call)
    if (call.id === undefined)
      return json(200, preserve ? model.included(call, model.list(call)) : model.list(call))
    const id = READERS.integer(call.id)
    if (id === undefined) return error(400, 'The request is invalid.')
    if (method === 'PUT') return save(call, id)
    const row = tables[name].get(id)
    if (!row) return new Answer(404)
    // BadRequestErrorMessageResult. ConflictResult cannot carry a reason.
    if (action && row.status === 'closed') return error(400, 'The note is closed already.')
    if (action) return json(200, tables.notes.save({ ...row, status: 'closed' }))
    if (method === 'DELETE') model.remove(call, row)
    return json(200, row)
  }, model.pages)
}
