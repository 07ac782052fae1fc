// What one framework does in its own way.
import { expect } from 'chai'
import { pageOn } from '../../servers/all.js'
import { longDescribe } from '../../support/tools.js'

/** A test that runs `work` in a page on a server, with a user logged in, and compares what it returns. */
function on(server, title, settings, work, expected) {
  it(`${server}: ${title}`, async function () {
    this.timeout(180_000)
    const page = await pageOn(this, server, settings)
    await page.evaluate('app.logIn()')
    expect(await page.evaluate(`(${work})(app)`)).to.eql(expected)
  })
}

longDescribe('a framework', () => {
  on(
    'real Web API',
    'takes two edits of a row with a version, and keeps what was not edited',
    {},
    async ({ open }) => {
      const seen = '2026-03-01T10:00:00.1234567+02:00'
      const headers = { 'Content-Type': 'application/json' }
      await fetch('/api/notes', { method: 'POST', headers, body: JSON.stringify({ title: 'a', seen }) })
      const before = await (await fetch('/api/notes/1')).json()
      const { notes, flush } = await open('app', { notes: { fields: { seen: 'date' } } })
      notes.update(1, { title: 'b' })
      notes.update(1, { status: 'c' })
      await flush()
      const { title, status, ...after } = await (await fetch('/api/notes/1')).json()
      return { title, status, isSame: after.seen === before.seen && after.seen.includes('.1234567') }
    },
    { title: 'b', status: 'c', isSame: true },
  )

  on(
    'real Rails',
    'refuses alone an invalid create! when it is API only',
    { API_ONLY: 'yes' },
    async ({ open }) => {
      const { notes, flush, failures } = await open('app')
      notes.insert([{ title: 'bad' }, { title: 'good' }])
      await flush()
      return {
        stored: notes.find().map(({ title }) => title),
        statuses: failures().map(({ status }) => status),
      }
    },
    { stored: ['good'], statuses: [422] },
  )

  on(
    'real Django',
    'holds the outbox after a lapse, in German and with open reads',
    { LANGUAGE_CODE: 'de', PERMISSION: 'IsAuthenticatedOrReadOnly' },
    async ({ open, codeOf }) => {
      const { notes, flush, failures, pending } = await open('app')
      notes.insert({ title: 'forbidden' })
      await flush()
      await fetch('/logout')
      notes.insert({ title: 'held' })
      return { code: await codeOf(flush()), pending: pending(), failures: failures().length }
    },
    { code: 'SIGNED_OUT', pending: 1, failures: 1 },
  )

  on(
    'real Django',
    'gets an update from the draft of a document that has left the query',
    { ROWS: 2 },
    async ({ open, until, net }) => {
      const status = globalThis.ko.observable('open')
      const { notes, flush } = await open('app', { remote: { query: () => ({ status: status() }) } })
      const draft = notes.draft(1)
      draft.title('typed')
      status('closed')
      await until(() => !notes.get(1))
      draft.$save()
      await flush()
      return net.requests.filter((request) => !request.startsWith('GET'))
    },
    ['PATCH /api/notes/1/'],
  )

  on(
    'real Laravel',
    'gives all the rows of a query, though its links drop it',
    { ROWS: 30, PAGE_SIZE: 15 },
    async ({ open }) => (await open('app', { remote: { query: { order: 'desc' } } })).notes.count(),
    30,
  )

  on(
    'real Laravel',
    'gives 901 rows at 15 a page and 60 requests a minute',
    { ROWS: 901, PAGE_SIZE: 15, RATE: 60 },
    async ({ open, until, net }) => {
      const { notes } = await open('app', { pulls: false })
      await until(() => notes.count() === 901)
      return net.requests.length < 70
    },
    true,
  )

  on(
    'real Laravel',
    'takes edits after the session of a remembered user has expired',
    {},
    async ({ open, logIn }) => {
      await logIn('?remember')
      const { notes, flush } = await open('app')
      await fetch('/stale-token')
      const { id } = notes.insert({ title: 'remembered' })
      await flush()
      return notes.get(id).id
    },
    1,
  )

  for (const server of ['real Django', 'real Rails', 'real Laravel', 'real Web API'])
    on(
      server,
      "takes a form with lines, and its refusal reaches the line's field, also later",
      {},
      async ({ open, net }) => {
        const options = { notes: { lists: { parts: 'id' }, fields: { due: 'day', 'parts.qty': 'number' } } }
        const first = await open('app', options)
        const draft = first.notes.draft({
          title: 'a',
          due: '2026-10-19',
          parts: [...'ABC'].map((sku) => ({ sku, qty: 1 })),
        })
        const seen = [await draft.$submit()]
        draft.parts()[2].qty('0')
        draft.parts.shift()
        draft.parts.push({ sku: 'D', qty: 4 })
        seen.push(await draft.$submit(), Object.keys(draft.$errors()))
        draft.parts()[1].qty('3')
        seen.push(await draft.$submit())
        net.isOnline = false
        draft.parts()[2].qty('0')
        seen.push(await draft.$submit())
        await first.store.plugins.storage.close()
        net.isOnline = true
        const { flush, failures } = await open('app', options)
        await flush()
        const later = failures()[0].draft()
        seen.push(Object.keys(later.$errors()))
        later.parts()[2].qty('5')
        seen.push(await later.$submit())
        const { due, parts } = (await open('other', options)).notes.findOne()
        return [...seen, due, parts.map(({ sku, qty }) => sku + qty).join(), failures().length]
      },
      [
        'synced',
        'failed',
        ['parts.1.qty'],
        'synced',
        'pending',
        ['parts.2.qty'],
        'synced',
        '2026-10-19',
        'B1,C3,D5',
        0,
      ],
    )

  for (const server of ['real Laravel', 'real Django'])
    on(
      server,
      'takes beside a file what a form cannot hold',
      {},
      async ({ open }) => {
        const { notes, flush, failures } = await open('app')
        const photo = new File(['abc'], 'a.txt')
        const { id } = notes.insert({ title: 'a\nb', status: 'open', photo, parts: [{ sku: 'A', qty: 1 }] })
        notes.update(id, { photo: new File(['d'], 'd.txt'), parts: [], status: null })
        await flush()
        const { title, parts, status } = (await open('other')).notes.findOne()
        return { title, parts, status, failures: failures().length }
      },
      { title: 'a\nb', parts: [], status: null, failures: 0 },
    )

  for (const server of ['real Laravel', 'real Django'])
    on(
      server,
      'takes a file of 50 MB, which the page never reads as text',
      {},
      async ({ open, net }) => {
        const { notes, flush } = await open('app')
        const bodies = []
        net.fault = (_url, { body }) => void bodies.push(body?.constructor.name)
        const { id } = notes.insert({ title: 'large', photo: new File([new Uint8Array(50e6)], 'large.bin') })
        await flush()
        return { bodies, size: (await (await fetch(notes.get(id).photo)).blob()).size }
      },
      { bodies: ['FormData'], size: 50e6 },
    )

  on(
    'real Laravel',
    'refuses a file that is too large, which its failure keeps',
    {},
    async ({ open }) => {
      const { notes, flush, failures } = await open('app')
      notes.insert([
        { title: 'huge', photo: new File([new Uint8Array(70e6)], 'huge.bin') },
        { title: 'next' },
      ])
      await flush()
      return { status: failures()[0].status, kept: failures()[0].after.photo.size, stored: notes.count() }
    },
    { status: 413, kept: 70e6, stored: 1 },
  )

  on(
    'Spring Data REST stand-in',
    'holds the outbox for a stale token, but not for ever',
    {},
    async ({ open, net, codeOf }) => {
      const { notes, flush, failures } = await open('app')
      net.fault = (_url, { method }) =>
        method === 'GET' ? undefined : Response.json({ status: 403 }, { status: 403 })
      notes.insert({ title: 'never allowed' })
      const withOldToken = await codeOf(flush())
      document.cookie = 'XSRF-TOKEN=new'
      return { withOldToken, withNewToken: await codeOf(flush()), failures: failures().length }
    },
    { withOldToken: 'SIGNED_OUT', withNewToken: 'ok', failures: 1 },
  )

  for (const hasHeader of [true, false])
    on(
      'PostgREST stand-in',
      `keeps the cache and a removal when ${hasHeader ? 'the token' : 'a cookie'} has gone`,
      { rowLevelSecurity: true },
      `async ({ open, codeOf, logIn }) => {
        let token = ${hasHeader} && 'abc'
        const { notes, flush, refresh, pending } = await open('app', { remote: { headers: () => (token ? { Authorization: 'Bearer ' + token } : {}) } })
        notes.insert([{ title: 'a' }, { title: 'b' }])
        await flush()
        await fetch('/logout')
        token = undefined
        notes.remove(1)
        return { pull: await codeOf(refresh('notes')), push: await codeOf(flush()), cached: notes.count(), pending: pending() }
      }`,
      { pull: 'SIGNED_OUT', push: 'SIGNED_OUT', cached: 1, pending: 1 },
    )

  on(
    'PostgREST stand-in',
    'takes since, and a limit in query',
    {},
    async ({ open, net }) => {
      const { notes, flush } = await open('app')
      notes.insert([...'abcdef'].map((title, price) => ({ title, price })))
      await flush()
      const limited = await open('limited', { remote: { query: { limit: 3 } } })
      const changed = await open('changed', { remote: { since: { field: 'price', parameter: 'since' } } })
      await changed.refresh('notes')
      return { limited: limited.notes.count(), errors: limited.errors, last: net.requests.at(-1) }
    },
    { limited: 3, errors: [], last: 'GET /api/notes?price=gte.5' },
  )
})
