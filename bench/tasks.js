/* global gc */
// What runs in the page. Each task takes a contender, checks its answers, and returns named figures.
import {
  check,
  checkWindow,
  chooser,
  cities,
  longestTask,
  timeEach,
  timeOnce,
  WINDOW,
  windowOf,
} from './workload.js'

const MOST_WRITES = 30_000

export async function writes(contender, { multiple, otherViews }) {
  const [docs, model] = [
    await cities(multiple),
    (await cities(multiple)).filter(({ country }) => country === WINDOW.country),
  ]
  gc()
  const { ms: load, result: live } = await timeOnce(() => {
    const opened = contender.live(docs, WINDOW, { otherViews })
    return (opened.window(), opened)
  })
  checkWindow(live.window(), model, WINDOW)

  const choose = chooser()
  const near = windowOf(model, { ...WINDOW, offset: 40, limit: 45 })
  const [low, high] = [near.at(-1).population, near[0].population]
  const populations = model.map(({ population }) => population)
  const anywhere = () => ({ doc: model[choose(model.length)], population: populations[choose(model.length)] })
  const update = ({ doc, population }) => live.update(doc.id, population)
  const kinds = {
    near: [() => ({ doc: near[choose(near.length)], population: low + choose(high - low) }), update],
    anywhere: [anywhere, update],
    removeAndAdd: [anywhere, ({ doc, fresh }) => (live.remove(doc.id), live.window(), live.add(fresh))],
  }
  const figures = { load }
  for (const [kind, [plan, write]] of Object.entries(kinds)) {
    const plans = Array.from({ length: MOST_WRITES }, plan)
    for (const each of plans) each.fresh = { ...each.doc, population: each.population }
    const { each, steps } = await timeEach((i) => (write(plans[i]), live.window()), MOST_WRITES)
    for (const { doc, population } of plans.slice(0, steps)) doc.population = population
    checkWindow(live.window(), model, WINDOW)
    figures[kind] = each
  }
  return figures
}

export async function paging(contender) {
  const window = { offset: 0, limit: 25 }
  const [docs, choose] = [await cities(), chooser()]
  const live = contender.live(await cities(), window)
  live.window()
  // TanStack DB overflows its stack on the last pages, so all keep to the first 100,000 rows.
  const { each } = await timeEach(() => (live.turn((window.offset = 25 * choose(4000))), live.window()))
  checkWindow(live.window(), docs, window)
  return { turn: each }
}

export async function reads(contender) {
  const [docs, choose] = [await cities(), chooser()]
  const { get, find } = contender.reads(await cities())
  const ids = Array.from({ length: 4096 }, () => docs[choose(docs.length)].id)
  const figures = { get: (await timeEach((i) => check(get(ids[i % 4096]).id === ids[i % 4096], 'get'))).each }
  const queries = {
    indexed: ['country', 'US'],
    indexedFew: ['country', 'AD'],
    unindexed: ['featureCode', 'PPLC'],
  }
  for (const [name, [field, value]] of Object.entries(queries)) {
    const idsOf = (list) =>
      list
        .map(({ id }) => id)
        .sort()
        .join()
    const expected = docs.filter((doc) => doc[field] === value)
    check(idsOf(find({ [field]: value })) === idsOf(expected), name)
    figures[name] = (
      await timeEach(() => check(find({ [field]: value }).length === expected.length, name))
    ).each
  }
  return figures
}

export async function search(contender, options) {
  const keystrokes = ['santa', 'berlin', 'york'].flatMap((word) =>
    [...word].map((_letter, i) => word.slice(0, i + 1)),
  )
  const docs = await cities()
  const { type, ignoresAccents } = contender.search(await cities(), options)
  const { ms: firstKeystroke } = await timeOnce(() => type('q'))
  const plain = (name) => name.normalize('NFD').replace(/\p{M}/gu, '')
  const expected = docs.filter(({ name }) =>
    (ignoresAccents ? plain(name) : name).toLowerCase().includes('santa'),
  )
  const { total, first } = type('santa')
  check(total === expected.length, `${total} names found`)
  checkWindow(first, expected, { offset: 0, limit: 25 })
  return {
    firstKeystroke,
    keystroke: (await timeEach(() => keystrokes.forEach(type))).each / keystrokes.length / 1000,
  }
}

export async function state(contender, options) {
  const { read, ...ways } = contender.state(options)
  const figures = {}
  for (const [name, way] of Object.entries(ways)) {
    const { each, steps } = await timeEach((i) => way(i + 1))
    check(read() === steps, name)
    figures[name] = each * 1000
  }
  return figures
}

/** Leaves a loaded collection on the page, for the runner to weigh. */
export async function heap(contender, { indices }) {
  globalThis.kept = contender.load(await cities(), indices)
  return {}
}

export async function save(contender, { name, ...options }) {
  const storage = await contender.storage(name, options)
  const prepared = storage.prepare(await cities())
  gc()
  const { ms, longest } = await longestTask(() => storage.saveAll(prepared))
  return { save: ms, saveTask: longest }
}

/** Opens what `save` stored, in a new page. Each round leaves the documents as it found them. */
export async function reopen(contender, { name, ...options }) {
  let storage
  const { ms, longest, result } = await longestTask(async () =>
    (storage = await contender.storage(name, options)).firstPage(WINDOW),
  )
  const docs = await cities()
  checkWindow(result, docs, WINDOW)
  check((await storage.count()) === docs.length, 'the number stored')
  const times = []
  for (const doc of windowOf(docs, { ...WINDOW, limit: 50 })) {
    for (const population of [1, doc.population])
      times.push((await timeOnce(() => storage.saveOne({ ...doc, population }))).ms)
  }
  return { coldStart: ms, coldTask: longest, saveOne: times.sort((a, b) => a - b)[times.length / 2] }
}

/** Edits until the log is due to be compacted, and times the save that does it. */
export async function compact(contender, { name }) {
  const storage = await contender.storage(name)
  const docs = await cities()
  let hasCompacted = false
  storage.progress.subscribe((fraction) => (hasCompacted ||= fraction > 0 && fraction < 1))
  for (let start = 0; start < docs.length; start += 500) {
    const edit = () => {
      for (const doc of docs.slice(start, start + 500)) storage.edit({ ...doc, population: ++doc.population })
      return storage.flush()
    }
    const { ms, longest } = await longestTask(edit, 20)
    if (!hasCompacted) continue
    checkWindow((await contender.storage(name)).firstPage(WINDOW), docs, WINDOW)
    return { compact: ms, compactTask: longest }
  }
  return check(false, 'the log was never compacted')
}

export * from './felt-tasks.js'
export * from './file-tasks.js'
export * from './server-tasks.js'
