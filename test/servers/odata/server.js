// The OData adapter of SAP's CAP, over lists in memory. Usage: server.js PORT
import cds from '@sap/cds'
import express from 'express'
import { select } from './select.js'

const text = (length) => ({ type: 'cds.String', length })
const id = { key: true, type: 'cds.Integer', '@Core.Computed': true }
const version = { type: 'cds.Integer', '@odata.etag': true }
const entity = (elements) => ({
  kind: 'entity',
  '@cds.query.limit.max': Number(process.env.PAGE_SIZE ?? 2),
  elements: { id, version, ...elements },
})
const model = {
  $sources: [],
  definitions: {
    api: { kind: 'service', '@path': '/api' },
    'api.notes': entity({
      title: { ...text(20), '@mandatory': true },
      due: { type: 'cds.Date' },
      price: { type: 'cds.Decimal', precision: 8, scale: 2 },
      status: text(20),
      photo: { type: 'cds.Binary' },
    }),
    'api.lines': entity({ noteId: { type: 'cds.Integer' }, qty: { type: 'cds.Integer' } }),
  },
}

function handle(service) {
  let lastId = 0
  const tables = { notes: new Map(), lines: new Map() }
  while (lastId < Number(process.env.ROWS)) {
    const id = ++lastId
    tables.notes.set(id, { id, version: 1, title: `note ${id}`, status: id % 2 ? 'open' : 'closed' })
  }
  for (const [name, rows] of Object.entries(tables)) {
    const addressed = (request) => {
      const row = rows.get(request.params[0].id ?? request.params[0]) ?? request.reject(404)
      const tag = request.headers['if-match']
      if (tag && tag !== '*' && tag !== `W/"${row.version}"`) request.reject(412)
      return row
    }
    const store = (row) => (rows.set(row.id, row), { ...row })
    service.before(['CREATE', 'UPDATE'], name, (request) => {
      if (request.data.title === 'bad') request.reject(400)
      if (request.data.title === 'forbidden') request.reject(403)
    })
    if (name === 'notes')
      service.on('close', name, (request) => {
        const row = addressed(request)
        if (row.status === 'closed') request.reject(409, 'The note is closed already.')
        return store({ ...row, status: 'closed', version: row.version + 1 })
      })
    service.on('READ', name, (request) => {
      if (request.params.length)
        return { ...(rows.get(request.params[0].id ?? request.params[0]) ?? request.reject(404)) }
      return select([...rows.values()], request.query.SELECT)
    })
    service.on('CREATE', name, (request) => {
      if (name === 'lines' && !tables.notes.has(request.data.noteId)) request.reject(400, 'No such note')
      return store({ ...request.data, id: ++lastId, version: 1 })
    })
    service.on('UPDATE', name, (request) => {
      const row = addressed(request)
      return store({ ...row, ...request.data, version: row.version + 1 })
    })
    service.on('DELETE', name, (request) => Number(rows.delete(addressed(request).id)))
  }
}

model.definitions['api.notes'].actions = {
  close: { kind: 'action', params: { note: text(100) }, returns: { type: 'api.notes' } },
}

const app = express()
app.get('/login', (_request, response) => response.cookie('session', 'yes').end())
app.get('/logout', (_request, response) => response.clearCookie('session').end())
app.use('/api', (request, response, next) =>
  request.get('Cookie')?.includes('session=yes') ? next() : response.sendStatus(401),
)
cds.env.requires.auth = { kind: 'dummy' }
cds.model = cds.compile.for.nodejs(model)
await cds.serve('api').from(cds.model).in(app).with(handle)
app.listen(Number(process.argv[2]), '127.0.0.1')
