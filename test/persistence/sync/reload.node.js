import { expect } from 'chai'
import { shopServer } from '../../servers/shop.js'
import { openBrowser, SCRIPTS, servePages, visit } from '../../support/pages.js'
import { longIt, sleep } from '../../support/tools.js'

const PAGE = `${SCRIPTS}<script>
  const { createStore, collection, persist, sync, rest } = ko.depot
  const plugins = { storage: persist({ name: 'shop' }), sync: sync({ orders: rest({ url: '/shop/orders', serverKeys: true }) }) }
  const store = createStore({ collections: { orders: collection() } }, { plugins })
</script>`

describe('a page that is reloaded while a slow server stores its insert', () => {
  for (const wait of [0, 10, 50, 100, 200, 290]) {
    const test = wait === 50 ? it : longIt
    test(`Law 13: stores it once, after ${wait} ms`, async () => {
      const url = await servePages(
        { '/': PAGE },
        { extend: (app) => app.use('/shop', shopServer({ delay: 300 })) },
      )
      const page = await visit(await openBrowser(), url)
      await page.evaluate(`store.ready.then(() => void store.collections.orders.insert({ title: 'Once' }))`)
      await sleep(wait)
      await page.reload()
      await page.evaluate('store.plugins.sync.flush()')
      await sleep(350)
      const { orders } = await (await fetch(`${url}/shop/state`)).json()
      expect(orders).to.eql([{ id: 1001, title: 'Once' }])
      expect(await page.evaluate('store.collections.orders.find()')).to.eql(orders)
    })
  }
})
