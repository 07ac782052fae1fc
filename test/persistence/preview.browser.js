import { expect } from 'chai'
import ko from 'knockout'
import { collection } from 'knockout-depot/collections'
import { encrypt } from 'knockout-depot/encryption'
import { sync } from 'knockout-depot/sync'
import { render } from '../support/dom.js'
import { offline } from '../support/network.js'
import { databaseName, startTab, textOnDisk } from '../support/storage.js'
import { ids, range, refuses, rejects, stub, until, watch } from '../support/tools.js'

const DOCS = range(3000, (id) => ({ id, title: `title ${id}`, isOpen: id % 2 === 0 }))

function start(name, { find = { isOpen: true }, ...options } = {}) {
  const items = collection()
  const config = { collections: { items }, views: { grid: items.view({ find, sort: '-id', limit: 3 }) } }
  const tab = startTab(name, { config, preview: ['grid'], ...options })
  const { grid } = tab.store.views
  /** The rows that were shown while the collection was still empty. */
  const early = []
  grid.subscribe((rows) => tab.items.count() || early.push(...ids(rows)))
  return { ...tab, grid, early }
}

async function visit(name, options, work = () => undefined) {
  const tab = start(name, options)
  await tab.store.ready
  await work(tab)
  await tab.storage.close()
  return tab.early
}

async function filled(options, work) {
  const name = databaseName()
  await visit(name, options, (tab) => (tab.items.insert(DOCS), work?.(tab)))
  return name
}

describe('a preview', () => {
  for (const [place, work] of Object.entries({
    log: ({ items, storage }) => storage.flush().then(() => items.update(2998, { n: 1 })),
    snapshot: undefined,
  }))
    it(`from the ${place} is drawn before the collection has loaded, and its rows stay`, async () => {
      const { grid, store, items } = start(await filled({}, work))
      const statuses = watch(grid.status)
      let before
      const page = await render('<p data-bind="foreach: grid"><b data-bind="text: title"></b></p>', { grid })
      grid.subscribe((rows) => (before ??= { rows, total: grid.total(), loaded: items.count() }))
      const drawn = new Set()
      new MutationObserver(() => page.all('b').forEach((node) => drawn.add(node))).observe(page.one('p'), {
        childList: true,
      })
      await store.ready
      expect(before).to.include({ total: 1500, loaded: 0 })
      expect(statuses).to.eql(['stale', 'current'])
      expect(grid()).to.have.ordered.members(before.rows)
      expect(drawn.size, 'nodes that were ever drawn').to.be.at.most(3)
      grid()[0].title('edited')
      expect(page.texts('b')).to.eql(['edited', 'title 2996', 'title 2994'])
    })

  it('is there for the page that the app opens with, wherever the user has left it', async () => {
    const name = await filled({}, ({ grid }) => grid.page(5))
    expect(await visit(name)).to.eql([2998, 2996, 2994])
  })

  it('loses a removed document, also on disk', async () => {
    const name = await filled({}, ({ grid, items }) => (grid.page(5), items.remove(2996)))
    expect(await textOnDisk(name)).not.to.include('title 2996')
    expect(await visit(name)).to.eql([2998, 2994])
  })

  it('is brought up to date as the page is hidden', async () => {
    const name = await filled()
    const { store, items } = start(name)
    await store.ready
    items.remove(2998)
    dispatchEvent(new PageTransitionEvent('pagehide', { persisted: true }))
    dispatchEvent(new PageTransitionEvent('pageshow', { persisted: true }))
    await until(() => store.plugins.storage.status() === 'saved')
    expect(await visit(name)).to.eql([2996, 2994, 2992])
  })

  it('is sealed like all else', async () => {
    const options = () => ({ encryption: encrypt({ key: new Uint8Array(32) }) })
    const name = await filled(options())
    expect(await textOnDisk(name)).not.to.include('title')
    const other = start(name, { encryption: encrypt({ key: new Uint8Array(32).fill(1) }) })
    await rejects(other.store.ready, 'WRONG_KEY')
    expect(other.early).to.eql([])
    expect(await visit(name, options())).to.have.length(3)
  })

  it('is not shown to another user, who does not take it over either', async () => {
    const as = (id) => ({
      plugins: { sync: sync({ items: { pull: offline, push: offline } }, { user: () => id }) },
    })
    const name = await filled(as('first'), ({ store }) => store.plugins.sync.refresh().catch(() => undefined))
    for (const id of ['second', 'second', null]) expect(await visit(name, as(id)), id).to.eql([])
    expect(await visit(name, as('first'))).to.have.length(3)
  })

  it('does not survive clear(), a migration, a changed query or expiry', async () => {
    expect(
      await visit(await filled({}, ({ storage }) => storage.flush().then(storage.clear))),
      'clear',
    ).to.eql([])
    expect(await visit(await filled(), { version: 2 }), 'migration').to.eql([])
    expect(await visit(await filled(), { find: { isOpen: false } }), 'query').to.eql([])
    expect(
      await visit(await filled({ find: { $where: () => true } }), { find: { $where: () => false } }),
      'function',
    ).to.eql([])
    const expire = { items: 60_000 }
    const name = await filled({ expire })
    stub(Date, 'now', (now) => () => now() + 61_000)
    expect(await visit(name, { expire }), 'expiry').to.eql([])
  })

  it('follows its query while the store loads', async () => {
    const isOpen = ko.observable(true)
    const { grid, store } = start(await filled(), { find: { isOpen } })
    const seen = []
    grid.status.subscribe((status) => status === 'stale' && (isOpen(false), seen.push(ids(grid()))))
    await store.ready
    expect(seen).to.eql([[]])
    expect(ids(grid())).to.eql([2999, 2997, 2995])
  })

  it('needs a view that is there, of a stored collection', () => {
    refuses(() => start(databaseName(), { preview: ['gird'] }), 'UNKNOWN_NAME', 'grid')
    refuses(() => start(databaseName(), { collections: false }), 'BAD_ARGUMENT', 'views.grid')
  })
})
