/* global gc */
// The tasks that users feel most: joining, searching, drawing, and filling a list in a loop.
import { check, checkWindow, chooser, cities, timeEach, timeOnce, WINDOW, windowOf } from './workload.js'

const JOIN_WINDOW = { region: 0, offset: 50, limit: 25 }

function shop() {
  const choose = chooser()
  const nameOf = () => `n${String(choose(1e9)).padStart(9, '0')}`
  const customers = Array.from({ length: 5000 }, (_, id) => ({ id, name: nameOf(), region: id % 5 }))
  const orders = Array.from({ length: 100_000 }, (_, id) => ({
    id,
    customerId: choose(5000),
    amount: choose(1e9),
  }))
  return { customers, orders, choose, nameOf }
}

export async function join(contender) {
  const [{ customers, orders, choose, nameOf }, copy] = [shop(), shop()]
  const loaded = contender.shop(copy.customers, copy.orders)
  gc()
  const { ms: joinOpen, result: live } = await timeOnce(() => {
    const opened = loaded.open(JOIN_WINDOW)
    return (opened.window(), opened)
  })
  const kept = orders.filter(({ customerId }) => customers[customerId].region === JOIN_WINDOW.region)
  function checkJoin() {
    const nameFor = ({ customerId }) => customers[customerId].name
    const sorted = [...kept].sort(
      (a, b) => (nameFor(a) > nameFor(b)) - (nameFor(a) < nameFor(b)) || a.amount - b.amount,
    )
    const idsOf = (list) => list.map(({ id }) => id).join()
    check(idsOf(live.window()) === idsOf(sorted.slice(50, 75)), 'the joined window')
  }
  checkJoin()
  const joinOrder = await timeEach(() => {
    const order = kept[choose(kept.length)]
    live.setAmount(order.id, (order.amount = choose(1e9)))
    live.window()
  })
  checkJoin()
  const joinCustomer = await timeEach(() => {
    const customer = customers[5 * choose(1000)]
    live.setName(customer.id, (customer.name = nameOf()))
    live.window()
  })
  checkJoin()
  return { joinOpen, joinOrder: joinOrder.each, joinCustomer: joinCustomer.each }
}

/** 200 city names, each with one letter after the first swapped, wrong, left out or added. */
function slips(docs) {
  const choose = chooser()
  const names = docs.map(({ name }) => name).filter((name) => /^[A-Za-z]{6,}$/.test(name))
  return Array.from({ length: 200 }, (_, i) => {
    const name = names[choose(names.length)]
    const at = 1 + choose(name.length - 2)
    const [head, a, b, tail] = [name.slice(0, at), name[at], name[at + 1], name.slice(at + 2)]
    const letter = 'abcdefghijklmnopqrstuvwxyz'[choose(26)]
    return { name, typed: (head + [b + a, letter + b, b, letter + a + b][i % 4] + tail).toLowerCase() }
  })
}

/** Loads the documents, for the runner to weigh the page before the search is set up. */
export async function beforeTypos(contender) {
  globalThis.kept = { loaded: contender.load(await cities(), []), queries: slips(await cities()) }
  return {}
}

export async function typos(contender) {
  const { loaded, queries } = globalThis.kept
  const firstTen = (globalThis.kept.search = contender.typos(loaded))
  const missed = queries.filter(({ name, typed }) => !firstTen(typed).some((doc) => doc.name === name)).length
  check(missed < queries.length / 2, `${missed} names missed`)
  const { ms } = await timeOnce(() => queries.forEach(({ typed }) => firstTen(typed)))
  return { typo: ms / queries.length, typoMisses: (100 * missed) / queries.length }
}

/** The DOM is read after each step, but not laid out: that would cost the same for all. */
export async function drawing(contender, options) {
  const model = (await cities()).filter(({ country }) => country === WINDOW.country)
  const [choose, window] = [chooser(), { ...WINDOW }]
  document.body.innerHTML = `<div data-bind="foreach: rows"><p><b data-bind="text: id"></b><i data-bind="text: name"></i><u data-bind="text: population"></u></p></div>`
  const live = contender.drawn(await cities(), window, document.body.firstChild, options)
  const shown = () =>
    [...document.querySelectorAll('p')].map(({ children: [id, name, population] }) => ({
      id: +id.textContent,
      name: name.textContent,
      population: +population.textContent,
    }))
  const near = windowOf(model, { ...WINDOW, offset: 40, limit: 45 })
  const [low, high] = [near.at(-1).population, near[0].population]
  const drawWrite = await timeEach(() => {
    const doc = near[choose(near.length)]
    live.update(doc.id, (doc.population = low + choose(high - low)))
  })
  checkWindow(shown(), model, window)
  const drawTurn = await timeEach(() => live.turn((window.offset = 25 * choose(600))))
  checkWindow(shown(), model, window)
  return { drawWrite: drawWrite.each, drawTurn: drawTurn.each }
}

export async function pushes(contender, { kind, count = 1000 }) {
  const once = async () => {
    const { array, create, stored } = contender.list(kind)
    array.subscribe(() => {})
    const { ms } = await timeOnce(async () => {
      for (let id = 0; id < count; id++) array.push(create({ id, title: 'a' }))
      await null
    })
    check(stored() === count, 'the number pushed')
    return ms
  }
  const times = [await once(), await once(), await once()]
  return { [kind]: Math.min(...times) }
}

export async function insertLoop(contender) {
  const docs = (await cities()).slice(0, 10_000)
  const { add, all } = contender.growing()
  const { ms } = await timeOnce(() => docs.forEach((doc) => add({ ...doc })))
  checkWindow(all(), docs, { offset: 0, limit: Infinity })
  return { insertLoop: ms }
}
