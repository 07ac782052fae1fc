// Whole tabs in a browser with its own defaults.
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import jsonServer from 'json-server'
import { openBrowser, scratchFolder, SCRIPTS, servePages, visit } from '../support/pages.js'
import { openPlainBrowser } from '../support/plain-browser.js'
import { deferred, IS_LONG_RUN, longIt, until } from '../support/tools.js'

const ROUNDS = IS_LONG_RUN ? 10 : 3

const pagesWith = (plugins = '') => ({
  '/away': 'Away',
  '/': `${SCRIPTS}<a href="/away">Leave</a><form action="/away"></form><input type="file"><script>
    const { createStore, collection, persist, sync, rest } = ko.depot
    const store = createStore({ collections: { orders: collection() } }, { plugins: { storage: persist({ name: 'shop' }), ${plugins} } })
    const { orders } = store.collections
  </script>`,
})

async function openTab(open, url) {
  const page = await open(url)
  await page.evaluate('store.ready')
  return page
}

describe('leaving a real tab', () => {
  const link = `document.querySelector('a').click()`
  const on = (target, type) => `${target}.addEventListener('${type}', () => orders.insert({}))`

  it('loses no write made just before a link, a reload or a submit, nor in pagehide or visibilitychange', async () => {
    const [url, open] = [await servePages(pagesWith()), await openPlainBrowser()]
    const ways = [
      `orders.insert({}); ${link}`,
      `orders.insert({}); location.reload()`,
      `orders.insert({}); document.forms[0].submit()`,
      `${on('window', 'pagehide')}; ${link}`,
      `${on('document', 'visibilitychange')}; location.reload()`,
    ]
    const page = await openTab(open, url)
    let count = 0
    for (const way of ways) {
      for (let round = 0; round < ROUNDS; round++) {
        await page.loadAfter(() => page.evaluate(`void setTimeout(() => { ${way} })`))
        await page.goto(url)
        expect(await page.evaluate('store.ready.then(() => orders.count())'), way).to.equal(++count)
      }
    }
  })

  longIt('loses no write made as it is closed, however large', async () => {
    const [url, open] = [await servePages(pagesWith()), await openPlainBrowser()]
    for (let round = 1; round <= ROUNDS; round++) {
      const page = await openTab(open, url)
      await page.evaluate(
        `addEventListener('pagehide', () => orders.insert({ text: crypto.randomUUID().repeat(${round * 3000}) }))`,
      )
      await page.close()
      const next = await openTab(open, url)
      await until(() => next.evaluate(`orders.count() === ${round}`), 5000)
      await next.close()
    }
  })

  for (const [how, goAway] of Object.entries({
    'the back/forward cache': async (page) => {
      await page.evaluate(
        `addEventListener('pagehide', ({ persisted }) => orders.insert({ id: 'last', persisted })); ${link}`,
      )
    },
    freezing: async (page) => {
      await page.evaluate(
        `document.addEventListener('freeze', () => orders.insert({ id: 'last', persisted: true }))`,
      )
      await page.send('Page.setWebLifecycleState', { state: 'frozen' })
    },
  })) {
    it(`for ${how} in the middle of sending and saving lets another tab take over at once`, async () => {
      const [api, arrived] = [jsonServer.router({ orders: [] }), deferred()]
      let isFirst = true
      const swallowFirst = (request, _response, next) => {
        if (request.method !== 'POST' || !isFirst) return next()
        isFirst = false
        arrived.resolve()
      }
      const url = await servePages(pagesWith(`sync: sync({ orders: rest({ url: '/api/orders' }) })`), {
        extend: (app) => app.use('/api', swallowFirst, api),
      })
      const open = await openPlainBrowser()
      const page = await openTab(open, url)
      await page.evaluate(`void orders.insert({ id: 'first' })`)
      await arrived.promise
      await openTab(open, url)
      await goAway(page)
      await until(() => api.db.getState().orders.length === 2, 8000)
      expect(api.db.getState().orders).to.eql([{ id: 'first' }, { id: 'last', persisted: true }])
    })
  }
})

describe('a File from an input', () => {
  longIt('is stored as it was, and stops no save, whenever the user deletes or edits it', async () => {
    const [url, folder] = [await servePages(pagesWith()), scratchFolder()]
    const context = await openBrowser({ profile: scratchFolder() })
    const open = (address) => visit(context, address)
    const page = await openTab(open, url)
    const choose = async (name) => {
      writeFileSync(join(folder, name), 'as it was')
      await page.setInputFiles('input', join(folder, name))
      await page.evaluate(`void (window.file = document.querySelector('input').files[0]).size`)
    }
    const store = (id) => page.evaluate(`orders.insert({ id: '${id}', file }), store.plugins.storage.flush()`)
    await choose('deleted')
    await store('deleted')
    rmSync(join(folder, 'deleted'))
    await choose('edited')
    await store('edited')
    writeFileSync(join(folder, 'edited'), 'something else')
    await choose('vanished')
    rmSync(join(folder, 'vanished'))
    await store('vanished')
    for (let n = 0; n < 20; n++)
      await page.evaluate(`orders.insert({ text: 'x'.repeat(20000) }), store.plugins.storage.flush()`)
    await page.reload()
    const seen = `store.ready.then(async () => [orders.count(), store.plugins.storage.conflicts().map(({ reason }) => reason),
      ...(await Promise.all(['deleted', 'edited', 'vanished'].map((id) => orders.get(id).file?.text())))])`
    expect(await page.evaluate(seen)).to.eql([23, ['unstorable'], 'as it was', 'as it was', undefined])
  })
})
