import { expect } from 'chai'
import jsonServer from 'json-server'
import { launchChromium } from '../../scripts/browsers.js'
import { killerOf, openBrowser, scratchFolder, SCRIPTS, servePages, visit } from '../support/pages.js'
import { longIt, randomness, range, sleep, until } from '../support/tools.js'

const pageWith = (plugins = '') => ({
  '/': `${SCRIPTS}<script>
    const { createStore, collection, persist, sync, rest } = ko.depot
    const store = createStore({ collections: { orders: collection(), lines: collection() } }, { plugins: { storage: persist({ name: 'shop' }), ${plugins} } })
    const { orders, lines } = store.collections
    const { storage } = store.plugins
  </script>`,
})

async function openTab(context, url) {
  const page = await visit(context, url)
  await page.evaluate('store.ready')
  return page
}

/** Chromium discards a database whose files it finds corrupt, and says so only on the upgrade event. */
const NOTE_DATA_LOSS = `{
  const { open } = IDBFactory.prototype
  IDBFactory.prototype.open = function (...args) {
    const request = open.apply(this, args)
    request.addEventListener('upgradeneeded', (event) => {
      if (event.dataLoss === 'total') globalThis.dataLoss = event.dataLossMessage
    })
    return request
  }
}`

describe('real tabs', () => {
  longIt('Law 8: three that race end up with the same data, and with every write', async () => {
    const [url, context] = [await servePages(pageWith()), await openBrowser()]
    const tabs = await Promise.all(range(3, () => openTab(context, url)))
    const race = (tab) => `(async () => {
      for (let n = 0; n < 150; n++) {
        orders.insert({ id: '${tab} ' + n, text: 'x'.repeat(500) })
        if (lines.get(1)) lines.update(1, { 'by.${tab}': n, last: ${tab} })
        else lines.insert({ id: 1, by: { ${tab}: n } })
        await new Promise((resolve) => setTimeout(resolve, n % 3))
      }
      await storage.flush()
    })()`
    await Promise.all(tabs.map((page, tab) => page.evaluate(race(tab))))
    const { collections } = await (await openTab(context, url)).evaluate('store.snapshot()')
    expect([collections.orders.length, collections.lines[0].by]).to.eql([450, { 0: 149, 1: 149, 2: 149 }])
    for (const page of tabs)
      await until(
        async () =>
          JSON.stringify(await page.evaluate('[orders.count(), lines.get(1).last]')) ===
          JSON.stringify([450, collections.lines[0].last]),
      )
    for (const page of tabs) expect(await page.evaluate('store.snapshot().collections')).to.eql(collections)
  })

  longIt(
    'Law 7: a browser killed 10 times in the middle of writing loses nothing that was saved',
    async () => {
      const [url, profile, random, acknowledged] = [
        await servePages(pageWith()),
        scratchFolder(),
        randomness(7),
        [],
      ]
      for (let round = 0; round <= 10; round++) {
        const context = await launchChromium({ profile })
        try {
          await context.addInitScript(NOTE_DATA_LOSS)
          const page = await openTab(context, url)
          expect(
            await page.evaluate('[storage.error()?.message, globalThis.dataLoss]'),
            `the database opens, and the browser has kept its files, after kill ${round}`,
          ).to.eql([undefined, undefined])
          const { orders, lines } = await page.evaluate(
            '({ orders: orders.find().map(({ id }) => id), lines: lines.find().map(({ order }) => order) })',
          )
          expect(orders, `after kill ${round}`).to.include.members(acknowledged)
          expect(lines.sort(), 'whole transactions').to.eql(orders.flatMap((id) => [id, id]).sort())
          if (round === 10) break
          const enough = acknowledged.length + 10
          await page.exposeFunction('acknowledge', (id) => acknowledged.push(id))
          await page.evaluate(`void (async () => {
          for (let n = 0; n < 5000; n++) {
            const id = '${round} ' + n
            store.transaction(() => (orders.insert({ id, text: 'x'.repeat(3000) }), lines.insert([{ order: id }, { order: id }])))
            await storage.flush()
            acknowledge(id)
          }
        })()`)
          const kill = await killerOf(context)
          await until(() => acknowledged.length >= enough)
          await sleep(random.below(60))
          kill()
        } finally {
          // A browser that has been killed may be gone before it can answer.
          await context.close().catch(() => {})
        }
      }
      expect(acknowledged.length).to.be.at.least(100)
    },
  )

  it('a page goes offline, edits, reloads, comes back, and its edits are on the server', async () => {
    const api = jsonServer.router({ orders: [{ id: 1, n: 0 }] })
    const url = await servePages(pageWith(`sync: sync({ orders: rest({ url: '/api/orders' }) })`), {
      extend: (app) => app.use('/api', api),
    })
    const context = await openBrowser()
    const page = await openTab(context, url)
    await page.evaluate('store.plugins.sync.refresh()')
    await context.setOffline(true)
    await page.evaluate('orders.update(1, { n: 1 }), orders.insert({ id: 2 }), storage.flush()')
    // The page itself has to load, as it would from a service worker. The API stays out of reach.
    await context.route('**/api/**', (route) => route.abort('internetdisconnected'))
    await context.setOffline(false)
    await page.reload()
    await page.waitForFunction(`store.plugins.sync.status() === 'offline'`)
    expect([
      await page.evaluate('[orders.count(), store.plugins.sync.pending()]'),
      api.db.getState().orders,
    ]).to.eql([[2, 2], [{ id: 1, n: 0 }]])
    await context.setOffline(true)
    await context.unrouteAll()
    await context.setOffline(false)
    await page.waitForFunction('!store.plugins.sync.pending()')
    expect(api.db.getState().orders).to.eql([{ id: 1, n: 1 }, { id: 2 }])
  })

  it('a page on plain http, without Web Locks or crypto.randomUUID, saves and syncs', async () => {
    const api = jsonServer.router({ orders: [] })
    const url = await servePages(pageWith(`sync: sync({ orders: rest({ url: '/api/orders' }) })`), {
      extend: (app) => app.use('/api', api),
    })
    // Loopback counts as secure, so the browser is given another name for it.
    const context = await openBrowser({
      args: ['--host-resolver-rules=MAP plain.test 127.0.0.1', '--no-proxy-server'],
    })
    const page = await openTab(context, url.replace('127.0.0.1', 'plain.test'))
    expect(await page.evaluate('[isSecureContext, "locks" in navigator, "randomUUID" in crypto]')).to.eql([
      false,
      false,
      false,
    ])
    await page.evaluate('orders.insert({ n: 1 }), store.plugins.sync.flush()')
    expect(api.db.getState().orders.map(({ n }) => n)).to.eql([1])
  })

  it('a page that returns from the back/forward cache catches up and saves again', async () => {
    const url = await servePages({ ...pageWith(), '/away': 'Away' })
    // Playwright turns the cache off, and the headless shell that comes from npm has it off by default.
    const context = await openBrowser({
      ignoreDefaultArgs: ['--disable-back-forward-cache'],
      args: ['--enable-bfcache'],
    })
    const [page, other] = [await openTab(context, url), await openTab(context, url)]
    // Playwright loses track of a restored page, so the page reports through the database instead.
    await page.evaluate(
      `addEventListener('pageshow', ({ persisted }) => persisted && orders.view().subscribe((rows) => lines.upsert({ id: 'seen', count: rows.length })))`,
    )
    await page.goto(`${url}/away`)
    await other.evaluate('orders.insert({ id: 1 }), storage.flush()')
    await page.evaluate('history.back()')
    await other.waitForFunction(`lines.get('seen')`, undefined, { polling: 20 })
    expect(await other.evaluate(`lines.get('seen').count`)).to.equal(1)
  })

  longIt('a page whose site data the browser clears stores it again', async () => {
    const [url, context] = [await servePages(pageWith()), await openBrowser()]
    const page = await openTab(context, url)
    await page.evaluate(
      `store.on('error', ({ error }) => (window.reported = error.code)), orders.insert({ id: 1 }), storage.flush()`,
    )
    await (
      await context.newCDPSession(page)
    ).send('Storage.clearDataForOrigin', { origin: url, storageTypes: 'indexeddb' })
    await page.waitForFunction(`window.reported === 'WIPED' && storage.status() === 'saved'`)
    expect(await (await openTab(context, url)).evaluate('orders.count()')).to.equal(1)
  })

  longIt("Law 7: a page over the browser's real quota says so, and saves when there is room", async () => {
    const [url, context] = [
      await servePages({ ...pageWith(), '/blank': '' }),
      await openBrowser({ profile: scratchFolder() }),
    ]
    const session = await context.newCDPSession(await visit(context, `${url}/blank`))
    await session.send('Storage.overrideQuotaForOrigin', { origin: url, quotaSize: 500_000 })
    const page = await openTab(context, url)
    await page.evaluate(
      `store.on('error', () => {}), void orders.insert(Array.from({ length: 40 }, () => ({ bytes: crypto.getRandomValues(new Uint8Array(60_000)) })))`,
    )
    expect(
      await page.evaluate('storage.flush().catch(({ code }) => [code, storage.status(), orders.count()])'),
    ).to.eql(['QUOTA', 'error', 40])
    await session.send('Storage.overrideQuotaForOrigin', { origin: url })
    await page.waitForFunction(`storage.status() === 'saved'`)
    expect(await (await openTab(context, url)).evaluate('orders.count()')).to.equal(40)
  })
})
