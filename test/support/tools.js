import { expect } from 'chai'
import ko from 'knockout'
import { createStore, DepotError } from 'knockout-depot'
import { collection } from 'knockout-depot/collections'

export const cleanUps = []
export const isTko = ko.version.startsWith('4')

export const isKnockout34 = ko.version.startsWith('3.4')
export const isObservableArray = (value) =>
  ko.isObservableArray?.(value) ?? (ko.isObservable(value) && !!value.destroyAll)

/** Whether this is `npm run test:all`, which has time for long tests and for more seeds. */
export const IS_LONG_RUN = !!process.env.LONG_TESTS
export const longIt = (title, test) => (IS_LONG_RUN ? it : it.skip)(title, test)
export const longDescribe = (title, tests) => (IS_LONG_RUN ? describe : describe.skip)(title, tests)

/** A test for each seed from 1 to `all`. Those past `quick` are long tests. `SEEDS=5-300` names other seeds. */
export function seededIt(title, { quick, all }, test) {
  const [from, to = from] = process.env.SEEDS ? process.env.SEEDS.split('-').map(Number) : [1, all]
  for (let seed = from; seed <= to; seed++) {
    const define = seed <= quick || process.env.SEEDS ? it : longIt
    define(`${title} (seed ${seed})`, function () {
      return test.call(this, seed)
    })
  }
}

/** Runs after the test, last first. */
export function later(cleanUp) {
  cleanUps.push(cleanUp)
}

export function makeStore(config, options) {
  const store = createStore(config, options)
  later(() => store.dispose())
  return store
}

/** A live collection called `items`, and its store. */
export function makeItems(docs = [], options = {}) {
  const store = makeStore({ collections: { items: collection(options) } })
  store.collections.items.insert(docs)
  return { store, items: store.collections.items }
}

/** Subscribes, and returns the values that arrive. */
export function watch(observable) {
  const seen = []
  const subscription = observable.subscribe((value) => seen.push(value))
  later(() => subscription.dispose())
  return Object.defineProperty(seen, 'stop', { value: () => subscription.dispose() })
}

export function eventsOf(store, event) {
  const seen = []
  store.on(event, (value) => seen.push(value))
  return seen
}

export const ids = (docs) => docs.map((doc) => ko.unwrap(doc.id))
export const range = (count, make = (i) => i) => Array.from({ length: count }, (_, i) => make(i))
export const sleep = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms))

/** Resolves when every microtask has run. A fake clock does not hold it up. */
export function nextTask() {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => resolve(port1.close())
    port2.postMessage(null)
  })
}

function checkError(error, code, parts) {
  expect(error, `a ${code} error`).to.be.instanceOf(DepotError)
  expect(error.code, error.message).to.equal(code)
  for (const part of parts) expect(error.message).to.include(part)
  return error
}

/** Expects a DepotError with a code, and with each of `parts` in its message. */
export function refuses(run, code, ...parts) {
  let error
  try {
    run()
  } catch (thrown) {
    error = thrown
  }
  return checkError(error, code, parts)
}

export async function rejects(promise, code, ...parts) {
  return checkError(
    await promise.then(
      () => undefined,
      (error) => error,
    ),
    code,
    parts,
  )
}

/** Waits for something that another tab, a timer or a server will do. */
export async function until(test, limit = 20_000) {
  for (const start = performance.now(); !(await test()); await sleep(5)) {
    if (performance.now() - start > limit) throw new Error(`Gave up waiting for ${test}`)
  }
}

export function deferred() {
  const handles = {}
  handles.promise = new Promise((resolve, reject) => Object.assign(handles, { resolve, reject }))
  return handles
}

/** Replaces a method until the test ends, or until the returned function is called. */
export function stub(owner, name, make) {
  const original = owner[name]
  owner[name] = make(original)
  let isActive = true
  const restore = () => {
    if (isActive) owner[name] = original
    isActive = false
  }
  later(restore)
  return restore
}

/** A seeded source of choices (mulberry32). */
export function randomness(seed) {
  let state = seed
  const next = () => {
    state = (state + 0x6d2b79f5) | 0
    let t = Math.imul(state ^ (state >>> 15), 1 | state)
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32
  }
  const below = (count) => Math.floor(next() * count)
  return { next, below, chance: (p) => next() < p, pick: (list) => list[below(list.length)] }
}

/** A test that has to ask for a garbage collection, which only V8 lets it do. */
export const gcIt = (title, test) => (globalThis.gc ? it : it.skip)(title, test)

/** Whether a real garbage collection frees what `reference` points to. */
export async function isCollected(reference) {
  for (let attempt = 0; attempt < 20; attempt++) {
    await sleep(10)
    await globalThis.gc({ type: 'major', execution: 'async' })
    if (!reference.deref()) return true
  }
  return false
}
