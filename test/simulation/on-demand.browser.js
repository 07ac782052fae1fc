// Two tabs page, sort, search and edit a table that stays on the server, while somebody else writes to it.
import { expect } from 'chai'
import ko from 'knockout'
import { call, network, offline } from '../support/network.js'
import { drain, openShop, startShop } from '../support/shop-app.js'
import { databaseName } from '../support/storage.js'
import { withControlledTiming } from '../support/timing.js'
import { ids, randomness, range, seededIt, sleep, until } from '../support/tools.js'

const orders = range(120, (i) => ({
  id: 1 + i,
  title: `t${i}`,
  amount: (i * 37) % 50,
  status: i % 3 ? 'open' : 'closed',
}))

async function play(seed, server, name) {
  const [random, faults, line] = [randomness(seed), randomness(seed + 1000), network()]
  let isOffline = false
  line.fault = async ({ method, send }) => {
    if (isOffline || faults.chance(0.05)) return offline()
    const response = await send()
    await sleep(faults.below(method === 'GET' ? 400 : 50))
    return faults.chance(0.05) ? offline() : response
  }
  const tabs = []
  for (const keep of [1000, 15]) {
    const app = await openShop(name, server, { synced: ['orders'], onDemand: { orders: { keep } } })
    const [text, sort] = [ko.observable(''), ko.observable('amount')]
    const grid = app.orders.view({
      find: { status: 'open', $search: { text, in: ['title'] } },
      sort,
      limit: 6,
    })
    const repeats = []
    grid.subscribe((rows) => new Set(ids(rows)).size < rows.length && repeats.push(ids(rows)))
    tabs.push({ app, text, sort, grid, repeats })
  }
  const made = { notes: new Map(), inserted: [], removed: new Set() }
  for (let step = 0; step < 100; step++) {
    const { app, text, sort, grid } = random.pick(tabs)
    const row = random.pick(grid())
    const isFree = row && app.orders.get(row.$key) && !made.removed.has(row.title())
    random.pick([
      () => grid.page(1 + random.below(15)),
      () => grid.page(1 + random.below(3)),
      () => sort(random.pick(['amount', '-amount', '-title'])),
      () => text(random.pick(['', '', '1', 'n'])),
      () => isFree && row.amount(random.below(50)),
      () => isFree && row.status('closed'),
      () => isFree && (made.notes.set(`note ${step}`, row.title()), row.$at(`note ${step}`)('typed')),
      () => (
        made.inserted.push(`n${step}`),
        app.orders.insert({ title: `n${step}`, amount: random.below(50), status: 'open' })
      ),
      () => isFree && (made.removed.add(row.title()), app.orders.remove(row.$key)),
      () => call('PATCH', `${server.url}/orders/${1 + random.below(120)}`, { amount: random.below(50) }),
      () => (isOffline = random.chance(0.3)),
    ])()
    await sleep(random.below(200))
  }

  line.fault = undefined
  await sleep(1000)
  for (const { app } of tabs) await drain(app.sync)
  for (const { app, grid, text, sort, repeats } of tabs) {
    await app.sync.refresh()
    await until(() => grid.status() === 'current')
    const request = {
      find: { status: 'open', $search: { text: text(), in: ['title'] } },
      sort: [sort()],
      offset: grid.offset(),
      limit: 6,
    }
    const { results, count } = await call(
      'GET',
      `${server.url}/orders?request=${encodeURIComponent(JSON.stringify(request))}`,
    )
    expect({ docs: grid.docs(), total: grid.total() }).to.eql({ docs: results, total: count })
    expect({
      repeats,
      failures: app.sync.failures().filter(({ before }) => !made.removed.has(before?.title)),
    }).to.eql({ repeats: [], failures: [] })
  }
  const stored = (await server.state()).orders
  const titles = [...orders.map(({ title }) => title), ...made.inserted].filter(
    (title) => !made.removed.has(title),
  )
  expect(stored.map(({ title }) => title)).to.have.members(titles)
  const lost = [...made.notes].filter(
    ([note, title]) => !made.removed.has(title) && !stored.find((row) => row.title === title)[note],
  )
  expect(lost, 'edits that were lost').to.eql([])
  for (const { app } of tabs) await app.storage.close()
}

describe('two tabs over a table that is loaded on demand', () => {
  seededIt(
    "Law 14: show no row twice, lose no edit, and end with the server's own pages",
    { quick: 2, all: 20 },
    async (seed) => {
      const [server, name] = [await startShop({ data: { orders } }), databaseName()]
      await withControlledTiming(seed, () => play(seed, server, name))
    },
  )
})
