// All the features at once, through public names only: two devices, one with two tabs, and a server like a database.
import { expect, util } from 'chai'
import ko from 'knockout'
import { DepotError } from 'knockout-depot'
import { mirror } from 'knockout-depot/collections'
import { encrypt } from 'knockout-depot/encryption'
import { network, offline } from '../support/network.js'
import { openShop, startShop, TABLES } from '../support/shop-app.js'
import { databaseName } from '../support/storage.js'
import { withControlledTiming } from '../support/timing.js'
import { randomness, range, seededIt, sleep, until, watch } from '../support/tools.js'
import { Ledger } from './ledger.js'
import { actionsFor } from './users.js'

const STEPS = 120
const STATUSES = ['open', 'closed']
const GRID = { find: { 'customer.name': { $exists: true } }, sort: ['customer.name', '-a'], limit: 5 }

const DATA = {
  customers: range(2, (i) => ({ id: 1 + i, name: `customer ${i}`, code: `C${i}` })),
  orders: range(4, (i) => ({
    id: 101 + i,
    name: `order ${i}`,
    customerId: 1 + (i % 2),
    status: STATUSES[i >> 1],
  })),
  lines: range(6, (i) => ({ id: 201 + i, name: `line ${i}`, orderId: 101 + (i % 4) })),
}

/** Slow, dropped and lost requests. A device's writes arrive in the order in which they left, wanted or not. */
function unreliable(random, devices) {
  return async ({ method, headers, send }) => {
    const device = devices.find(({ session }) => session === headers.get('Session'))
    const fault = random.below(16)
    if (device.isOffline || fault === 0) return offline()
    if (fault === 1) return new Response('', { status: 503 })
    const delay = fault < 5 ? 300 : random.below(5)
    const arriving = (method === 'GET' ? sleep() : device.lastWrite).then(() => sleep(delay)).then(send)
    const settled = arriving.catch(() => undefined)
    if (method !== 'GET') device.lastWrite = settled
    // The connection breaks while the server is at work, or else after that.
    if (fault === 2) return offline()
    const response = await arriving
    await sleep(random.below(10))
    return fault === 5 ? offline() : response
  }
}

async function play(seed, server, settings, names) {
  const [random, line, ledger] = [randomness(seed), network(), new Ledger(settings)]
  const devices = names.map((name, i) => ({
    name,
    session: `device ${i}`,
    version: 1,
    /** Each order as this device has had it, since its last migration. */
    seen: new Set(),
    lastWrite: Promise.resolve(),
  }))
  const tabs = [0, 0, 1].map((i) => ({
    device: devices[i],
    isOnDemand: i === 1 && seed % 2 === 0,
    status: ko.observable(i ? undefined : random.pick(STATUSES)),
  }))
  line.fault = unreliable(randomness(seed + 1000), devices)

  const previewed = []
  const summaryOf = ({ id, name, status, a, b }) => JSON.stringify([id, name, status, a, b])

  async function open(tab) {
    const { name, session, version, seen } = tab.device
    tab.app = await openShop(name, server, {
      remote: {
        files: 'base64',
        headers: { Session: session },
        idempotent: settings.idempotent && seed % 4 === 1,
      },
      query: () => ({ status: tab.status() }),
      byServer: settings.cascades,
      onPreview: (docs) => previewed.push(...docs.map((doc) => ({ doc, isKnown: seen.has(summaryOf(doc)) }))),
      onDemand: tab.isOnDemand ? { lines: { keep: 6 } } : {},
      version,
      migrations: version > 1 ? { [version]: (snapshot) => structuredClone(snapshot) } : {},
      expire: tab.device === devices[1] ? { orders: 4000 } : {},
      encryption: seed % 3 ? undefined : encrypt({ key: new Uint8Array(32) }),
    })
    for (const doc of tab.app.orders.find()) seen.add(summaryOf(doc))
    tab.app.store.on('commit', ({ changes }) =>
      changes.forEach(({ after }) => after && seen.add(summaryOf(after))),
    )
    const create = ({ id, name, code, a }) => ({ id: ko.observable(id), name, code, a: ko.observable(a) })
    Object.assign(tab, { drafts: [], list: ko.observableArray(), create, grid: tab.app.orders.view(GRID) })
    mirror(tab.list, tab.app.customers, { create })
    tab.lastLines = tab.app.lines.view({ sort: '-id', limit: 4 })
    for (const view of [tab.grid, tab.lastLines]) watch(view)
    ledger.follow(session, tab.app)
  }
  const close = async ({ app }) => (await app.storage.close(), app.store.dispose())
  for (const tab of tabs) await open(tab)

  let signedOut = []
  const events = [
    (tab) => (tab.device.isOffline = !tab.device.isOffline),
    (tab) => (tab.device.isOffline = false),
    (tab) => tab.status(random.pick([...STATUSES, undefined])),
    async (tab) => (await close(tab), open(tab)),
    async (tab) => (await close(tab), await sleep(500), open(tab)),
    ({ device }) => server.set({ signedOut: (signedOut = signedOut.length ? [] : [device.session]) }),
    () => sleep(2500),
    async ({ device }) => {
      const own = tabs.filter((tab) => tab.device === device)
      for (const tab of own) await close(tab)
      device.version++
      device.seen.clear()
      for (const tab of own) await open(tab)
    },
  ]
  for (let step = 0; step < STEPS; step++) {
    const tab = random.pick(tabs)
    const action = random.below(20)
    if (action < 3) await random.pick(events)(tab)
    else if (action < 7)
      random
        .pick([tab.app.sync.flush, tab.app.sync.refresh])()
        .catch(() => {})
    else {
      const others = tabs.filter(({ device }) => device !== tab.device)
      try {
        await random.pick(actionsFor(tab, others, random, step, ledger))()
      } catch (error) {
        // The app is told at once, and nothing has changed.
        if (!(
          error instanceof DepotError &&
          ['REFERENCED', 'NOT_FOUND', 'NOT_UNIQUE', 'DUPLICATE_KEY'].includes(error.code)
        ))
          throw error
      }
    }
    await sleep(random.below(60))
  }

  await Promise.all(devices.map(({ lastWrite }) => lastWrite))
  line.fault = undefined
  await server.set({ signedOut: [] })
  const inEveryTab = async (work) => {
    for (const { app } of tabs)
      await until(
        () =>
          work(app).then(
            () => true,
            () => false,
          ),
        100_000,
      )
  }
  await inEveryTab(({ sync }) => sync.flush())
  // The first round may finish a pull that was cut short, and the second tells the other tab's part.
  for (let round = 0; round < 3; round++) await inEveryTab(({ sync }) => sync.refresh())
  await until(() => tabs.every(({ app }) => app.sync.status() === 'idle'))
  await inEveryTab(({ storage }) => storage.flush())

  const state = await server.state()
  for (const [i, tab] of tabs.entries())
    checkTab(
      tab,
      tabs.filter(({ device }) => device === tab.device),
      state,
      `tab ${i}`,
    )
  ledger.check(state)
  for (const tab of tabs) await close(tab)

  await open(tabs[0])
  await close(tabs[0])
  expect(
    previewed.filter(({ isKnown }) => !isKnown),
    'previewed orders that the device never had',
  ).to.eql([])
  if (tabs[0].app.orders.count()) expect(previewed, 'the previewed orders').to.have.length.above(0)
}

function checkTab({ app, grid, list, lastLines, isOnDemand }, deviceTabs, state, label) {
  const isAsked = (order) => deviceTabs.some(({ status }) => [undefined, order.status].includes(status()))
  const expected = { ...state, orders: state.orders.filter(isAsked) }
  const isFilled = ([name, value]) => value !== null && name !== 'mirrorOrder'
  const filled = (docs) => docs.map((doc) => Object.fromEntries(Object.entries(doc).filter(isFilled)))
  expect(filled(lastLines.docs()), `the last lines in ${label}`).to.eql(
    filled(state.lines.toReversed().slice(0, 4)),
  )
  for (const table of TABLES.filter((name) => !isOnDemand || name !== 'lines')) {
    const [ours, theirs] = [filled(app[table].find()), filled(expected[table])]
    const first = ours.findIndex((doc, i) => !util.eql(doc, theirs[i]))
    expect(ours, `${table} in ${label}: ${JSON.stringify([ours[first], theirs[first]])}`).to.eql(theirs)
  }
  expect(app.sync.pending(), `the queue of ${label}`).to.equal(0)
  expect(
    grid().map((row) => row.$doc()),
    `the view in ${label}`,
  ).to.eql(app.orders.find(GRID.find, { sort: GRID.sort, limit: GRID.limit }))
  expect(app.store.views.newest.docs(), `the previewed view in ${label}`).to.eql(
    app.orders.find({}, { sort: '-id', limit: 3 }),
  )
  const shown = ({ id, a }) => [ko.unwrap(id), ko.unwrap(a) ?? null]
  expect(list().map(shown), `the mirror in ${label}`).to.have.deep.members(state.customers.map(shown))
  const expectedCodes = ['SERVER', 'SIGNED_OUT']
  const errors = app.errors.filter(({ code }) => !expectedCodes.includes(code))
  expect(errors, `the errors of ${label}: ${errors.map((error) => error.cause?.stack ?? error)}`).to.eql([])
}

describe('the whole product, on two devices and a server like a database', () => {
  seededIt(
    'Law 13: ends equal to the server, with no edit lost and nothing stored twice',
    { quick: 3, all: 30 },
    async function (seed) {
      this.timeout(60_000)
      const settings = { data: DATA, pageSize: 4, idempotent: seed % 2 === 1, cascades: seed % 5 === 0 }
      const [server, names] = [await startShop(settings), range(2, databaseName)]
      await withControlledTiming(seed, () => play(seed, server, settings, names))
    },
  )
})
