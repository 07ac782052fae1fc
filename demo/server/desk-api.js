// The order desk's API. It answers as Django REST framework does, keeps its data in memory, and lets anybody log in.
import express from 'express'
import { sampleCustomers, sampleOrders } from './desk-data.js'

const [CREDIT_LIMIT, STOCK] = [10_000, 500]
const EDITABLE = ['customerId', 'date', 'reference', 'attachment', 'lines']

function pageOf(orders, { limit = 100, offset = 0, ordering = 'id', search = '', ...filters }, url) {
  const words = search.toLowerCase().split(' ').filter(Boolean)
  const textOf = ({ reference, lines }) => [reference, ...lines.map(({ item }) => item)].join().toLowerCase()
  const tests = Object.entries(filters)
    .filter(([name]) => /^(id|customerId|date|status)(__in)?$/.test(name))
    .map(([name, text]) => {
      const [field, values] = name.endsWith('__in') ? [name.slice(0, -4), text.split(',')] : [name, [text]]
      return (order) => values.includes(String(order[field]))
    })
  const [, minus, field] = /(-?)(\w+)/.exec(ordering)
  const found = orders
    .filter(
      (order) => tests.every((test) => test(order)) && words.every((word) => textOf(order).includes(word)),
    )
    .sort((a, b) => (minus ? -1 : 1) * ((a[field] > b[field]) - (a[field] < b[field])))
  const end = Number(offset) + Number(limit)
  url.searchParams.set('offset', end)
  return {
    count: found.length,
    next: end < found.length ? url.href : null,
    results: found.slice(offset, end),
  }
}

function errorsIn({ status, lines = [] }) {
  if (status === 'shipped')
    return { non_field_errors: ['This order has been shipped, so it cannot be changed.'] }
  const byLine = lines.map(({ quantity }) =>
    quantity > STOCK ? { quantity: [`Only ${STOCK} are in stock.`] } : {},
  )
  if (byLine.some(({ quantity }) => quantity)) return { lines: byLine }
  const total = lines.reduce((sum, { quantity, price }) => sum + quantity * price, 0)
  return total > CREDIT_LIMIT ? { non_field_errors: ['This order is over the credit limit.'] } : undefined
}

export function createDeskApi() {
  const [customers, orders, files] = [sampleCustomers(), sampleOrders(), []]
  let lastLineId = 3 * orders.length

  /** In a form, the lines come as JSON, and a file gets an address. */
  async function fieldsIn(request) {
    if (!Buffer.isBuffer(request.body)) return Object.entries(request.body)
    const form = await new Response(request.body, {
      headers: { 'Content-Type': request.get('Content-Type') },
    }).formData()
    return [...form].map(([name, given]) => {
      if (given instanceof File)
        return [name, `api/files/${files.push(given) - 1}/${encodeURIComponent(given.name)}`]
      return [name, name === 'lines' || name === 'customerId' ? JSON.parse(given) : given]
    })
  }

  async function save(request, response, before) {
    const fields = (await fieldsIn(request)).filter(([name]) => EDITABLE.includes(name))
    const order = {
      id: orders.length + 1,
      status: 'open',
      attachment: null,
      lines: [],
      ...before,
      ...Object.fromEntries(fields),
    }
    const errors = errorsIn(order)
    if (errors) return response.status(400).json(errors)
    order.lines = order.lines.map((line) => ({ ...line, id: line.id ?? ++lastLineId }))
    response.status(before ? 200 : 201).json((orders[order.id - 1] = order))
  }

  return express
    .Router()
    .use(express.json(), express.raw({ type: 'multipart/form-data', limit: '5mb' }))
    .post('/session', (_request, response) =>
      response.cookie('desk', 'yes', { httpOnly: true, sameSite: 'strict' }).end(),
    )
    .delete('/session', (_request, response) => response.clearCookie('desk').end())
    .use((request, response, next) =>
      /\bdesk=/.test(request.get('Cookie') ?? '')
        ? next()
        : response.status(401).json({ detail: 'Log in first.' }),
    )
    .param('id', (request, response, next, id) => {
      request.order = orders[id - 1]
      return request.order ? next() : response.status(404).json({ detail: 'Not found.' })
    })
    .get('/customers', (_request, response) => response.json(customers))
    .get('/orders', (request, response) => {
      const url = new URL(request.originalUrl, `http://${request.get('Host')}`)
      response.json(pageOf(orders, Object.fromEntries(url.searchParams), url))
    })
    .get('/orders/:id', (request, response) => response.json(request.order))
    .post('/orders', (request, response, next) => save(request, response).catch(next))
    .patch('/orders/:id', (request, response, next) => save(request, response, request.order).catch(next))
    .post('/orders/:id/ship', ({ order }, response) =>
      order.status === 'open'
        ? response.json(Object.assign(order, { status: 'shipped' }))
        : response.status(400).json({ non_field_errors: ['This order has been shipped already.'] }),
    )
    .get('/files/:position/:name', async ({ params }, response) => {
      const file = files[params.position]
      return file
        ? response.attachment(file.name).send(Buffer.from(await file.arrayBuffer()))
        : response.sendStatus(404)
    })
}
