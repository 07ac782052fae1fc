import { expect } from 'chai'
import { abortAfter, databaseName, onDiskWrite, openTab } from '../support/storage.js'
import { IS_LONG_RUN, randomness, range, sleep } from '../support/tools.js'
import { withControlledTiming } from '../support/timing.js'

function simulate(seed) {
  const name = databaseName()
  return withControlledTiming(seed, () => play(seed, name))
}

async function play(seed, name) {
  const random = randomness(seed)
  const faults = randomness(seed + 1000)
  const tabs = await Promise.all(range(3, () => openTab(name)))
  /** Each write leaves a mark of its own. Those in `acknowledged` were followed by a flush that resolved. */
  const [acknowledged, written, flushes] = [new Set(), tabs.map(() => []), []]
  let compactions = 0
  const mend = onDiskWrite((table, _value, request) => {
    compactions += table === 'meta'
    if (faults.chance(0.15)) abortAfter(request, faults.pick([undefined, 'UnknownError']))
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
    const action = random.below(20)
    if (action < 5) {
      const email = `email ${random.below(60)}`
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
    else if (action < 16) flushes.push(flush(i, 'flush'))
    else if (action < 17) {
      await flush(i, 'close')
      tabs[i] = await openTab(name)
      written[i] = []
    } else await sleep(random.below(12))
  }
  await Promise.all(flushes)
  mend()
  for (const i of [0, 1, 2, 0, 1]) await flush(i, 'flush')

  const { store, items, lines, storage } = await openTab(name)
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
  for (const tab of [...tabs, { storage }]) await tab.storage.close()
}

describe('Law 8: three stores on one database, through random writes, aborts, closes, reopens and compactions', () => {
  for (const seed of range(IS_LONG_RUN ? 12 : 3, (i) => i + 1)) {
    it(`agree, account for every flushed write, and hold no half transaction (seed ${seed})`, () =>
      simulate(seed))
  }

  it('do the same things at the same times, given the same seed', async () => {
    const trace = await simulate(1)
    expect(await simulate(1)).to.eql(trace)
    expect(trace.length).to.be.above(100)
  })
})
