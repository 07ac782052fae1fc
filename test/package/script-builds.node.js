import { SourceMap } from 'node:module'
import { expect } from 'chai'
import { build } from 'esbuild'
import { KNOCKOUT_BUILDS } from '../../scripts/browser-tests.js'
import { textOf } from '../support/markdown.js'
import { openBrowser, servePages, visit } from '../support/pages.js'
import { longIt } from '../support/tools.js'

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
      const test = file === 'knockout-depot.min' && framework === 'Knockout' ? it : longIt
      test(`${file}.js works with the page's ${framework}, by script tag and under RequireJS${framework === 'TKO' ? ', without unsafe-eval' : ''}`, async () => {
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

  it("are not needed for that: an app's bundle also works beside another Dexie", async () => {
    const contents = `import ko from 'knockout'
    import * as store from 'knockout-depot'
    import { collection } from 'knockout-depot/collections'
    import { persist } from 'knockout-depot/persistence'
    ko.collection = collection
    ${APP}; start(ko, { ...store, collection, persist })`
    const { outputFiles } = await build({ stdin: { contents, resolveDir: '.' }, bundle: true, write: false })
    const own = `<script>Dexie.semVer = '3.0.0'; window[Symbol.for('Dexie')] = Dexie</script>`
    const url = await servePages({
      '/': TEMPLATE + script('node_modules/dexie/dist/dexie.js') + own + script('app.js'),
      '/app.js': outputFiles[0].text,
    })
    const page = await visit(await openBrowser(), url)
    expect((await page.evaluate('result'))[0], 'the text on the page').to.equal('42')
    expect(await page.evaluate('Dexie.semVer'), "the page's own Dexie").to.equal('3.0.0')
  })

  it('have source maps that lead to the source, as the modules do', () => {
    const built = [
      'knockout-depot.min.js',
      'knockout-depot.store.min.js',
      'esm/src/stream/stream.js',
      'cjs/src/stream/stream.js',
    ]
    for (const file of built.map((path) => `dist/${path}`)) {
      const text = textOf(file)
      const map = new SourceMap(JSON.parse(textOf(`${file}.map`)))
      const lines = text.slice(0, text.indexOf('ASYNC_TRANSACTION')).split('\n')
      const { originalSource, originalLine } = map.findEntry(lines.length - 1, lines.at(-1).length)
      expect(text, file).to.include('sourceMappingURL=').and.include('this.openTransactions')
      expect(originalSource, file).to.match(/src\/stream\/stream\.ts$/)
      expect(textOf('src/stream/stream.ts').split('\n')[originalLine], file).to.include('ASYNC_TRANSACTION')
    }
  })

  longIt('work on a page with Prototype.js, which replaces Array.from', async () => {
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

  longIt('give a clear error with a Knockout older than 3.4', async () => {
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
