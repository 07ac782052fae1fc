import { expect } from 'chai'
import { encrypt } from 'knockout-depot/encryption'
import {
  abortAfter,
  databaseName,
  failOpens,
  onDiskWrite,
  rawAccess,
  rawDump,
  startTab,
} from '../support/storage.js'
import { ids, longIt, randomness, range, rejects, seededIt, sleep, stub } from '../support/tools.js'
import { withControlledTiming } from '../support/timing.js'
import { spoiled } from '../support/records.js'

function simulate(seed, options) {
  const name = databaseName()
  return withControlledTiming(seed, () => play(seed, name, options))
}

async function play(seed, name, options) {
  const random = randomness(seed)
  const open = () => openLeavingTab(name, options)
  const faults = randomness(seed + 1000)
  const tabs = await Promise.all(range(3, () => open()))
  /** Each write leaves a mark of its own. Those in `acknowledged` were followed by a flush that resolved. */
  const [acknowledged, written] = [new Set(), tabs.map(() => [])]
  let [compactions, unseenLoads] = [0, 0]
  const mend = onDiskWrite((table, _value, request) => {
    compactions += table === 'meta' ? 0.5 : 0
    if (table !== 'parked' && faults.chance(0.15))
      abortAfter(request, faults.pick([undefined, 'UnknownError']))
  })

  const flush = (i, method) => {
    // A flush vouches for all of its tab's earlier writes, also those whose own flush was rejected.
    const marks = [...written[i]]
    return tabs[i].storage[method]().then(
      () => marks.forEach((mark) => acknowledged.add(mark)),
      () => {},
    )
  }

  for (let step = 0; step < 250; step++) {
    const i = random.below(3)
    const { store, items, lines } = tabs[i]
    const [mark, shared] = [`mark ${step}`, random.below(4)]
    const action = random.below(23)
    if (action < 5) {
      // A tab that has not seen the stored documents cannot hold a new one to their unique values.
      const email = `email ${random.below(60)}${tabs[i].storage.status() === 'unavailable' ? mark : ''}`
      if (items.count({ email })) continue
      store.transaction(
        () => (
          items.insert({ id: mark, email }),
          lines.insert([0, 1].map((n) => ({ id: `${mark} line ${n}`, order: mark })))
        ),
      )
      written[i].push(mark)
    } else if (action < 10) {
      if (items.get(shared)) items.update(shared, { [mark]: true })
      else items.insert({ id: shared, [mark]: true })
      written[i].push(mark)
    } else if (action < 11) {
      // A removal carries the marks that it knowingly takes along.
      store.transaction(() => (lines.insert({ id: mark, removed: items.get(shared) }), items.remove(shared)))
    } else if (action < 13)
      lines.upsert({ id: 'ballast', text: String(step).repeat(random.pick([5000, 30_000])) })
    else if (action < 16) flush(i, 'flush')
    else if (action < 17) {
      await flush(i, 'close')
      tabs[i] = await open()
      written[i] = []
    } else if (action < 18) {
      // What a page had written when it left counts as acknowledged, unless it never had a database.
      if (tabs[i].storage.status() === 'unavailable') continue
      const isParked = await tabs[i].leave()
      if (isParked) for (const each of written[i]) acknowledged.add(each)
      tabs[i] = await open()
      written[i] = []
    } else if (action < 19 && random.chance(0.3)) {
      await flush(i, 'close')
      const endFailures = failOpens()
      tabs[i] = await open()
      written[i] = []
      unseenLoads += tabs[i].storage.status() === 'unavailable'
      endFailures()
    } else await sleep(random.below(12))
  }
  mend()
  for (const i of [0, 1, 2, 0, 1]) await flush(i, 'flush')

  const { store, items, lines, storage } = await open()
  for (const tab of tabs) {
    expect(tab.store.snapshot(), `seed ${seed}`).to.eql(store.snapshot())
    expect([tab.storage.status(), tab.storage.conflicts().length]).to.eql([
      'saved',
      storage.conflicts().length,
    ])
  }
  const everything = JSON.stringify([store.snapshot(), storage.conflicts()])
  expect(
    [...acknowledged].filter((mark) => !everything.includes(`"${mark}"`)),
    `lost with seed ${seed}`,
  ).to.eql([])
  const orders = items.find({ email: { $exists: true } })
  expect(
    lines
      .find({ order: { $exists: true } })
      .map(({ order }) => order)
      .sort(),
  ).to.eql(orders.flatMap(({ id }) => [id, id]).sort())
  expect([new Set(orders.map(({ email }) => email)).size, acknowledged.size > 50, compactions > 2]).to.eql([
    orders.length,
    true,
    true,
  ])
  expect(unseenLoads).to.be.above(0)
  for (const tab of [...tabs, { storage }]) await tab.storage.close()
  await damageAndSalvage(random, name, options, store.snapshot())
}

/** One spoiled record is never loaded as good, and salvage makes the database usable with no made-up document. */
async function damageAndSalvage(random, name, options, whole) {
  const { chunks, log, meta } = await rawDump(name)
  const { seq } = meta[0][1]
  const records = [
    ...chunks.map((each) => ['chunks', ...each]),
    ...log.filter(([key]) => key > seq).map((each) => ['log', ...each]),
  ]
  const [table, key, record] = random.pick(records)
  await rawAccess(
    name,
    (tables) => void tables[table].put(spoiled(record, random.below(record.bytes.length)), key),
  )
  const { store, storage, items } = startTab(name, options)
  await rejects(store.ready, 'DAMAGED')
  const { kept, lost } = await storage.salvage()
  expect([kept > 0, lost > 0, storage.status()]).to.eql([true, true, 'saved'])
  if (table === 'chunks') expect(ids(whole.collections.items)).to.include.members(ids(items.find()))
  await storage.close()
}

/**
 * The tabs here share one window, so each is given the page's events alone. One that has left gets no more
 * of them, and none of its timers or transactions come to anything.
 */
async function openLeavingTab(name, options) {
  let onPageHide
  const restore = stub(window, 'addEventListener', (add) => (type, listener, ...rest) => {
    if (type === 'pagehide') onPageHide = listener
    else add.call(window, type, listener, ...rest)
  })
  const tab = startTab(name, options)
  restore()
  await tab.store.ready
  async function leave() {
    let isParked = tab.storage.status() === 'saved'
    const stopWatching = onDiskWrite((table) => (isParked ||= table === 'parked'))
    onPageHide()
    stopWatching()
    // A page that is gone does not come back when its timer would have said so.
    const clock = stub(globalThis, 'setTimeout', () => () => 0)
    onPageHide()
    clock()
    tab.abandon()
    return isParked
  }
  return { ...tab, leave }
}

describe('Law 8: three stores on one database, through random writes, aborts, failed opens, leaving, compactions and damage', () => {
  seededIt(
    'agree, account for every flushed write, and hold no half transaction, encrypted on even seeds',
    { quick: 2, all: 12 },
    (seed) => simulate(seed, seed % 2 ? {} : { encryption: encrypt({ key: new Uint8Array(32) }) }),
  )

  longIt('do the same things at the same times, given the same seed', async () => {
    const trace = await simulate(1)
    expect(await simulate(1)).to.eql(trace)
    expect(trace.length).to.be.above(100)
  })
})
