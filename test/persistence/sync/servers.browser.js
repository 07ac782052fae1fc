// What real servers do that json-server does not. Their replies are injected in front of it.
import { expect } from 'chai'
import ko from 'knockout'
import { collection, readDocuments } from 'knockout-depot/collections'
import { odata, rest } from 'knockout-depot/sync'
import { call, network, offline, openSynced, restItems, restServer } from '../../support/network.js'
import { databaseName } from '../../support/storage.js'
import { ids, range, refuses, rejects, sleep, until } from '../../support/tools.js'

async function open(docs, options, definition) {
  const [server, line] = [await restServer({ items: docs }), network()]
  const remotes = {
    ...restItems(server, options),
    lines: rest({ url: `${server.url}/lines`, references: { itemId: 'items', tagIds: 'items' } }),
  }
  const config = { collections: { items: collection(definition), lines: collection() } }
  const writes = () => line.requests.filter(({ method }) => method !== 'GET' && method !== 'HEAD')
  const onWrite = (reply) =>
    (line.fault = (request) => (request.method === 'GET' ? undefined : reply(request)))
  return { server, line, writes, onWrite, ...(await openSynced(databaseName(), remotes, { config })) }
}

describe('a list', () => {
  const nextPages = {
    'a Link header': (next) => [
      { data: [{ id: 1 }] },
      { Link: `<?a=1>; title="x, rel=next"; rel=prev, <${next}>; REL="last next"` },
    ],
    next: (next) => [{ count: 2, next, results: [{ id: 1 }] }],
    next_page_url: (next) => [{ data: [{ id: 1 }], next_page_url: next, links: [] }],
    'links.next': (next) => [{ data: [{ id: 1 }], links: { next } }],
    '@odata.nextLink': (next) => [{ value: [{ id: 1 }], '@odata.nextLink': next.replace(/.*\//, '') }],
    "a proxy's inner address": (next) => [{ results: [{ id: 1 }], next: `http://127.0.0.1:1${next}` }],
  }
  for (const [way, first] of Object.entries(nextPages)) {
    it(`is followed to a next page named by ${way}`, async () => {
      const { server, line, items, sync } = await open([{ id: 9 }])
      const [body, headers] = first(`${server.url}/items?p=2`)
      line.fault = ({ url }) =>
        url.search === '?p=2' ? Response.json([{ id: 2 }]) : Response.json(body, { headers })
      await sync.refresh('items')
      expect([ids(items.find()), new Set(line.requests.map(({ url }) => url.origin)).size]).to.eql([
        [1, 2],
        1,
      ])
    })
  }

  it('Law 12: deletes nothing if it shows any sign of being partial', async () => {
    const { line, items, sync } = await open([{ id: 9 }])
    const data = [{ id: 1 }]
    for (const [body, headers] of [
      [{ data, total: 5 }],
      [{ data, has_more: true }],
      [{ data, next: 'cursor' }],
      [{ data, meta: { next_cursor: 'abc' } }],
      [{ data, meta: { last_page: 3 } }],
      [{ value: data, '@odata.count': 5 }],
      [data, { 'Content-Range': '0-0/5' }],
      [data, { 'Content-Range': '0-0/*' }],
      [data, { 'X-Next-Page': '2' }],
    ]) {
      line.fault = () => Response.json(body, { headers })
      await sync.refresh('items')
      expect(ids(items.find()), JSON.stringify([body, headers])).to.eql([1, 9])
    }
    line.fault = () => Response.json({ data, total: 1, next: null, has_more: false })
    await sync.refresh('items')
    expect(ids(items.find())).to.eql([1])
    line.fault = () => new Response(null, { status: 204 })
    await sync.refresh('items')
    expect(items.count()).to.equal(0)
  })

  it('whose pages shift loses no document that is still there', async () => {
    const [server, line] = [await restServer({ items: range(6, (id) => ({ id })) }), network()]
    const { items, sync } = await openSynced(databaseName(), {
      items: rest({ url: `${server.url}/items?_page=1&_limit=3` }),
    })
    line.fault = async ({ url }) => {
      if (!url.search.includes('_page=2')) return
      line.fault = undefined
      await call('DELETE', `${server.url}/items/0`)
    }
    await sync.refresh()
    expect(ids(items.find())).to.include.members([1, 2, 3, 4, 5])
  })

  it('is not held still by its ETag when it gains a page, or the server ignores an edit', async () => {
    const server = await restServer({ items: [{ id: 1 }, { id: 2 }] })
    const paged = await openSynced(databaseName(), {
      items: rest({ url: `${server.url}/items?_page=1&_limit=2` }),
    })
    await call('POST', `${server.url}/items`, { id: 3 })
    await paged.sync.refresh()
    const { onWrite, items, sync } = await open([{ id: 1 }])
    onWrite(() => new Response(null, { status: 204 }))
    items.update(1, { n: 1 })
    await sync.flush()
    await sync.refresh()
    expect([paged.items.count(), items.find()]).to.eql([3, [{ id: 1 }]])
  })

  it('follows a query, and keeps an unsent edit from the part before', async () => {
    const kind = ko.observable('a b')
    const { line, onWrite, items, sync } = await open(
      [
        { id: 1, kind: 'a b' },
        { id: 2, kind: 'c&d' },
      ],
      { query: () => ({ kind: kind(), none: null }) },
    )
    expect([ids(items.find()), line.requests[0].url.search]).to.eql([[1], '?kind=a%20b'])
    onWrite(offline)
    items.update(1, { n: 1 })
    kind('c&d')
    await until(() => items.count() === 2)
    line.fault = undefined
    await sync.flush()
    await until(() => items.count() === 1)
    kind('a b')
    await until(() => items.get(1)?.n && !items.get(2))
  })

  it('is pulled from the highest value seen, with its removals', async () => {
    const at = (n) => `2026-01-01T00:00:0${n}.000001Z`
    const since = { field: 'at', parameter: 'at_gte', deleted: 'gone' }
    const { server, line, items, sync } = await open(
      [
        { id: 1, at: at(1) },
        { id: 2, at: at(2) },
        { id: 3, at: at(3) },
      ],
      { since },
      { fields: { at: 'date' } },
    )
    await call('PATCH', `${server.url}/items/2`, { at: at(4), gone: true })
    await sync.refresh('items')
    expect([ids(items.find()), line.requests.at(-1).url.searchParams.get('at_gte')]).to.eql([[1, 3], at(3)])
  })

  it('is pulled once when a tab is shown and focused', async () => {
    const { line, sync } = await open([])
    line.requests.length = 0
    document.dispatchEvent(new Event('visibilitychange'))
    dispatchEvent(new Event('focus'))
    await until(() => line.requests.length && sync.status() === 'idle')
    await sleep(20)
    expect(line.requests.length).to.equal(2)
  })
})

describe('a write', () => {
  const created = { status: 201 }
  for (const [way, reply, key] of [
    ['{ data }', () => Response.json({ data: { id: 7 } }, created), 7],
    ['a wrapper of any name', () => Response.json({ item_record: { id: 7, name: 'x' } }, created), 7],
    ['a list of one', () => Response.json([{ id: 7 }], created), 7],
    ['Location', () => new Response(null, { ...created, headers: { Location: '/items/7/' } }), 7],
    [
      "OData's Location",
      () => new Response(null, { status: 204, headers: { Location: "/items('O''N%2F')" } }),
      "O'N/",
    ],
  ]) {
    for (const serverKeys of [true, false]) {
      it(`takes its key from ${way}${serverKeys ? '' : ', without serverKeys'}`, async () => {
        const { onWrite, items, lines, sync } = await open([], { serverKeys })
        onWrite(({ url }) => (url.pathname.endsWith('items') ? reply() : undefined))
        const { id } = items.insert({ name: 'x' })
        lines.insert({ id: 1, itemId: id, tagIds: [id, 5] })
        await sync.flush()
        expect([items.find(), lines.find()]).to.eql([
          [{ id: key, name: 'x' }],
          [{ id: 1, itemId: key, tagIds: [key, 5] }],
        ])
      })
    }
  }

  it('Law 12: keeps the dependants of an insert whose key is unknown, until a pull finds it', async () => {
    const { server, onWrite, writes, items, lines, sync } = await open([], { serverKeys: true })
    onWrite(async ({ url, send }) =>
      url.pathname.endsWith('items') ? (await send(), new Response('', created)) : undefined,
    )
    lines.insert({ id: 1, itemId: items.insert({ name: 'x' }).id })
    await sync.flush()
    expect([await server.list('lines'), ids(items.find()), writes().length, sync.failures()]).to.eql([
      [{ id: 1, itemId: 1 }],
      [1],
      2,
      [],
    ])

    onWrite(({ url }) => (url.pathname.endsWith('items') ? new Response('', created) : undefined))
    lines.insert([{ id: 2, itemId: items.insert({ name: 'y' }).id }, { id: 3 }])
    await rejects(sync.flush(), 'BAD_REPLY', 'waits')
    expect([ids(await server.list('lines')), lines.count(), sync.pending()]).to.eql([[1, 3], 3, 2])
  })

  it('keeps its key after a 202', async () => {
    const { onWrite, items, sync } = await open([], { serverKeys: true })
    onWrite(() => Response.json({ id: 'job-9' }, { status: 202 }))
    items.insert({ id: 'mine' })
    await sync.flush()
    expect([ids(items.find()), sync.failures()]).to.eql([['mine'], []])
  })

  it('Law 12: is a failure if a DELETE gets a 404 for a document that is still listed', async () => {
    const { onWrite, items, sync } = await open([{ id: 1 }])
    onWrite(() => new Response('', { status: 404 }))
    items.remove(1)
    await sync.flush()
    expect([ids(items.find()), sync.failures().map(({ status }) => status)]).to.eql([[1], [404]])
  })

  it('Law 11: by PUT or merge-patch keeps what others have changed', async () => {
    const put = await open([{ id: 1, a: 0, b: 0 }], { update: 'PUT' })
    put.onWrite(offline)
    put.items.update(1, { a: 1 })
    await call('PATCH', `${put.server.url}/items/1`, { b: 'theirs' })
    await put.sync.refresh()
    put.line.fault = undefined
    await put.sync.flush()
    expect(await put.server.list()).to.eql([{ id: 1, a: 1, b: 'theirs' }])

    const { onWrite, writes, items, sync } = await open([{ id: 1, place: { a: 0, b: 0, c: 0 } }], {
      update: 'merge-patch',
    })
    onWrite(() => new Response(null, { status: 204 }))
    items.update(1, { 'place.a': 1, 'place.c': undefined })
    await sync.flush()
    const [{ body, headers }] = writes()
    expect([body, headers.get('Content-Type')]).to.eql([
      { place: { a: 1, c: null } },
      'application/merge-patch+json',
    ])
  })

  it('under a version merges a conflict by field, or hands it to onConflict', async () => {
    for (const [onConflict, a] of [
      [undefined, 1],
      [({ mine, theirs }) => ({ ...theirs, a: mine.a + theirs.a }), 6],
    ]) {
      const { server, onWrite, writes, items, sync } = await open([{ id: 1, v: 1, a: 0, b: 0 }], {
        version: 'v',
        update: 'PUT',
        onConflict,
      })
      await call('PATCH', `${server.url}/items/1`, { v: 2, a: 5, b: 5 })
      onWrite(({ headers }) =>
        headers.get('If-Match') === '"2"' ? undefined : new Response('', { status: 412 }),
      )
      items.update(1, { a: 1 })
      await sync.flush()
      expect([await server.list(), writes().length]).to.eql([[{ id: 1, v: 2, a, b: 5 }], 2])
    }
  })

  it('goes through toServer, fromServer, item, documentUrl and classify', async () => {
    const { server, onWrite, writes, items, sync } = await open([{ id: 1, Name: 'a' }], {
      fromServer: ({ Name, ...doc }) => ({ ...doc, name: Name.toUpperCase() }),
      toServer: ({ name }) => ({ record: { Name: name } }),
      item: (body) => body.a.b,
      documentUrl: (key) => `edit/${key}`,
      classify: ({ status }) => ({ 409: 'retry', 500: 'refuse' })[status],
    })
    onWrite(() => new Response('', { status: 409 }))
    items.update(1, { name: 'b' })
    await rejects(sync.flush(), 'SERVER')
    onWrite(() => Response.json({ a: { b: { id: 1, Name: 'b' } } }))
    await sync.flush()
    onWrite(() => new Response('', { status: 500 }))
    items.update(1, { name: 'c' })
    await sync.flush()
    const [{ url, body }] = writes()
    expect([url.pathname, body, items.find()]).to.eql([
      `${server.url}/edit/1`,
      { record: { Name: 'b' } },
      [{ id: 1, name: 'B' }],
    ])
  })

  it("waits for a Retry-After by the server's clock", async () => {
    const { onWrite, items, sync } = await open([])
    const tomorrow = (seconds) =>
      new Date(Math.floor(Date.now() / 1000 + 86_400 + seconds) * 1000).toUTCString()
    onWrite(
      () => new Response('', { status: 503, headers: { Date: tomorrow(0), 'Retry-After': tomorrow(5) } }),
    )
    items.insert({})
    expect((await rejects(sync.flush(), 'SERVER')).retryAfter).to.be.within(4000, 6000)
  })

  it('never goes to another origin, and a password in the url is refused unsaid', async () => {
    const { writes, items, sync } = await open([{ id: 1 }], { documentUrl: () => 'http://127.0.0.1:1/x' })
    items.remove(1)
    await rejects(sync.flush(), 'BAD_ARGUMENT', 'documentUrl')
    const { message } = refuses(() => rest({ url: 'https://ann:secret@127.0.0.1/items' }), 'BAD_ARGUMENT')
    expect([writes(), message.includes('secret')]).to.eql([[], false])
    const urls = [5, "O'N/", '01234567-89ab-cdef-0123-456789abcdef'].map((key) =>
      odata.documentUrl(key, { url: 'http://127.0.0.1/a/' }),
    )
    expect(urls.map((url) => url.slice(16))).to.eql([
      '/a(5)',
      "/a('O''N%2F')",
      '/a(01234567-89ab-cdef-0123-456789abcdef)',
    ])
  })
})

describe('types from a server', () => {
  it('follow fields, and lose no digit', async () => {
    const fields = { due: 'date', price: 'number', 'parts.at': 'date' }
    const dues = [
      '2026-03-31',
      '2026-03-31T00:00:00',
      '2026-03-31 09:00:00+09',
      '/Date(1774915200000+0900)/',
      '2026-02-31',
    ]
    const prices = ['10.00', '9.50', '0.1000000000000000000001', '9007199254740993', 'free']
    const { items } = await open(
      dues.map((due, id) => ({ id, due, price: prices[id], parts: [{ at: due }] })),
      {},
      { fields },
    )
    const due = new Date('2026-03-31')
    expect([ids(items.find({ due, 'parts.at': due })), items.get(4).due, items.distinct('price')]).to.eql([
      [0, 1, 2, 3],
      '2026-02-31',
      [9.5, 10, ...prices.slice(2)],
    ])
  })

  it('read a number by one rule, from an input, a server, JSON and CSV', async () => {
    const fields = { n: 'number' }
    const texts = ['0.10000000000000001', '0.30000000000000004', '1.50', '0.100000000000000000001']
    const { items } = await open(
      texts.map((n, id) => ({ id, n })),
      {},
      { fields },
    )
    const fromFile = (text, options) =>
      readDocuments(text, options).then(
        ([{ n }]) => n,
        () => 'not read',
      )
    for (const [id, expected] of [0.1, 0.1 + 0.2, 1.5, 'not read'].entries()) {
      const text = texts[id]
      const draft = items.draft()
      draft.n(text)
      expect(
        {
          input: draft.$isValid() ? draft.n() : 'not read',
          server: items.get(id).n === text ? 'not read' : items.get(id).n,
          json: await fromFile(`[{"n":${text}}]`),
          csv: await fromFile(`n\n${text}\n`, { fields }),
        },
        text,
      ).to.eql({ input: expected, server: expected, json: expected, csv: expected })
    }
  })

  it('keep long whole numbers whole, in both directions', async () => {
    const sent = []
    const list =
      '[{"id":9007199254740992,"n":9007199254740995,"s":":9007199254740995"},{"id":9007199254740993}]'
    const fetch = async (url, { method, body }) => (
      sent.push([method, url.replace(/.*\//, ''), body]),
      new Response(method === 'GET' ? list : '')
    )
    const { items, sync } = await open([], { fetch })
    expect(items.find()).to.eql([
      { id: '9007199254740992', n: 9007199254740995n, s: ':9007199254740995' },
      { id: '9007199254740993' },
    ])
    items.update('9007199254740992', { $inc: { n: 2 } })
    items.remove('9007199254740993')
    await sync.flush()
    expect(sent.slice(1)).to.eql([
      ['PATCH', '9007199254740992', '{"n":9007199254740997}'],
      ['DELETE', '9007199254740993', undefined],
    ])
  })
})
