// The data, the reference answers, and the clock.

export const WINDOW = { country: 'US', offset: 50, limit: 25 }

export const byPopulation = (a, b) => b.population - a.population || a.id - b.id

export function windowOf(docs, { country, offset, limit }) {
  return docs
    .filter((doc) => !country || doc.country === country)
    .sort(byPopulation)
    .slice(offset, offset + limit)
}

/** A fresh copy of the cities. Each further multiple has other ids and slightly other populations. */
export async function cities(multiple = 1) {
  const text = await (await fetch('/cities.json')).text()
  return Array.from({ length: multiple }, (_, copy) => {
    const docs = JSON.parse(text)
    for (const doc of copy ? docs : [])
      Object.assign(doc, { id: doc.id + copy * 20_000_000, population: doc.population + copy })
    return docs
  }).flat()
}

export function check(isRight, what) {
  if (!isRight) throw new Error(`Wrong result: ${what}`)
}

/** Contenders may order ties differently, so populations are compared place by place, and ids by lookup. */
export function checkWindow(shown, docs, window) {
  const byId = new Map(docs.map((doc) => [doc.id, doc]))
  const populations = (list) => list.map(({ population }) => population).join()
  check(populations(shown) === populations(windowOf(docs, window)), `the window shows ${populations(shown)}`)
  check(new Set(shown.map(({ id }) => id)).size === shown.length, 'a city is shown twice')
  check(
    shown.every(
      ({ id, name, population }) => byId.get(id).name === name && byId.get(id).population === population,
    ),
    'a city is out of date',
  )
}

/** The same choices for every contender. */
export function chooser() {
  let state = 1
  return (count) => (state = (state * 48271) % 2147483647) % count
}

/**
 * Microseconds for each `step(i)`, after a warm-up, over about 400 ms or `most` steps. The clock is read
 * ever less often, so that it does not weigh on quick steps. `steps` is how many ran in all.
 */
export async function timeEach(step, most = Infinity) {
  let steps = 0
  const lap = async (ms, limit) => {
    const [first, start] = [steps, performance.now()]
    for (let batch = 1; steps < limit && performance.now() - start < ms; batch = Math.ceil(batch * 1.3)) {
      for (const end = Math.min(limit, steps + batch); steps < end;) step(steps++)
      // What a contender leaves to a microtask is part of its cost.
      await null
    }
    return ((performance.now() - start) * 1000) / (steps - first)
  }
  await lap(150, Math.floor(most / 3))
  return { each: await lap(400, most), steps }
}

export async function timeOnce(work) {
  const start = performance.now()
  const result = await work()
  return { ms: performance.now() - start, result }
}

/** The longest main-thread task while `work` runs, in ms. The browser reports only those over 50. */
export async function longestTask(work, pauseMs = 100) {
  const pause = () => new Promise((resolve) => setTimeout(resolve, pauseMs))
  const tasks = []
  const observer = new PerformanceObserver((list) => tasks.push(...list.getEntries()))
  await pause()
  observer.observe({ type: 'longtask' })
  await pause()
  const timed = await timeOnce(work)
  await pause()
  observer.disconnect()
  return { ...timed, tasks, longest: Math.max(0, ...tasks.map(({ duration }) => duration)) }
}
