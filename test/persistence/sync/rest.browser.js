import { expect } from 'chai'
import { rest } from 'knockout-depot/sync'
import { call, network, offline, openSynced, restItems, restServer } from '../../support/network.js'
import { databaseName, onDiskWrite } from '../../support/storage.js'
import { eventsOf, ids, range, refuses, rejects, until, watch } from '../../support/tools.js'

async function open(docs, options, habits) {
  const [server, line] = [await restServer({ items: docs }, habits), network()]
  return { server, line, ...(await openSynced(databaseName(), restItems(server, options))) }
}

describe('rest', () => {
  it('pulls only what differs, and asks with its ETag', async () => {
    const { server, line, store, items, sync } = await open([{ id: 1 }, { id: 2 }, { id: 3 }])
    const commits = eventsOf(store, 'commit')
    await sync.refresh()
    await call('PATCH', `${server.url}/items/1`, { n: 1 })
    await call('DELETE', `${server.url}/items/2`)
    await sync.refresh()
    expect([line.requests.map(({ status }) => status), items.find()]).to.eql([
      [200, 304, 200],
      [{ id: 1, n: 1 }, { id: 3 }],
    ])
    expect([
      commits.map(({ origin, changes }) => [origin, changes.length]),
      sync.status(),
      sync.lastSynced() instanceof Date,
    ]).to.eql([[['remote', 2]], 'idle', true])
  })

  it('pulls 100,000 unchanged documents without notifying a view or writing to disk', async () => {
    const { line, items, sync } = await open(range(100_000, (id) => ({ id, n: id % 7 })))
    const [view, written] = [items.view({ sort: 'n', limit: 5 }), []]
    const seen = [watch(view), watch(view.docs)]
    onDiskWrite((table) => written.push(table))
    line.fault = ({ headers }) => headers.delete('If-None-Match')
    await sync.refresh()
    expect([line.requests[1].status, items.count(), seen.flat(), written]).to.eql([200, 100_000, [], []])
  })

  it('follows pages, and changes nothing when one of them fails', async () => {
    const [server, line] = [await restServer({ items: range(7, (id) => ({ id })) }), network()]
    const { items, sync } = await openSynced(databaseName(), {
      items: rest({ url: `${server.url}/items?_page=1&_limit=3` }),
    })
    expect([items.count(), line.requests.length]).to.eql([7, 3])
    await call('DELETE', `${server.url}/items/0`)
    line.fault = ({ url }) => (url.search.includes('_page=2') ? offline() : undefined)
    await rejects(sync.refresh(), 'OFFLINE')
    expect([items.count(), sync.status()]).to.eql([7, 'offline'])
  })

  it('deletes nothing for its absence from a partial list', async () => {
    for (const [options, headers] of [[{ complete: false }], [{}, { 'X-Total-Count': '9' }]]) {
      const { line, items, sync } = await open([{ id: 1 }], { ...options, list: (body) => body.data ?? body })
      line.fault = () => Response.json({ data: [{ id: 2 }] }, { headers })
      await sync.refresh()
      expect(ids(items.find())).to.eql([1, 2])
    }
  })

  const surprises = {
    'a log-in page': [() => new Response('<!doctype html><form>'), 'web page'],
    'a cut-off body': [() => new Response('[{"id":1},{"i'), 'whole JSON'],
    'an empty body': [() => new Response(''), 'whole JSON'],
    'a document without a key': [() => Response.json([{ id: 2 }, { name: 'x' }]), 'document 2'],
    'an object': [() => Response.json({ items: [] }), 'array'],
    'a next page on another origin': [
      () => Response.json([], { headers: { Link: '<http://127.0.0.1:1/>; rel="next"' } }),
      'another origin',
    ],
    'a loop of pages': [
      ({ url }) => Response.json([], { headers: { Link: `<${url}>; rel=next` } }),
      'already',
    ],
  }
  for (const [surprise, [fault, words]] of Object.entries(surprises)) {
    it(`takes ${surprise} for an error, and keeps the cache`, async () => {
      const { line, items, sync } = await open([{ id: 1 }])
      line.fault = fault
      await rejects(sync.refresh(), 'BAD_REPLY', words)
      expect([items.find(), sync.status(), sync.error().code]).to.eql([[{ id: 1 }], 'error', 'BAD_REPLY'])
    })
  }

  it('takes __proto__ in a reply as data', async () => {
    const { line, items, sync } = await open([])
    line.fault = () => new Response('[{"id":1,"__proto__":{"polluted":1}}]')
    await sync.refresh()
    expect([Object.keys(items.get(1)), items.get(1).polluted]).to.eql([['id', '__proto__'], undefined])
  })

  it('sends POST, PATCH with only the changed fields, and DELETE, with keys escaped', async () => {
    let token = 0
    const { server, line, items, sync } = await open([], {
      headers: async () => ({ Authorization: `token ${++token}` }),
    })
    const id = 'a/b?c=#%é'
    items.insert({ id, x: 1, y: 1, gone: 1, at: new Date(0), place: { a: 1, b: 1 } })
    await sync.flush()
    await call('PATCH', `${server.url}/items/${encodeURIComponent(id)}`, { y: 'theirs' })
    items.update(id, { x: 2, gone: undefined, 'place.a': 2 })
    await sync.flush()
    expect(items.get(id)).to.eql({ id, x: 2, y: 'theirs', at: new Date(0), place: { a: 2, b: 1 } })
    await sync.refresh()
    expect(items.get(id).at).to.eql(new Date(0))
    items.remove(id)
    await sync.flush()
    const applied = (await server.applied()).map(({ method, url, body }) => [
      method,
      url,
      method === 'PATCH' && body,
    ])
    const url = '/items/a%2Fb%3Fc%3D%23%25%C3%A9'
    expect(applied).to.eql([
      ['POST', '/items', false],
      ['PATCH', url, { x: 2, gone: null, place: { a: 2, b: 1 } }],
      ['DELETE', url, false],
    ])
    expect(line.requests.map(({ headers }) => headers.get('Authorization'))).to.eql(
      range(token, (i) => `token ${i + 1}`),
    )
  })

  it('refuses what JSON or a URL would garble, rather than send it', async () => {
    const { server, items, sync } = await open([{ id: '..' }])
    items.insert([
      { id: 1, n: 1n },
      { id: 2, list: [NaN] },
    ])
    items.remove('..')
    await sync.flush()
    expect(sync.failures().map(({ message }) => /"(.*?)"/.exec(message)[1])).to.eql(['n', 'list.0', '..'])
    expect([ids(items.find()), await server.applied()]).to.eql([['..'], []])
  })

  it('tries again after 401, 408, 429, 5xx, a log-in page or a lost connection, with one idempotency key', async () => {
    const { server, line, items, sync } = await open([{ id: 1 }])
    const faults = [
      ...[401, 408, 429, 500, 503].map((status) => () => new Response('', { status })),
      ...[200, 403].map((status) => () => new Response('<html>', { status })),
      offline,
    ]
    line.fault = faults[0]
    items.update(1, { n: 1 })
    for (line.fault of faults) {
      expect(await sync.flush().catch(({ code }) => code)).to.be.oneOf([
        'SIGNED_OUT',
        'SERVER',
        'BAD_REPLY',
        'OFFLINE',
      ])
      expect([sync.pending(), sync.failures(), items.get(1).n]).to.eql([1, [], 1])
    }
    line.fault = undefined
    await sync.flush()
    expect([
      await server.list(),
      new Set(line.requests.slice(1).map(({ headers }) => headers.get('Idempotency-Key'))).size,
    ]).to.eql([[{ id: 1, n: 1 }], 1])
  })

  it('finds its insert on a server without idempotency keys, after the reply was lost', async () => {
    const { server, line, items, sync } = await open([], {}, { idempotent: false })
    line.fault = async ({ send }) => ((line.fault = undefined), await send(), offline())
    items.insert({ id: 'a' })
    await until(() => !sync.pending())
    expect([await server.list(), sync.failures()]).to.eql([[{ id: 'a' }], []])
  })

  it('never takes a redirected POST for delivered', async () => {
    const { line, items, sync } = await open([])
    line.fault = () => Object.defineProperty(Response.json([]), 'redirected', { value: true })
    items.insert({ id: 1 })
    await rejects(sync.flush(), 'BAD_REPLY', 'redirect')
    expect(sync.pending()).to.equal(1)
  })

  it('keeps the fields that a short reply leaves out, and never sends again an insert whose reply lacks its key', async () => {
    const { line, items, sync } = await open([], { serverKeys: true })
    line.fault = () => new Response('Created', { status: 201 })
    items.insert({ name: 'x' })
    await sync.flush()
    expect([sync.failures()[0].message.includes('"id"'), line.requests.length]).to.eql([true, 2])
    line.fault = () => Response.json({ id: 42 })
    items.insert({ name: 'x' })
    await sync.flush()
    line.fault = () => new Response(null, { status: 204 })
    items.update(42, { n: 1 })
    await sync.flush()
    expect(items.find()).to.eql([{ id: 42, name: 'x', n: 1 }])
  })

  it('gives up on a server that does not answer', async () => {
    const { sync } = await open([], { timeout: 0 })
    await rejects(sync.refresh(), 'OFFLINE')
    refuses(() => rest({}), 'BAD_ARGUMENT', 'url')
  })
})
