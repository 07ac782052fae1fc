// Real servers for the browser tests. Karma serves them on loopback, under /servers.
import express from 'express'
import expressPouchDB from 'express-pouchdb'
import { buildSchema } from 'graphql'
import { createHandler } from 'graphql-http/lib/use/express'
import jsonServer from 'json-server'
import memoryAdapter from 'pouchdb-adapter-memory'
import PouchDB from 'pouchdb-core'
import { ROOT } from '../../scripts/sources.js'
import { shopServer } from '../servers/shop.js'
import { SCRIPTS } from './scripts.js'

export function createServers() {
  const app = express()
  app.use('/servers/rest/:name', serversOf(restServer))
  app.use('/servers/shop/:name', serversOf(shopServer))
  app.use(
    '/servers/couch',
    process.env.COUCHDB_URL ? proxyTo(new URL(process.env.COUCHDB_URL)) : pouchServer(),
  )
  app.use('/servers/graphql', graphqlServer())
  app.use('/servers/files', express.static(ROOT))
  app.get('/servers/page', (_request, response) =>
    response.send(SCRIPTS.replaceAll('src="', 'src="/servers/files')),
  )
  app.get('/servers/blank', (_request, response) => response.send(''))
  return app
}

/** A PUT makes a server with the given data and habits. */
function serversOf(create) {
  const servers = new Map()
  const router = express.Router({ mergeParams: true })
  router.use(express.json({ limit: '100mb' }))
  router.put('/', (request, response) => {
    servers.set(request.params.name, create(request.body))
    response.json({})
  })
  router.use((request, response, next) => servers.get(request.params.name)(request, response, next))
  return router
}

function restServer({ data, idempotent, reusesKeys }) {
  const server = express.Router()
  const [applied, replies] = [[], new Map()]
  server.get('/applied', (_request, response) => response.json(applied))
  // Writes take turns. A retry can arrive while the try that a closing tab gave up on is still being applied.
  let lastWrite = Promise.resolve()
  server.use((request, response, next) => {
    if (request.method === 'GET') return next()
    const end = response.end.bind(response)
    lastWrite = lastWrite.then(
      () =>
        new Promise((done) => {
          response.end = (...args) => (done(), end(...args))
          next()
        }),
    )
  })
  server.use((request, response, next) => {
    const key = request.get('Idempotency-Key')
    if (!key) return next()
    if (idempotent && replies.has(key))
      return response.status(replies.get(key).status).json(replies.get(key).body)
    const jsonp = response.jsonp.bind(response)
    response.jsonp = (body) => {
      replies.set(key, { status: response.statusCode, body: structuredClone(body) })
      if (response.statusCode < 300)
        applied.push({ key, method: request.method, url: request.url, body: structuredClone(request.body) })
      return jsonp(body)
    }
    if (JSON.stringify(request.body).includes('forbidden'))
      response.status(422).jsonp({ message: 'That is forbidden' })
    else next()
  })
  // Left alone, json-server gives the highest key out again once its document has been deleted.
  let lastKey = 0
  if (!reusesKeys) server.post('*', (request, _response, next) => ((request.body.id ??= ++lastKey), next()))
  // json-server would delete the documents whose foreign keys dangle.
  const routes = jsonServer.router(data, { foreignKeySuffix: '_unused' })
  // Its last layer prints the stack of every error that a test provokes. The one below only replies.
  routes.stack.pop()
  server.use(routes)
  // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters.
  server.use((error, _request, response, _next) => response.status(500).send(error.message))
  return server
}

let pouch
function pouchServer() {
  return (pouch ??= expressPouchDB(PouchDB.plugin(memoryAdapter).defaults({ adapter: 'memory' }), {
    mode: 'minimumForPouchDB',
    overrideMode: { include: ['validation', 'routes/find'] },
    inMemoryConfig: true,
  }))
}

/** Passes requests on to a CouchDB of one's own, with the credentials in its URL. */
function proxyTo({ origin, pathname, username, password }) {
  const credentials = btoa(`${decodeURIComponent(username)}:${decodeURIComponent(password)}`)
  const headers = {
    'Content-Type': 'application/json',
    Accept: 'application/json',
    ...(username && { Authorization: `Basic ${credentials}` }),
  }
  return express
    .Router()
    .use(express.raw({ type: () => true, limit: '100mb' }), (request, response, next) => {
      const body = request.body.length ? request.body : undefined
      fetch(origin + pathname.replace(/\/$/, '') + request.url, { method: request.method, headers, body })
        .then(async (reply) =>
          response
            .status(reply.status)
            .type('json')
            .send(await reply.text()),
        )
        .catch(next)
    })
}

function graphqlServer() {
  const schema = buildSchema(`
    type Query { greeting(name: String!): String!, token: String, broken: String }
    type Mutation { add(a: Int!, b: Int!): Int! }
  `)
  const rootValue = {
    greeting: ({ name }) => `Hello, ${name}`,
    token: (_variables, { token }) => token,
    add: ({ a, b }) => a + b,
    broken() {
      throw new Error('The kitchen is closed')
    },
  }
  return createHandler({
    schema,
    rootValue,
    context: (request) => ({ token: request.headers.authorization }),
  })
}
