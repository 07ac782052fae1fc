import { expect } from 'chai'
import { KNOCKOUT_BUILDS } from '../../scripts/browser-tests.js'
import { openBrowser, servePages, visit } from '../support/pages.js'

const script = (path) => `<script src="/${path}"></script>`
const FRAMEWORKS = { Knockout: KNOCKOUT_BUILDS['Knockout 3.5.3'], TKO: 'node_modules/tko/dist/tko.min.js' }

/** An app whose computed is older than the store. With the full build it also stores a collection. */
const APP = `function start(ko, depot) {
  const count = ko.observable(1)
  const old = ko.computed(() => count() * 2)
  const isFull = !!depot.collection
  const store = depot.createStore(
    { state: { count }, actions: { add: ({ state }) => state.count(state.count() + 1) }, collections: isFull ? { items: ko.collection({ indices: ['n'] }) } : {} },
    { plugins: isFull ? { storage: depot.persist({ name: 'app' }) } : {} },
  )
  depot.install(store)
  window.result = store.ready.then(async () => {
    await ko.applyBindings({ old, items: store.collections.items }, document.getElementById(isFull ? 'full' : 'store'))
    ko.dispatch('default', 'add')()
    store.collections.items?.insert([{ n: 1 }, { n: 2 }])
    await store.plugins.storage?.flush()
    return [document.body.innerText.replace(/\\s/g, ''), ko.depot === depot, 'sync' in depot]
  })
}`
const TEMPLATE = `<p id="store" data-bind="text: old"></p>
  <p id="full"><b data-bind="text: old"></b><span data-bind="query: { from: items, find: { n: { $gt: 1 } } }"><i data-bind="text: n"></i></span></p>`

describe('the script builds', () => {
  for (const [file, expected] of [
    ['knockout-depot.min', ['42', true, true]],
    ['knockout-depot.store.min', ['4', true, false]],
  ]) {
    for (const [framework, path] of Object.entries(FRAMEWORKS)) {
      it(`${file}.js works with the page's ${framework}, by script tag and under RequireJS${framework === 'TKO' ? ', without unsafe-eval' : ''}`, async () => {
        const url = await servePages(
          {
            '/tags': `${TEMPLATE}${script(path)}${script(`dist/${file}.js`)}${script('tags.js')}`,
            '/tags.js': `${APP}; start(ko, ko.depot)`,
            '/amd': `${TEMPLATE}${script('node_modules/requirejs/require.js')}${script('amd.js')}`,
            '/amd.js': `${APP}; requirejs.config({ paths: { knockout: '/${path.slice(0, -3)}', depot: '/dist/${file}' } }); requirejs(['knockout', 'depot'], start)`,
          },
          { headers: framework === 'TKO' ? { 'Content-Security-Policy': "default-src 'self'" } : {} },
        )
        const browser = (await openBrowser()).browser()
        for (const loader of ['tags', 'amd']) {
          const page = await visit(browser, `${url}/${loader}`)
          await page.locator('p', { hasText: '4' }).waitFor()
          expect(await page.evaluate(() => window.result), loader).to.eql(expected)
          expect(
            await page.evaluate(() => ['Dexie', 'loki', 'depot'].filter((name) => name in window)),
          ).to.eql([])
        }
      })
    }
  }

  it("live beside a page's own Dexie of another version, and its LokiJS", async () => {
    const own = `Dexie.semVer = '3.0.0'; window[Symbol.for('Dexie')] = Dexie; const mine = [Dexie, loki]`
    const url = await servePages({
      '/': `${TEMPLATE}${['node_modules/dexie/dist/dexie.js', 'node_modules/lokijs/src/lokijs.js', FRAMEWORKS.Knockout].map(script).join('')}
        <script>${own}</script>${script('dist/knockout-depot.min.js')}<script>${APP}; start(ko, ko.depot)</script>`,
    })
    const page = await visit(await openBrowser(), url)
    const theirs = `result.then(async ([text]) => {
      const db = new Dexie('theirs')
      db.version(1).stores({ things: 'id' })
      await db.things.put({ id: 1 })
      return [text, await db.things.count(), new loki().addCollection('c').insert({}).$loki, mine[0] === Dexie && mine[1] === loki]
    })`
    expect(await page.evaluate(theirs)).to.eql(['42', 1, 1, true])
  })

  it('work on a page with Prototype.js, which replaces Array.from', async () => {
    const files = [
      'node_modules/prototype-js-core/prototype.js',
      'node_modules/knockout/build/output/knockout-latest.js',
      'dist/knockout-depot.min.js',
    ]
    const page = await visit(await openBrowser(), await servePages({ '/': files.map(script).join('') }))
    const found = await page.evaluate(`(async function () {
      var open = function () {
        var items = ko.collection({ indices: ['n'] })
        return ko.depot.createStore({ state: { list: [] }, collections: { items: items } }, { plugins: { storage: ko.depot.persist({ name: 'old', state: true }) } })
      }
      var first = open()
      await first.ready
      first.collections.items.insert([{ n: 1, tags: ['a'] }, { n: 2, at: new Date(0) }, { n: 3 }])
      first.state.list.push({ a: ko.observable(1) })
      await first.plugins.storage.close()
      var store = open()
      await store.ready
      var queries = [{ n: { $in: [1, 2] } }, { $or: [{ n: 1 }, { n: 3 }] }, { tags: { $all: ['a'] } }, { tags: { $search: 'A' } }]
      return queries.map(function (query) { return store.collections.items.view({ find: query, sort: '-n' })().length }).join() + store.state.list()[0].a
    })()`)
    expect(found).to.equal('2,2,1,11')
  })

  it('give a clear error with a Knockout older than 3.4', async () => {
    const url = await servePages({
      '/':
        script('node_modules/knockout-3.4.2/build/output/knockout-latest.js') +
        script('dist/knockout-depot.min.js'),
    })
    const page = await visit(await openBrowser(), url)
    expect(
      await page.evaluate(
        'ko.version = "3.3.0"; try { ko.depot.createStore({}) } catch ({ code, message }) { code + message }',
      ),
    ).to.match(/OLD_KNOCKOUT.*3\.3\.0.*3\.4\.0/)
  })
})
