import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import express from 'express'
import jsonServer from 'json-server'

const FOLDER = fileURLToPath(new URL('../desk', import.meta.url))
const CREDIT_LIMIT = 10_000

const PLACES = ['Harbour', 'Meadow', 'Summit', 'Bridge', 'Forest', 'Station']
const TRADES = ['Bakery', 'Cycles', 'Florist', 'Joinery']
const COUNTRIES = ['Denmark', 'France', 'Germany', 'Ireland', 'Spain']
const ITEMS = ['Boxes', 'Labels', 'Ribbon', 'Tape', 'Pallets']

/** Made-up businesses and their orders. */
function sampleData() {
  const names = PLACES.flatMap((place) => TRADES.map((trade) => `${place} ${trade}`))
  const customers = names.map((name, i) => ({ id: i + 1, name, country: COUNTRIES[i % COUNTRIES.length] }))
  const orders = Array.from({ length: 300 }, (_, i) => ({
    id: i + 1,
    customerId: 1 + ((i * 7) % customers.length),
    date: new Date(Date.UTC(2026, 0, 1 + ((i * i) % 359))).toISOString(),
    amount: 20 + ((i * 3767) % 90_000) / 100,
    paid: i % 3 > 0,
  }))
  const lines = orders.map(({ id }) => ({
    id,
    orderId: id,
    item: ITEMS[id % ITEMS.length],
    quantity: 1 + (id % 9),
  }))
  return { customers, orders, lines }
}

/** The order desk and its API, which keeps its data in memory and lets anybody log in. */
export async function createDesk() {
  const { outputFiles } = await build({
    entryPoints: [`${FOLDER}/main.ts`],
    bundle: true,
    format: 'esm',
    write: false,
  })
  const api = express.Router().use(express.json())
  api.post('/session', ({ query }, response) =>
    response.cookie('desk', query.user, { httpOnly: true, sameSite: 'strict' }).end(),
  )
  api.delete('/session', (_request, response) => response.clearCookie('desk').end())
  api.use((request, response, next) => {
    if (!/\bdesk=/.test(request.get('Cookie') ?? '')) response.status(401).json({ message: 'Log in first.' })
    else if (request.body?.amount > CREDIT_LIMIT)
      response.status(422).json({ message: 'That order is over the credit limit.' })
    else next()
  })
  api.use(jsonServer.router(sampleData(), { foreignKeySuffix: '_link' }))
  return express
    .Router()
    .get('/desk.js', (_request, response) => response.type('js').send(outputFiles[0].text))
    .use('/api', api)
    .use(express.static(FOLDER))
}
