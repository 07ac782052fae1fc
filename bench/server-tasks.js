// The tasks that talk to a server: a grid over a table that stays there, and a pull that changes nothing.
import { check, cities, longestTask, timeOnce } from './workload.js'

const GRID = `<div data-bind="foreach: rows"><p><b data-bind="text: id"></b><i data-bind="text: name"></i><u data-bind="text: population"></u></p></div>`

const namesOf = (list, offset = 0) => list.slice(offset, offset + 25).map((doc) => doc.name)
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

/** Counts what `fetch` brings, and notes when the last reply had wholly arrived. */
function watchTraffic() {
  const traffic = { requests: 0, rows: 0, repliedAt: 0 }
  const { fetch } = globalThis
  globalThis.fetch = async (...given) => {
    traffic.requests++
    const response = await fetch(...given)
    const bytes = await response.arrayBuffer()
    traffic.rows += new TextDecoder().decode(bytes).split('"id":').length - 1
    traffic.repliedAt = performance.now()
    return new Response(bytes, response)
  }
  return traffic
}

/** Resolves to the moment at which the page shows these names. */
function whenShown(names) {
  return new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      const now = performance.now()
      if ([...document.querySelectorAll('i')].map((node) => node.textContent).join() !== names.join()) return
      observer.disconnect()
      resolve(now)
    })
    observer.observe(document.body, { childList: true, subtree: true, characterData: true })
  })
}

export async function onDemand(contender, { name }) {
  const docs = (await cities()).sort((a, b) => a.id - b.id)
  document.body.innerHTML = GRID
  const grid = await contender.grid(name)
  const steps = {
    firstPage: [() => grid.show(document.body.firstChild), namesOf(docs)],
    farPage: [() => grid.turn(4000), namesOf(docs, 3999 * 25)],
    searchPage: [() => grid.search('santa'), namesOf(docs.filter((doc) => /santa/i.test(doc.name)))],
  }
  const [figures, traffic] = [{}, watchTraffic()]
  for (const [step, [ask, names]] of Object.entries(steps)) {
    await sleep(300)
    Object.assign(traffic, { requests: 0, rows: 0 })
    const shown = whenShown(names)
    ask()
    figures[`${step}Ms`] = (await shown) - traffic.repliedAt
    await sleep(300)
    Object.assign(figures, { [`${step}Requests`]: traffic.requests, [`${step}Rows`]: traffic.rows })
  }
  return figures
}

/** Turns to pages that it has not seen, and weighs the page on the way. */
export async function manyTurns(contender, { name }) {
  const docs = (await cities()).sort((a, b) => a.id - b.id)
  document.body.innerHTML = GRID
  const [grid, figures] = [await contender.grid(name), {}]
  const before = await globalThis.weigh()
  grid.show(document.body.firstChild)
  for (let turn = 1; turn <= 2000; turn++) {
    const shown = whenShown(namesOf(docs, turn * 25))
    grid.turn(turn + 1)
    await shown
    if (turn !== 500 && turn !== 2000) continue
    await sleep(500)
    figures[`heapAfter${turn}`] = (await globalThis.weigh()) - before
  }
  return figures
}

/** The page's own time is what is left of the whole when the wait for the server is taken off. */
export async function pull(contender, { name }) {
  const puller = await contender.puller(name)
  await puller.pull()
  const bytes = await (await fetch('/list')).arrayBuffer()
  globalThis.fetch = async () => new Response(bytes, { headers: { 'Content-Type': 'application/json' } })
  await timeOnce(puller.pull)
  await sleep(500)
  const { ms, longest } = await longestTask(puller.pull)
  check(puller.count() === 50_000, 'the number pulled')
  return { pull: ms, pullTask: longest }
}
