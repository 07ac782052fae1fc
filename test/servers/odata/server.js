// The OData adapter of SAP's CAP, over lists in memory. Usage: server.js PORT
import cds from '@sap/cds'
import express from 'express'

const text = (length) => ({ type: 'cds.String', length })
const id = { key: true, type: 'cds.Integer', '@Core.Computed': true }
const version = { type: 'cds.Integer', '@odata.etag': true }
const entity = (elements) => ({
  kind: 'entity',
  '@cds.query.limit.max': 2,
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
    }),
    'api.lines': entity({ noteId: { type: 'cds.Integer' } }),
  },
}

function handle(service) {
  let lastId = 0
  const tables = { notes: new Map(), lines: new Map() }
  for (const [name, rows] of Object.entries(tables)) {
    const addressed = (request) => {
      const row = rows.get(request.params[0].id ?? request.params[0]) ?? request.reject(404)
      const tag = request.headers['if-match']
      if (tag && tag !== `W/"${row.version}"`) request.reject(412)
      return row
    }
    const store = (row) => (rows.set(row.id, row), { ...row })
    service.on('READ', name, (request) => {
      if (request.params.length)
        return { ...(rows.get(request.params[0].id ?? request.params[0]) ?? request.reject(404)) }
      const { rows: count, offset } = request.query.SELECT.limit ?? {}
      const start = offset?.val ?? 0
      return structuredClone([...rows.values()].slice(start, start + (count?.val ?? Infinity)))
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
