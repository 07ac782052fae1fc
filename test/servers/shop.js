// A server that behaves like a database: its own keys, foreign keys, a unique column, validation, pages and sessions.
import express from 'express'
import { Query } from 'mingo'

const PARENTS = { orders: ['customerId', 'customers'], lines: ['orderId', 'orders'] }

/** `cascades` makes it delete an order's lines, and `delay` is how long each write takes before it is stored. */
export function shopServer({ data = {}, idempotent, cascades, pageSize = 100, delay = 0 }) {
  const tables = { customers: [], orders: [], lines: [], ...data }
  const state = { lastKey: 1000, lastPart: 5000, log: [], signedOut: [], locked: [] }
  const replies = new Map()
  const rowAt = (table, key) => tables[table].find(({ id }) => String(id) === String(key))
  const childrenOf = (table, { id }) =>
    Object.entries(PARENTS).flatMap(([child, [field, parent]]) =>
      parent === table ? tables[child].filter((row) => row[field] === id).map((row) => [child, row]) : [],
    )

  function faultIn(table, row) {
    const [field, parent] = PARENTS[table] ?? []
    const forbidden = Object.keys(row).find((name) => /^forbidden/.test(row[name]))
    if (forbidden) return [400, { [forbidden]: 'That is forbidden.' }]
    const part = row.parts?.findIndex(({ sku }) => /^forbidden/.test(sku))
    if (part >= 0) return [400, { [`parts.${part}.sku`]: 'That is forbidden.' }]
    if (Object.values(row).includes('crash')) return [500, {}]
    if (field && row[field] !== undefined && row[field] !== null && !rowAt(parent, row[field]))
      return [409, { [field]: 'No such row.' }]
    const isRepeat = row.code && tables[table].some((other) => other.code === row.code && other.id !== row.id)
    return isRepeat ? [400, { code: 'Must be unique.' }] : undefined
  }

  /** `close` works once, and `stamp` counts how often it has been called. */
  function carryOut(table, key, note) {
    const row = rowAt(table, key)
    if (!row) return [404, {}]
    if (state.locked.includes(row.id) || (note.command === 'close' && row.status === 'closed'))
      return [409, { '': 'It is too late.' }]
    const change = note.command === 'close' ? { status: 'closed' } : { stamps: (row.stamps ?? 0) + 1 }
    return write('PATCH', table, key, change, note)
  }

  function write(method, table, key, body, note) {
    const old = key === undefined ? undefined : rowAt(table, key)
    if (method !== 'POST' && !old) return [404, {}]
    if (method === 'DELETE') {
      const children = childrenOf(table, old)
      if (state.locked.includes(old.id) || (children.length && !(cascades && table === 'orders')))
        return [409, { '': 'It is in use.' }]
      for (const [from, row] of [...children, [table, old]])
        tables[from] = tables[from].filter((other) => other !== row)
      note.deleted = [old, ...children.map(([, row]) => row)]
      return [204]
    }
    const row = { ...(method === 'PATCH' && old), ...body, id: old?.id }
    const fault = faultIn(table, row)
    if (fault) return fault
    row.id ??= ++state.lastKey
    if (row.parts) row.parts = row.parts.map((part) => ({ id: ++state.lastPart, ...part }))
    tables[table] = [...tables[table].filter((other) => other !== old), row].sort((a, b) => a.id - b.id)
    note.stored = row
    return [old ? 200 : 201, row]
  }

  const server = express.Router().use(express.json())
  server.get('/state', (_request, response) => response.json({ ...tables, log: state.log }))
  server.patch('/state', (request, response) => response.json(!!Object.assign(state, request.body)))
  server.use((request, response, next) =>
    state.signedOut.includes(request.get('Session')) ? response.sendStatus(401) : next(),
  )
  /** A page of a query, which is given as JSON. */
  server.get('/:table', ({ params, query }, response, next) => {
    if (!query.request) return next()
    const { find, sort, offset, limit } = JSON.parse(query.request)
    const { $search, ...rest } = find
    const isFound = (row) => !$search?.text || $search.in.some((name) => row[name]?.includes($search.text))
    const order = Object.fromEntries(
      [...sort, ...(sort.includes('-id') ? [] : ['id'])].map((term) => [
        term.replace('-', ''),
        term[0] === '-' ? -1 : 1,
      ]),
    )
    const rows = new Query(rest).find(tables[params.table].filter(isFound)).sort(order).all()
    response.json({ count: rows.length, results: rows.slice(offset, offset + limit) })
  })
  server.get('/:table', ({ params, query: { page = 1, ...filter } }, response) => {
    const rows = tables[params.table].filter((row) =>
      Object.entries(filter).every(([name, value]) => String(row[name]) === value),
    )
    // Like Laravel's, its links leave the filter out.
    const next = page * pageSize < rows.length ? `?page=${Number(page) + 1}` : null
    response.json({ count: rows.length, next, results: rows.slice((page - 1) * pageSize, page * pageSize) })
  })
  server.get('/:table/:key', ({ params }, response) => {
    const row = rowAt(params.table, params.key)
    response.status(row ? 200 : 404).json(row ?? {})
  })
  server.all('/:table/:key?/:command?', async (request, response) => {
    const { method, params, body } = request
    const id = request.get('Idempotency-Key')
    if (delay) await new Promise((resolve) => setTimeout(resolve, delay))
    if (!(idempotent && id && replies.has(id))) {
      const note = { method, ...params, body, session: request.get('Session') }
      const reply = params.command
        ? carryOut(params.table, params.key, note)
        : write(method, params.table, params.key, body, note)
      state.log.push({ ...note, status: reply[0] })
      if (reply[0] === 500) return response.status(500).json({})
      replies.set(id, reply)
    }
    const [status, json] = replies.get(id)
    response.status(status).json(json)
  })
  return server
}
