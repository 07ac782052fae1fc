// One story for every preset, in a real browser, on the server's own origin.
import { expect } from 'chai'
import * as standIns from '../../servers/stand-ins.js'
import * as real from '../../servers/start.js'
import { ROOT } from '../../../scripts/sources.js'
import { openBrowser, serve, visit } from '../../support/pages.js'
import { later, longIt } from '../../support/tools.js'

/** Runs in the page. */
async function story(preset) {
  const { createStore, collection, persist, rest, sync } = globalThis.ko.depot
  const logIn = async () => (document.body.innerHTML = await (await fetch('/login')).text())
  let isOnline = true
  const line = (url, init) => (isOnline ? fetch(url, init) : Promise.reject(new TypeError('Offline')))
  const remote = (name, more) =>
    rest({
      ...globalThis.ko.depot[preset],
      url: `/api/${name}${preset === 'django' ? '/' : ''}`,
      fetch: line,
      ...more,
    })
  async function open(name) {
    const store = createStore(
      {
        collections: { notes: collection({ fields: { due: 'date', price: 'number' } }), lines: collection() },
      },
      {
        plugins: {
          storage: persist({ name }),
          sync: sync({ notes: remote('notes'), lines: remote('lines', { references: { noteId: 'notes' } }) }),
        },
      },
    )
    store.on('error', () => {})
    await store.ready
    await store.plugins.sync.refresh()
    return { ...store.collections, ...store.plugins.sync }
  }
  const seen = {}
  await logIn()
  const [mine, theirs] = [await open('mine'), await open('theirs')]
  const onServer = async () => (await theirs.refresh(), theirs.notes.find().map(({ title }) => title))

  const due = new Date('2026-03-31')
  const keys = mine.notes
    .insert(['a', 'b', 'c', 'd', 'e'].map((title) => ({ title, due, price: 9.5 })))
    .map(({ id }) => id)
  await mine.flush()
  await mine.refresh()
  seen.created = [await onServer(), mine.notes.count(), theirs.notes.count({ due, price: 9.5 })]

  mine.notes.update(keys[0], { title: 'A' })
  mine.notes.remove(keys[1])
  await mine.flush()
  seen.edited = [await onServer(), theirs.notes.count({ due, price: 9.5 })]

  theirs.notes.update(mine.notes.get(keys[2]).id, { price: 10 })
  await theirs.flush()
  // Only PUT without a version cannot keep a change that it has not pulled.
  if (preset === 'aspnet') await mine.refresh()
  mine.notes.update(keys[2], { title: 'C' })
  await mine.flush()
  seen.merged = [await onServer(), theirs.notes.findOne({ title: 'C' }).price]

  isOnline = false
  mine.lines.insert({ noteId: mine.notes.insert({ title: 'parent' }).id })
  const offline = await mine.flush().catch(({ code }) => code)
  isOnline = true
  await mine.flush()
  await theirs.refresh()
  seen.family = [offline, theirs.notes.get(theirs.lines.findOne().noteId).title]

  mine.notes.update(keys[0], { title: 'far too long for this server' })
  await mine.flush()
  seen.refused = [
    mine.notes.get(keys[0]).title,
    mine.failures().map(({ body }) => /title|23514/i.test(JSON.stringify(body))),
  ]

  await fetch('/logout')
  mine.notes.update(keys[0], { title: 'later' })
  mine.notes.remove(keys[3])
  mine.notes.insert({ title: 'new' })
  await mine.flush().catch(() => {})
  seen.lapsed = [mine.error()?.code, mine.pending(), mine.failures().length]
  await logIn()
  await mine.flush()
  seen.resumed = [await onServer(), mine.failures().length]
  return seen
}

async function check(preset, url) {
  const page = await visit(await openBrowser(), `${url}/logout`)
  for (const file of ['node_modules/knockout/build/output/knockout-latest.js', 'dist/knockout-depot.min.js'])
    await page.addScriptTag({ path: `${ROOT}/${file}` })
  expect(await page.evaluate(story, preset)).to.eql({
    created: [['a', 'b', 'c', 'd', 'e'], 5, 5],
    edited: [['A', 'c', 'd', 'e'], 4],
    merged: [['A', 'C', 'd', 'e'], 10],
    family: ['OFFLINE', 'parent'],
    refused: ['A', [true]],
    lapsed: ['SIGNED_OUT', 3, 1],
    resumed: [['later', 'C', 'e', 'parent', 'new'], 1],
  })
}

describe('a preset creates, edits, removes, pages, and outlasts a refusal and a lapsed session', () => {
  for (const [preset, start] of Object.entries(real)) {
    longIt(`${preset}, on the real server`, async function () {
      const url = await start()
      return url ? check(preset, url) : this.skip()
    })
  }
  for (const [preset, create] of Object.entries(standIns)) {
    const test = preset === 'laravel' ? it : longIt
    test(`${preset}, on a stand-in`, async () => {
      const server = await serve(create())
      later(server.close)
      await check(preset, server.url)
    })
  }
})
