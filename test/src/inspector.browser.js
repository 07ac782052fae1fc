import { expect } from 'chai'
import { collection } from 'knockout-depot/collections'
import { inspector } from 'knockout-depot/inspector'
import { network, openSynced, restItems, restServer } from '../support/network.js'
import { databaseName, dump, openTab } from '../support/storage.js'
import {
  ids,
  later,
  makeStore,
  range,
  refuses,
  rejects,
  sleep,
  stub,
  until,
  watch,
} from '../support/tools.js'

function panel() {
  const root = document.querySelector('[data-depot-inspector]').shadowRoot
  const button = (label) =>
    [...root.querySelectorAll('button')].find(({ textContent }) => textContent === label)
  button('Inspector').click()
  return {
    root,
    button,
    text: (tab) => (button(tab).click(), root.querySelector('[role=tabpanel]').textContent),
  }
}

function open() {
  const store = makeStore(
    {
      state: { n: 0 },
      collections: { items: collection({ indices: ['n'] }) },
      effects: { load: async (n) => n },
      actions: {
        load: async ({ state, effects }, n) => state.n(await effects.load(n)),
        fail: () => JSON.parse('{'),
      },
    },
    { plugins: { inspector: inspector() } },
  )
  return { store, ...store, items: store.collections.items, ...store.plugins }
}

describe('the inspector', () => {
  it('shows actions with their effects, commits and timing, then state, collections and plans', async () => {
    const { actions, items } = open()
    await actions.load(7)
    expect(actions.fail).to.throw()
    items.insert({ id: 1, n: 1, at: new Date(0), blob: new Blob([]) })
    watch(items.view({ find: { n: 1 } }))
    const { text } = panel()
    expect(text('Actions')).to.match(
      /local write.*fail\(\)failed: .*load\(7\)[\d.]+ mseffect load \[7\].*commit 1.*n: 0 → 7/s,
    )
    expect(text('State')).to.equal('n7')
    expect(text('Collections')).to.match(/items: 1 documents.*find { n: 1 }.*index: "n".*1970.*Blob/s)
  })

  it("shows users' data as text only", () => {
    const { state, items, actions } = open()
    const hostile = '<img src=x onerror="window.attacked=1">'
    state.n(hostile)
    items.insert({ id: hostile, [hostile]: 1 })
    actions.load(hostile)
    const { root, text } = panel()
    for (const tab of ['Actions', 'State', 'Collections'])
      expect([text(tab).includes('<img'), root.querySelector('img')]).to.eql([true, null])
  })

  it("is untouched by the page's styles, usable by keyboard, and gone with its store", async () => {
    const style = document.head.appendChild(document.createElement('style'))
    style.textContent =
      'div, button, * { display: none !important; color: red !important; letter-spacing: 9px }html, body { display: block !important }'
    later(() => style.remove())
    const { store, state } = open()
    const { root, button } = panel()
    const press = (key) =>
      root.activeElement.dispatchEvent(new KeyboardEvent('keydown', { key, bubbles: true }))
    const { color, letterSpacing } = getComputedStyle(button('Back'))
    expect([button('Back').offsetWidth > 0, color === 'rgb(255, 0, 0)', letterSpacing]).to.eql([
      true,
      false,
      'normal',
    ])
    state.n(1)
    await until(() => root.querySelector('summary'))
    root.querySelector('summary').focus()
    root.activeElement.click()
    state.n(2)
    await until(() => root.querySelectorAll('summary').length === 2)
    expect([root.activeElement.id, root.activeElement.parentNode.open]).to.eql(['entry-1', true])
    button('Actions').focus()
    press('ArrowLeft')
    expect([root.activeElement.textContent, root.activeElement.ariaSelected]).to.eql(['Status', 'true'])
    press('Escape')
    expect([root.activeElement.textContent, root.activeElement.ariaExpanded]).to.eql(['Inspector', 'false'])
    store.dispose()
    expect(document.querySelector('[data-depot-inspector]')).to.equal(null)
  })

  it('stays small, however many documents and writes there are', () => {
    const { state, items, inspector: api } = open()
    items.insert(range(135_233, (id) => ({ id, list: id ? [] : range(1000) })))
    api.back()
    for (let n = 1; n <= 1000; n++) state.n(n)
    const { root, text } = panel()
    expect([
      text('Collections').length < 2000,
      (text('Actions'), root.querySelectorAll('details').length),
    ]).to.eql([true, 200])
    range(1000, api.back)
    expect([state.n(), items.count()]).to.eql([800, 135_233])
  })

  it('steps back and forth in time without touching disk or server', async () => {
    const [server, line, name] = [await restServer(), network(), databaseName()]
    const { items, sync, storage } = await openSynced(name, restItems(server), {
      plugins: { inspector: inspector() },
    })
    items.insert({ id: 1, n: 0 })
    items.update(1, { n: 1 })
    await sync.flush()
    const { button, text } = panel()
    expect(text('Status')).to.match(/sync.*pending0.*storagestatus"saved"/)
    const [before, requests, seen] = [await dump(name), line.requests.length, watch(items.view().docs)]
    for (const label of ['Back', 'Back', 'Back', 'Forward']) button(label).click()
    refuses(() => items.clear(), 'SUSPENDED')
    await rejects(storage.clear(), 'SUSPENDED')
    await sleep(50)
    expect([seen, await dump(name), line.requests.length]).to.eql([
      [[{ id: 1, n: 0 }], [], [{ id: 1, n: 0 }]],
      before,
      requests,
    ])
    const other = await openTab(name)
    other.items.insert({ id: 2 })
    await other.storage.flush()
    await sleep(50)
    expect(ids(items.find())).to.eql([1])
    button('Present').click()
    await until(() => items.count() === 2)
    expect([items.get(1).n, sync.pending()]).to.eql([1, 0])
  })

  it('exports JSON', async () => {
    const { state } = open()
    state.n(5n)
    let blob
    stub(URL, 'createObjectURL', () => (given) => ((blob = given), '#'))
    stub(HTMLAnchorElement.prototype, 'click', () => () => {})
    panel().button('Export').click()
    expect(JSON.parse(await blob.text())).to.deep.include({ state: { n: '5' }, collections: { items: [] } })
  })
})
