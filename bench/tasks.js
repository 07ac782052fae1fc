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

export async function writes(contender, { multiple, ...options }) {
  const [docs, model] = [
    await cities(multiple),
    (await cities(multiple)).filter(({ country }) => country === WINDOW.country),
  ]
  gc()
  const { ms: load, result: live } = await timeOnce(() => {
    const opened = contender.live(docs, WINDOW, options)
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
  const docs = await cities()
  gc()
  let insertedAt
  const { ms, tasks } = await longestTask(() => {
    storage.insert(docs)
    insertedAt = performance.now()
    return storage.flush()
  })
  // The task of the insert may go on after it.
  const afterInsert = tasks.map(({ startTime, duration }) =>
    Math.min(duration, startTime + duration - insertedAt),
  )
  return { save: ms, saveTask: Math.max(0, ...afterInsert.filter((duration) => duration >= 50)) }
}

/** Opens what `save` stored, in a new page. Each round leaves the documents as it found them. */
export async function reopen(contender, { name, ...options }) {
  let storage, start
  const { ms, longest, result } = await longestTask(async () => {
    start = performance.now()
    storage = await contender.storage(name, options)
    return storage.firstPage(WINDOW)
  })
  const docs = await cities()
  for (const page of storage.early ? [result, storage.early.docs] : [result]) checkWindow(page, docs, WINDOW)
  check((await storage.count()) === docs.length, 'the number stored')

  const edits = windowOf(docs, WINDOW).flatMap((doc) => [{ ...doc, population: 1 }, doc])
  storage.beforeEdits?.()
  gc()
  const saves = await timeOnce(async () => {
    for (const doc of edits) await storage.saveOne(doc)
  })
  return {
    coldStart: ms,
    firstRows: storage.early ? storage.early.at - start : ms,
    coldTask: longest,
    saveOne: saves.ms / edits.length,
  }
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
