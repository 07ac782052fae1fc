import { expect } from 'chai'
import ko from 'knockout'
import { couch } from 'knockout-depot/sync'
import {
  couchDatabase,
  network,
  offline,
  restItems,
  restServer,
  syncedOptions,
} from '../../support/network.js'
import { databaseName, openTab } from '../../support/storage.js'
import { seededIt, longIt, randomness, range, sleep, until } from '../../support/tools.js'
import { withControlledTiming } from '../../support/timing.js'

const SERVERS = {
  async rest() {
    // No client can tell that another client's insert has taken the key which its queued edit names.
    const server = await restServer({}, { reusesKeys: false })
    return { ...server, key: 'id', remotes: restItems(server, { serverKeys: true }) }
  },
  async 'paged and merging rest'() {
    const server = await restServer({}, { reusesKeys: false })
    const hidden = ko.observable('none')
    const query = () => ({ _page: 1, _limit: 4, name_ne: hidden() })
    return {
      ...server,
      hidden,
      key: 'id',
      remotes: restItems(server, { serverKeys: true, merge: true, query }),
    }
  },
  async couch() {
    const server = await couchDatabase([
      {
        _id: '_design/rules',
        validate_doc_update: `function (doc) { if (/forbidden/.test(JSON.stringify(doc))) throw { forbidden: 'No' } }`,
      },
    ])
    return { ...server, key: '_id', remotes: { items: couch({ url: server.url }) } }
  },
}

const editsOf = ({ before = {}, after }) => Object.keys(after).filter((name) => !(name in before))

async function simulate(kind, seed) {
  const [server, first, second] = [await SERVERS[kind](), databaseName(), databaseName()]
  // Two clients, the first with two tabs, either of which may be the sender when it closes.
  return withControlledTiming(seed, () => play(seed, server, [first, first, second]))
}

async function play(seed, server, names) {
  const [random, faults, line] = [randomness(seed), randomness(seed + 1000), network()]
  let isSignedOut = false
  line.fault = async ({ send }) => {
    if (isSignedOut) return new Response('', { status: 401 })
    await sleep(faults.below(4))
    const fault = faults.below(12)
    if (fault === 0) return offline()
    if (fault === 1) return (await send(), offline())
    if (fault === 2) return new Response('', { status: 503 })
    const response = await send()
    return (await sleep(faults.below(8)), response)
  }
  const open = (i) => openTab(names[i], syncedOptions(server.remotes, { key: server.key }))
  const tabs = await Promise.all(range(3, open))
  const [marks, removed] = [[], new Set()]
  const discarded = []

  for (let step = 0; step < 150; step++) {
    const i = random.below(3)
    const { items, sync, storage } = tabs[i]
    const [mark, target, action] = [`mark ${step}`, random.pick(items.find()), random.below(20)]
    const value = random.chance(0.1) ? 'forbidden' : step
    if (action < 3 || !target) marks.push({ mark, name: items.insert({ name: mark, [mark]: value }).name })
    else if (action < 9)
      marks.push({ mark, name: items.update(target[server.key], { [mark]: value, shared: step }).name })
    else if (action < 10) (removed.add(target.name), items.remove(target[server.key]))
    else if (action < 16)
      random
        .pick([sync.flush, sync.flush, sync.refresh])()
        .catch(() => {})
    else if (action < 17) {
      await storage.close()
      tabs[i] = await open(i)
    } else if (action < 18) {
      const edit = random.pick(sync.queue())
      discarded.push(edit?.after && editsOf(edit))
      edit?.discard()
    } else if (action < 19) server.hidden?.(target.name)
    isSignedOut = random.chance(isSignedOut ? 0.7 : 0.04)
    await sleep(random.below(25))
  }

  line.fault = undefined
  server.hidden?.('none')
  for (const method of ['flush', 'refresh'])
    for (const { sync } of tabs)
      await until(() =>
        sync[method]().then(
          () => true,
          () => false,
        ),
      )
  await until(() => tabs.every(({ sync }) => sync.status() === 'idle'))
  const stored = await server.list()
  for (const { items, sync, storage } of tabs) {
    await storage.flush()
    expect(items.find(), `seed ${seed}`).to.have.deep.members(stored)
    expect(sync.pending()).to.equal(0)
  }
  const failed = JSON.stringify([
    discarded,
    tabs.map(({ sync, storage }) => [sync.failures(), storage.conflicts()]),
  ])
  const isDelivered = ({ mark, name }) =>
    removed.has(name) || stored.some((doc) => doc.name === name && mark in doc)
  expect(
    marks.filter((edit) => !isDelivered(edit) && !failed.includes(`"${edit.mark}"`)),
    `lost with seed ${seed}`,
  ).to.eql([])
  expect([
    new Set(stored.map(({ name }) => name)).size,
    JSON.stringify(stored).includes('forbidden'),
    stored.length > 3,
  ]).to.eql([stored.length, false, true])
  await Promise.all(tabs.map(({ storage }) => storage.close()))
  if (!server.applied) return
  const arrivals = (await server.applied()).flatMap(({ body }) =>
    Object.keys(body).filter((field) => field.startsWith('mark')),
  )
  expect(arrivals, `applied twice with seed ${seed}`).to.have.length(new Set(arrivals).size)
}

describe('two clients, through dropped requests, lost replies, 5xx, lapsed sessions, discards, reloads and a closing sender', () => {
  for (const kind of Object.keys(SERVERS)) {
    seededIt(
      `end equal to the ${kind} server, with every edit delivered once, discarded or in failures()`,
      { quick: kind === 'couch' ? 1 : 0, all: 4 },
      (seed) => simulate(kind, seed),
    )

    longIt(`do the same things at the same times on the ${kind} server, given the same seed`, async () => {
      const trace = await simulate(kind, 1)
      expect(await simulate(kind, 1)).to.eql(trace)
      expect(trace.length).to.be.above(100)
    })
  }
})
