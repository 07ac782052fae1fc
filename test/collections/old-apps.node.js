// Apps in each old style, with the real plugins, through sync, a second tab, undo and a reload.
import { expect } from 'chai'
import jsonServer from 'json-server'
import { openBrowser, servePages, visit } from '../support/pages.js'
import { longIt } from '../support/tools.js'

const FILES = {
  jquery: ['jquery/dist/jquery.js', 'jquery-ui-dist/jquery-ui.js'],
  knockout: ['knockout-3.4.2/build/output/knockout-latest.js'],
  mapping: ['knockout-mapping/dist/knockout.mapping.js'],
  es5: ['knockout-es5/dist/knockout-es5.js'],
  sortable: ['knockout-sortable/build/knockout-sortable.js'],
}
const RECORDS = ['a', 'b', 'c'].map((name, i) => ({
  id: i + 1,
  name,
  kind: 'fruit',
  item: 'pear',
  owner: 'ann',
}))

async function open(scripts, body, options) {
  const router = jsonServer.router({ todo: structuredClone(RECORDS), done: [] })
  const writes = []
  const tags = [
    ...scripts.flatMap((name) => FILES[name]).map((file) => `node_modules/${file}`),
    'dist/knockout-depot.min.js',
  ]
  const page = `<!doctype html>${tags.map((file) => `<script src="/${file}"></script>`).join('')}<body>${body}<script>
    var depot = ko.depot, errors = []
    var app = { todo: ko.observableArray(), done: ko.observableArray() }
    var remotes = { todo: depot.rest({ url: '/api/todo' }), done: depot.rest({ url: '/api/done' }) }
    var store = depot.createStore(
      { collections: { todo: ko.collection(), done: ko.collection() } },
      { plugins: { storage: depot.persist({ name: 'app' }), sync: depot.sync(remotes), history: depot.history() } })
    store.on('error', function (event) { errors.push(event.error.message) })
    var kinds = [{ name: 'fruit', items: [{ name: 'apple' }, { name: 'pear' }] }, { name: 'nut', items: [{ name: 'pecan' }] }]
    function named(list, name) { return list.filter(function (each) { return each.name === name })[0] }
    for (var name in app) depot.mirror(app[name], store.collections[name], ${options})
    var started = store.ready.then(function () { ko.applyBindings(app); return store.plugins.sync.refresh() })
    </script>`
  const extend = (app) =>
    app.use(
      '/api',
      jsonServer.bodyParser,
      (request, _response, next) => {
        if (request.method !== 'GET')
          writes.push([request.method, request.url, structuredClone(request.body)])
        next()
      },
      router,
    )
  const [url, context] = [await servePages({ '/': page }, { extend }), await openBrowser()]
  const newTab = async () => {
    const tab = await visit(context, url)
    await tab.evaluate('started')
    return tab
  }
  const sent = async (tab) => (await tab.evaluate('store.plugins.sync.flush()'), writes.splice(0))
  return { tab: await newTab(), newTab, sent, stored: () => router.db.getState() }
}

const shows = (tab, selector, value) =>
  tab.waitForFunction(([css, text]) => document.querySelector(css)?.value === text, [selector, value])

describe('an old app on Knockout 3.4', () => {
  const STYLES = {
    'plain properties': [[], 'function (d) { return { id: d.id, name: d.name } }'],
    'constructor view models': [
      [],
      'function (d) { return new (function () { this.id = d.id; this.name = ko.observable(d.name) })() }',
    ],
    'knockout.mapping': [['mapping'], 'function (d) { return ko.mapping.fromJS(d) }'],
    'knockout-es5': [['es5'], 'function (d) { return ko.track({ id: d.id, name: d.name }) }'],
  }
  for (const [style, [plugins, create]] of Object.entries(STYLES)) {
    const test = style === 'knockout-es5' ? it : longIt
    test(`Laws 10 and 11: with ${style} sends what was edited, and nothing else`, async () => {
      const body = '<div data-bind="foreach: todo"><input data-bind="value: name"></div>'
      const { tab, newTab, sent } = await open(['knockout', ...plugins], body, `{ create: ${create} }`)
      const other = await newTab()
      await tab.locator('input').first().fill('new')
      await tab.keyboard.press('Tab')
      await shows(other, 'input', 'new')
      expect([await sent(tab), await sent(other)]).to.eql([[['PATCH', '/todo/1', { name: 'new' }]], []])
      await tab.evaluate('store.plugins.history.undo()')
      await shows(other, 'input', 'a')
      await tab.evaluate(`app.todo.unshift((${create})({ id: 9, name: 'z' }))`)
      await tab.evaluate(`app.todo(app.todo().map(function (item) { return (${create})(ko.toJS(item)) }))`)
      expect(await sent(tab)).to.eql([
        ['PATCH', '/todo/1', { name: 'a' }],
        ['POST', '/todo', { id: 9, name: 'z' }],
      ])
      await tab.reload()
      await shows(tab, 'input', 'z')
      expect([await sent(tab), await tab.evaluate('errors')]).to.eql([[], []])
    })
  }

  it('with knockout-sortable changes only the order by a drag, or moves a record to another list', async () => {
    const list = (name) =>
      `<ul id="${name}" style="min-height: 60px; margin-bottom: 120px" data-bind="sortable: ${name}"><li style="height: 40px" data-bind="text: name"></li></ul>`
    const options = '{ create: function (d) { return { id: d.id, name: ko.observable(d.name) } } }'
    const { tab, sent, stored } = await open(
      ['jquery', 'knockout', 'sortable'],
      list('todo') + list('done'),
      options,
    )
    async function drag(text, target, below) {
      const [from, to] = [
        await tab.getByText(text, { exact: true }).boundingBox(),
        await target.boundingBox(),
      ]
      await tab.mouse.move(from.x + 5, from.y + 20)
      await tab.mouse.down()
      await tab.mouse.move(to.x + 5, to.y + below, { steps: 20 })
      await tab.mouse.up()
    }
    const names = () => tab.evaluate('app.todo().map(function (item) { return item.name() }).join("")')
    await drag('a', tab.getByText('c', { exact: true }), 35)
    expect([
      await names(),
      await sent(tab),
      await tab.evaluate('store.collections.todo.get(1).owner'),
    ]).to.eql(['bca', [], 'ann'])
    await tab.evaluate('store.plugins.history.undo()')
    expect([await names(), await tab.evaluate('store.plugins.history.canUndo()')]).to.eql(['abc', false])
    await drag('b', tab.locator('#done'), 20)
    await sent(tab)
    expect([stored().todo.length, stored().done]).to.eql([2, [{ id: 2, name: 'b' }]])
  })

  const line = `function (d) {
    var line = { id: d.id, kind: ko.observable(named(kinds, d.kind)) }
    line.item = ko.observable(line.kind() && named(line.kind().items, d.item))
    line.kind.subscribe(function () { line.item(undefined) })
    return line
  }`
  const selects = `<div data-bind="foreach: todo">
    <select class="kind" data-bind="options: kinds, optionsText: 'name', value: kind"></select>
    <select class="item" data-bind="options: kind().items, optionsText: 'name', optionsCaption: '-', value: item"></select></div>`

  it('with dependent selects over objects shows a change from elsewhere without echoing it', async () => {
    const toDocument =
      'function (line) { return { id: line.id, kind: line.kind().name, item: line.item() && line.item().name } }'
    const { tab, newTab, sent, stored } = await open(
      ['knockout'],
      selects,
      `{ create: ${line}, toDocument: ${toDocument} }`,
    )
    const other = await newTab()
    await tab.evaluate(`store.collections.todo.update(1, { kind: 'nut', item: 'pecan' })`)
    await other.waitForFunction(`document.querySelector('.item').selectedOptions[0].text === 'pecan'`)
    await other.locator('.item').nth(1).selectOption({ label: 'apple' })
    expect([
      (await sent(other)).length,
      stored().todo.map(({ item }) => item),
      await other.evaluate('[errors, kinds[0].name]'),
    ]).to.eql([2, ['pecan', 'apple', 'pear'], [[], 'fruit']])
  })

  it('Law 12: is told once of an edit that its create would not bring back', async () => {
    const { tab } = await open(['knockout'], selects, `{ create: ${line} }`)
    for (const label of ['apple', 'pear']) await tab.locator('.item').first().selectOption({ label })
    expect((await tab.evaluate('errors')).map((message) => /"item".*toDocument/.test(message))).to.eql([true])
  })

  it('gets its default items only the first time ever, and keeps those of a second array', async () => {
    const { tab } = await open(['knockout'], '', '{ create: Object }')
    const start = `(async function () {
      var own = depot.createStore({ collections: { items: ko.collection() } }, { plugins: { storage: depot.persist({ name: 'defaults' }) } })
      var lists = [ko.observableArray([{ n: 1 }]), ko.observableArray([{ n: 2 }])]
      lists.forEach(function (list) { depot.mirror(list, own.collections.items, { create: Object }) })
      await own.ready
      var counts = lists.map(function (list) { return list.removeAll().length })
      await own.plugins.storage.close()
      return counts
    })()`
    expect([await tab.evaluate(start), await tab.evaluate(start)]).to.eql([
      [2, 0],
      [0, 0],
    ])
  })
})
