import { expect } from 'chai'
import { build } from 'esbuild'
import { openBrowser, servePages, visit } from '../support/pages.js'
import { longIt } from '../support/tools.js'

longIt(
  'a typed app with state, views and storage runs in a browser, and is still there after a reload',
  async () => {
    const { outputFiles } = await build({
      entryPoints: ['test/types/first-screen.ts'],
      bundle: true,
      format: 'esm',
      write: false,
    })
    const restaurant = (id, name, cuisine) => ({ id, name, cuisine, rating: id, address: { city: 'Leeds' } })
    const url = await servePages({
      '/': `<h1 data-bind="text: state.title"></h1>
      <ul data-bind="foreach: views.chosen"><li><b data-bind="text: name"></b> <input data-bind="value: rating"></li></ul>
      <script type="module" src="/app.js"></script>`,
      '/app.js': outputFiles[0].text,
      '/restaurants': JSON.stringify([
        restaurant(1, 'Dal', 'indian'),
        restaurant(2, 'Naan', 'indian'),
        restaurant(3, 'Pho', 'thai'),
      ]),
    })
    const page = await visit(await openBrowser(), url)
    await page.getByText('Best indian food').waitFor()
    await page.evaluate('store.actions.refresh()')
    await page.locator('input').last().fill('10')
    await page.keyboard.press('Enter')
    await page.evaluate('store.plugins.storage.flush()')
    await page.reload()
    await page.getByText('Best indian food').waitFor()
    expect([
      await page.locator('b').allTextContents(),
      await page.evaluate('store.collections.restaurants.get(1).rating'),
    ]).to.eql([['Dal', 'Naan'], 10])
  },
)
