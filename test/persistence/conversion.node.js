import { expect } from 'chai'
import { launchChromium } from '../../scripts/browsers.js'
import { killerOf, openBrowser, scratchFolder, SCRIPTS, servePages, visit } from '../support/pages.js'
import { hasCommit, releasedScript, RELEASES } from '../support/release.js'
import { longDescribe } from '../support/tools.js'

const APP = `<script>
  const { createStore, collection, persist, sync } = ko.depot
  const away = () => Promise.reject(new TypeError('Offline'))
  const plugins = { storage: persist({ name: 'shop' }), sync: sync({ orders: { pull: away, push: away } }) }
  const store = createStore({ collections: { orders: collection(), bulk: collection() } }, { plugins })
  const [{ orders, bulk }, { storage }] = [store.collections, store.plugins]
  store.on('error', () => {})
  store.ready.catch(() => {})
</script>`

for (const commit of RELEASES)
  longDescribe(`the released build ${commit}`, () => {
    let url
    beforeEach(async function () {
      if (!hasCommit(commit)) this.skip()
      url = await servePages({
        '/new': SCRIPTS + APP,
        '/old': SCRIPTS.replace('/dist/knockout-depot.min.js', '/released.js') + APP,
        '/released.js': releasedScript(commit),
      })
    })

    it('becomes outdated beside a new tab, and damages nothing', async () => {
      const context = await openBrowser()
      const old = await visit(context, `${url}/old`)
      await old.evaluate(`store.ready.then(() => (orders.insert({ id: 1 }), storage.flush()))`)
      // It goes on writing while the new tab converts.
      const writing = old.evaluate(`(async () => {
      const saved = []
      for (let id = 2; ; id++) {
        try { orders.insert({ id }); await storage.flush(); saved.push(id) } catch { return saved }
      }
    })()`)
      const current = await visit(context, `${url}/new`)
      await current.evaluate('store.ready')
      const saved = await writing
      expect(await old.evaluate('storage.status()')).to.equal('outdated')
      // In later releases a log-out works in an outdated tab too, as it should.
      if (commit === '11c5b17') await old.evaluate('storage.clear().catch(() => {})')
      await old.reload()
      expect(await old.evaluate('store.ready.catch(({ code }) => code)')).to.equal('OUTDATED')
      await current.reload()
      const seen = await current.evaluate(
        'store.ready.then(() => [orders.find().map(({ id }) => id), store.plugins.sync.pending()])',
      )
      expect(seen).to.eql([[1, ...saved], saved.length + 1])
    })

    it('loses nothing when the browser is killed in the middle of the conversion', async () => {
      const profile = scratchFolder()
      const inBrowser = async (work) => {
        const context = await launchChromium({ profile })
        await work(context).finally(() => context.close().catch(() => {}))
      }
      await inBrowser(async (context) => {
        const old = await visit(context, `${url}/old`)
        await old.evaluate(`store.ready.then(() => {
        bulk.insert(Array.from({ length: 30000 }, (_, id) => ({ id, text: 'Text ' + id })))
        orders.insert({ id: 1, blob: new Blob(['bytes']) })
        return storage.flush()
      })`)
      })
      for (const puts of [3, 25]) {
        await inBrowser(async (context) => {
          const page = await context.newPage()
          const kill = await killerOf(context)
          const isMidway = page.waitForEvent('console', (message) => message.text() === 'midway')
          // The page stands still with the transaction open, until it is killed.
          await page.addInitScript(`let left = ${puts}; const { put } = IDBObjectStore.prototype
          IDBObjectStore.prototype.put = function (...args) {
            if (this.name === 'chunks' && !left--) for (console.log('midway'); performance.now() < 60000; );
            return put.apply(this, args)
          }`)
          page.goto(`${url}/new`).catch(() => {})
          await isMidway
          kill()
        })
      }
      await inBrowser(async (context) => {
        const seen = `store.ready.then(async () => [bulk.count(), await orders.get(1).blob.text(), store.plugins.sync.pending()])`
        for (const page of ['old', 'new'])
          expect(await (await visit(context, `${url}/${page}`)).evaluate(seen), page).to.eql([
            30000,
            'bytes',
            1,
          ])
      })
    })
  })
