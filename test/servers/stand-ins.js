// Servers that answer as the default scaffolds of four frameworks do, going by their docs and source.
import express from 'express'

const PAGE = 2

/** What the stand-ins share: a session with a CSRF token, two tables, and their rules. */
function scaffold(logIn, guard, routes) {
  const app = express().use(express.json())
  const tables = { notes: new Map(), lines: new Map() }
  let [token, lastId] = [undefined, 0]
  app.get('/login', (_request, response) => logIn(response, (token = `token+${Math.random()}=`)))
  app.get('/logout', (_request, response) => ((token = undefined), response.end()))
  app.use('/api', (request, response, next) => guard(request, response, token) ?? next())
  for (const [name, rows] of Object.entries(tables)) {
    const isValid = (row) =>
      name === 'lines' ? tables.notes.has(row.noteId) : row.title && row.title.length <= 20
    const save = (row) => isValid(row) && rows.set((row.id ??= ++lastId), row).get(row.id)
    const page = (start) => [...rows.values()].slice(start, start + PAGE)
    const urlOf = (request) => `http://${request.get('Host')}/api/${name}`
    app.use(`/api/${name}`, routes(express.Router(), { name, rows, save, page, urlOf }))
  }
  return app
}

const withCookie = (response, token) => response.cookie('XSRF-TOKEN', token).end()
const isWrite = ({ method }) => method !== 'GET'

export const laravel = () =>
  scaffold(
    withCookie,
    (request, response, token) => {
      if (isWrite(request) && (!token || request.get('X-XSRF-TOKEN') !== token))
        return response.status(419).json({ message: 'CSRF token mismatch.' })
      if (!token) return response.status(401).json({ message: 'Unauthenticated.' })
    },
    (router, { rows, save, page, urlOf }) => {
      const answer = (response, row) =>
        row
          ? response.json({ data: row })
          : response.status(422).json({ message: 'Invalid.', errors: { title: ['Invalid.'] } })
      return router
        .get('/', (request, response) => {
          const number = Number(request.query.page ?? 1)
          const next = number * PAGE < rows.size ? `${urlOf(request)}?page=${number + 1}` : null
          const meta = { current_page: number, last_page: Math.ceil(rows.size / PAGE) || 1, total: rows.size }
          response.json({ data: page((number - 1) * PAGE), links: { next }, meta })
        })
        .post('/', ({ body }, response) => answer(response.status(201), save({ ...body, id: undefined })))
        .patch('/:id', ({ params, body }, response) =>
          answer(response, save({ ...rows.get(+params.id), ...body })),
        )
        .delete('/:id', ({ params }, response) => response.sendStatus(rows.delete(+params.id) ? 204 : 404))
    },
  )

export const aspnet = () =>
  scaffold(
    (response, token) =>
      response.send(`<input type="hidden" name="__RequestVerificationToken" value="${token}">`),
    (request, response, token) => {
      if (!token)
        return request.get('X-Requested-With')
          ? response.status(401).end()
          : (response.redirect('/Account/Login'), response)
      if (isWrite(request) && request.get('RequestVerificationToken') !== token)
        return response.status(400).json({ title: 'Bad Request', status: 400 })
    },
    (router, { rows, save, urlOf }) => {
      const invalid = (response) =>
        response.status(400).json({ title: 'Invalid.', status: 400, errors: { Title: ['Invalid.'] } })
      return router
        .get('/', (_request, response) => response.json([...rows.values()]))
        .post('/', (request, response) => {
          const row = !('id' in request.body) && save({ ...request.body })
          return row
            ? response
                .status(201)
                .location(`${urlOf(request)}/${row.id}`)
                .json(row)
            : invalid(response)
        })
        .put('/:id', ({ params, body }, response) =>
          body.id === +params.id && save(body) ? response.sendStatus(204) : invalid(response),
        )
        .patch('/:id', (_request, response) => response.status(405).end())
        .delete('/:id', ({ params }, response) => response.sendStatus(rows.delete(+params.id) ? 204 : 404))
    },
  )

export const spring = () =>
  scaffold(
    withCookie,
    (request, response, token) => {
      if (isWrite(request) && (!token || request.get('X-XSRF-TOKEN') !== token))
        return response.status(403).json({ status: 403, error: 'Forbidden' })
      if (!token) return (response.redirect('/login-form'), response)
    },
    (router, { name, rows, save, page, urlOf }) => {
      const hal = (request, { id, ...fields }) => ({
        ...fields,
        _links: { self: { href: `${urlOf(request)}/${id}` } },
      })
      const answer = (request, response, row) =>
        row
          ? response.json(hal(request, row))
          : response.status(400).json({ errors: [{ property: 'title' }] })
      return router
        .get('/', (request, response) => {
          const number = Number(request.query.page ?? 0)
          const next = (number + 1) * PAGE < rows.size && {
            href: `${urlOf(request)}?page=${number + 1}{&sort}`,
            templated: true,
          }
          response.json({
            ...(rows.size && { _embedded: { [name]: page(number * PAGE).map((row) => hal(request, row)) } }),
            _links: { self: { href: urlOf(request) }, ...(next && { next }) },
            page: { size: PAGE, totalElements: rows.size, totalPages: Math.ceil(rows.size / PAGE), number },
          })
        })
        .post('/', (request, response) =>
          answer(request, response.status(201), save({ ...request.body, id: undefined })),
        )
        .patch('/:id', (request, response) =>
          answer(request, response, save({ ...rows.get(+request.params.id), ...request.body })),
        )
        .delete('/:id', ({ params }, response) => response.sendStatus(rows.delete(+params.id) ? 204 : 404))
    },
  )

export const postgrest = () =>
  scaffold(
    (response) => response.end(),
    (_request, response, token) =>
      token ? undefined : response.status(401).json({ code: 'PGRST301', message: 'JWT expired' }),
    (router, { rows, save, page }) => {
      const keyOf = ({ query }) => Number(query.id.replace('eq.', ''))
      const answer = (request, response, row) => {
        if (!row) return response.status(400).json({ code: '23514', message: 'violates check constraint' })
        return request.get('Prefer')?.includes('return=representation')
          ? response.json([row])
          : response.end()
      }
      return router
        .get('/', (request, response) => {
          const start = Number(request.query.offset ?? 0)
          const found = page(start)
          const total = request.get('Prefer')?.includes('count=exact') ? rows.size : '*'
          response.set(
            'Content-Range',
            `${found.length ? `${start}-${start + found.length - 1}` : '*'}/${total}`,
          )
          response.status(found.length < total ? 206 : 200).json(found)
        })
        .post('/', (request, response) => answer(request, response.status(201), save({ ...request.body })))
        .patch('/', (request, response) =>
          rows.has(keyOf(request))
            ? answer(request, response, save({ ...rows.get(keyOf(request)), ...request.body }))
            : response.json([]),
        )
        .delete('/', (request, response) => {
          const row = rows.get(keyOf(request))
          response.json(rows.delete(keyOf(request)) ? [row] : [])
        })
    },
  )
