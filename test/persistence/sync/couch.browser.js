import { expect } from 'chai'
import { history } from 'knockout-depot'
import { couch } from 'knockout-depot/sync'
import { call, couchDatabase, network, offline, openSynced } from '../../support/network.js'
import { databaseName } from '../../support/storage.js'
import { ids, longIt, range, rejects, stub, until } from '../../support/tools.js'

const bare = (docs) =>
  docs.map((doc) => Object.fromEntries(Object.entries(doc).filter(([name]) => name !== '_rev')))

async function open(docs, options, key = '_id') {
  const [server, line, name] = [await couchDatabase(docs), network(), databaseName()]
  const reopen = () =>
    openSynced(
      name,
      { items: couch({ url: server.url, ...options }) },
      { key, plugins: { history: history() } },
    )
  return { server, line, reopen, ...(await reopen()) }
}

describe('couch', () => {
  it('pulls changes in pages, deletions too, and leaves design documents out', async () => {
    const { server, line, items, sync } = await open([
      { _id: '_design/app' },
      ...range(1200, (i) => ({ _id: `doc ${i}` })),
    ])
    expect([items.count(), line.requests.length]).to.eql([1200, 2])
    await server.edit('doc 1', { _deleted: true })
    await server.edit('doc 2', { n: 1 })
    await sync.refresh()
    expect([items.count(), items.get('doc 2').n]).to.eql([1199, 1])
  })

  it('sends its stored checkpoint back as it came, in its very first pull', async () => {
    const { line, sync, storage, reopen } = await open([])
    const opaque = '12-g1AAAA+b/c=&d'
    line.fault = () => Response.json({ results: [], last_seq: opaque, pending: 0 })
    await sync.refresh()
    await storage.close()
    line.requests.length = 0
    await reopen()
    expect(line.requests.map(({ url }) => url.searchParams.get('since'))).to.eql([opaque])
  })

  for (const key of ['_id', 'id']) {
    it(`sends a chain of edits, and an undone removal, with "${key}" as the key`, async () => {
      const { server, items, sync, history: undoing } = await open([], {}, key)
      items.insert({ [key]: 'a/b', n: 1, at: new Date(0) })
      items.update('a/b', { n: 2 })
      items.update('a/b', { n: 3 })
      await sync.flush()
      items.remove('a/b')
      await sync.flush()
      expect(await server.list()).to.eql([])
      undoing.undo()
      await sync.flush()
      await sync.refresh()
      const [stored] = await server.list()
      expect([bare([stored]), items.find()]).to.eql([
        [{ _id: 'a/b', n: 3, at: '1970-01-01T00:00:00.000Z' }],
        [{ [key]: 'a/b', _rev: stored._rev, n: 3, at: new Date(0) }],
      ])
    })
  }

  it('merges a conflict by field, or hands it to onConflict', async () => {
    const onConflict = ({ base, mine, theirs }) => ({ ...theirs, n: mine.n + theirs.n - base.n })
    for (const [options, expected] of [
      [{}, { n: 11, place: { a: 'mine', b: 'theirs' } }],
      [{ onConflict }, { n: 16, place: { a: 0, b: 'theirs' } }],
    ]) {
      const { server, items, sync } = await open([{ _id: 'a', n: 10, place: { a: 0, b: 0 } }], options)
      await server.edit('a', { n: 15, place: { a: 0, b: 'theirs' } })
      items.update('a', { n: 11, 'place.a': 'mine' })
      await sync.flush()
      expect([bare(await server.list()), items.find()]).to.eql([
        [{ _id: 'a', ...expected }],
        await server.list(),
      ])
    }
  })

  it('lets a delete beat an edit, from either side', async () => {
    const { server, items, sync } = await open([{ _id: 'a' }, { _id: 'b' }, { _id: 'c' }])
    await Promise.all([
      server.edit('a', { _deleted: true }),
      server.edit('b', { n: 1 }),
      server.edit('c', { _deleted: true }),
    ])
    items.update('a', { n: 1 })
    items.remove(['b', 'c'])
    await sync.flush()
    await sync.refresh()
    expect([await server.list(), items.find(), sync.failures().map(({ key }) => key)]).to.eql([[], [], ['a']])
  })

  it('brings back documents that expired while a pull was in flight', async () => {
    const [server, line] = [await couchDatabase([{ _id: 'a' }]), network()]
    const { items, sync } = await openSynced(
      databaseName(),
      { items: couch({ url: server.url }) },
      { key: '_id', expire: { items: 500 } },
    )
    line.fault = () => until(() => !items.count())
    await sync.refresh()
    await until(() => items.count())
  })

  it('writes nothing twice when a reply is lost', async () => {
    const { server, line, items, sync } = await open([])
    line.fault = async ({ send }) => ((line.fault = undefined), await send(), offline())
    items.insert({ _id: 'a', at: new Date(0) })
    await until(() => !sync.pending())
    expect((await server.list()).map(({ _rev }) => _rev.split('-')[0])).to.eql(['1'])
  })

  it("undoes what a row's error or CouchDB's rules forbid, and sends the rest", async () => {
    const validation = {
      _id: '_design/rules',
      validate_doc_update: `function (doc) { if (doc.bad) throw { forbidden: 'No bad ones' } }`,
    }
    const { server, items, sync } = await open([validation])
    items.insert([
      { _id: 'a', bad: true },
      { _id: 'b', _deleted: true },
      { _id: '_design/x' },
      { _id: 1 },
      { _id: 'good' },
    ])
    await sync.flush()
    expect([sync.failures().map(({ key }) => key), bare(await server.list()), items.count()]).to.eql([
      ['a', 'b', '_design/x', 1],
      [{ _id: 'good' }],
      1,
    ])
    expect(sync.failures()[0].message).to.include('No bad ones')
  })

  it('keeps an edit through a missing database, a lapsed log-in or an odd reply', async () => {
    const { line, items, sync } = await open([{ _id: 'a' }])
    const replies = [
      [{ error: 'not_found' }, 404],
      [[{ id: 'a', error: 'unauthorized' }], 201],
      [[], 201],
      [{ results: [{}], last_seq: 1 }, 200],
      [{ results: [{ id: 'x' }], last_seq: 1 }, 200],
    ]
    line.fault = offline
    items.update('a', { n: 1 })
    for (const [body, status] of replies) {
      line.fault = () => Response.json(body, { status })
      for (const attempt of [sync.flush, sync.refresh])
        expect(await attempt().catch(({ code }) => code)).to.be.oneOf(['SERVER', 'BAD_REPLY'])
    }
    line.fault = () => Response.json({ error: 'too_large' }, { status: 413 })
    expect([sync.pending(), items.get('a').n]).to.eql([1, 1])
    await sync.flush()
    await rejects(sync.refresh(), 'SERVER')
    expect(sync.failures().map(({ status }) => status)).to.eql([413])
  })
})

describe('couch, with what real databases hold', () => {
  const replicate = (server, doc) =>
    call('POST', `${server.url}/_bulk_docs`, { docs: [doc], new_edits: false })
  const keysOf = (items) => items.find().map(({ _id }) => _id)

  it('Law 11: keeps a field called id beside _id, also through an undone removal', async () => {
    const { server, items, sync, history: undoing } = await open([{ _id: 'order:17', id: 17 }], {}, 'id')
    items.update('order:17', { n: 1 })
    items.remove('order:17')
    await sync.flush()
    undoing.undo()
    await sync.flush()
    expect([ids(items.find()), bare(await server.list())]).to.eql([
      ['order:17'],
      [{ _id: 'order:17', id: 17, n: 1 }],
    ])
  })

  it('removes every leaf of a conflict, with tombstones that a filter sees', async () => {
    const { server, line, items, sync } = await open([{ _id: 'a', kind: 'x' }])
    await replicate(server, { _id: 'a', _rev: '1-0', kind: 'x' })
    items.remove('a')
    await sync.flush()
    const { docs } = line.requests.at(-1).body
    expect([await server.list(), docs.map(({ kind, _deleted }) => [kind, _deleted])]).to.eql([
      [],
      [
        ['x', true],
        ['x', true],
      ],
    ])
  })

  it('Law 12: reports an edit that lost to a replica, and can make it again', async () => {
    const { server, items, sync } = await open([{ _id: 'a' }])
    items.update('a', { n: 'mine' })
    await sync.flush()
    await replicate(server, { _id: 'a', _rev: '9-f', n: 'theirs' })
    await sync.refresh()
    expect([items.get('a').n, sync.failures().map(({ after }) => after.n)]).to.eql(['theirs', ['mine']])
    sync.failures()[0].retry()
    await sync.flush()
    expect(bare(await server.list())).to.eql([{ _id: 'a', n: 'mine' }])
  })

  it('retries a lost edit on the winner, whose own fields stay', async () => {
    const { server, items, sync } = await open([{ _id: 'a', both: 0 }])
    items.update('a', { mine: 1 })
    await sync.flush()
    await replicate(server, { _id: 'a', _rev: '9-f', both: 2, theirs: 2 })
    await sync.refresh()
    sync.failures()[0].retry()
    await sync.flush()
    expect(bare(await server.list())).to.eql([{ _id: 'a', both: 2, theirs: 2, mine: 1 }])
  })

  it("reports a removal that has lost, but not somebody else's revision, nor a document that is made again", async () => {
    const { server, items, sync } = await open([{ _id: 'read' }, { _id: 'lost' }, { _id: 'again' }])
    items.remove(['lost', 'again'])
    await sync.flush()
    for (const _id of ['read', 'lost']) await replicate(server, { _id, _rev: '9-f' })
    await server.save([{ _id: 'again' }])
    await sync.refresh()
    expect(sync.failures().map(({ key, after }) => ({ key, after }))).to.eql([
      { key: 'lost', after: undefined },
    ])
  })

  it('stores the last of two attachments, as text or as a Blob', async () => {
    const file = (text) => ({ content_type: 'text/plain', data: btoa(text) })
    const { server, line, items, sync } = await open([{ _id: 'a', _attachments: { x: file('zero') } }])
    items.update('a', { '_attachments.x': file('one') })
    items.update('a', { '_attachments.x': file('two') })
    items.update('a', { '_attachments.y': new Blob(['three'], { type: 'text/plain' }) })
    await sync.flush()
    const written = line.requests
      .flatMap(({ body }) => body?.docs ?? [])
      .map(({ _attachments }) => _attachments.x)
    expect(written.slice(0, 2)).to.eql([file('one'), file('two')])
    const { _attachments } = await call('GET', `${server.url}/a?attachments=true`)
    expect([atob(_attachments.x.data), atob(_attachments.y.data)]).to.eql(['two', 'three'])
  })

  it('refuses alone whatever a validator throws at a member, and holds the outbox if nobody is logged in', async () => {
    const { line, items, sync } = await open([])
    let name = 'member'
    line.fault = ({ url, body }) => {
      if (url.pathname.endsWith('/_session')) return Response.json({ userCtx: { name } })
      return (
        body?.docs &&
        Response.json(
          body.docs.map(({ _id, error }) => ({ id: _id, error, reason: 'No' })),
          { status: 201 },
        )
      )
    }
    items.insert(['unknown_error', 'Error', 'unauthorized'].map((error) => ({ error })))
    await sync.flush()
    expect(sync.failures().map(({ errors }) => errors)).to.eql(range(3, () => ({ '': 'No' })))
    name = null
    items.insert({ error: 'unauthorized' })
    await rejects(sync.flush(), 'SIGNED_OUT')
  })

  it('equals a backup that lacks an old document, after only the first pull', async () => {
    const { server, items, sync } = await open(range(30, (i) => ({ _id: `doc ${10 + i}` })))
    const backup = (await server.list()).slice(1)
    await call('DELETE', server.url)
    await call('PUT', server.url)
    await call('POST', `${server.url}/_bulk_docs`, { docs: backup, new_edits: false })
    await sync.refresh()
    expect(items.count()).to.equal(29)
  })

  it('waits one timeout for a long poll that dies after its headers', async () => {
    const [server, line, waits] = [await couchDatabase([]), network(), []]
    line.fault = ({ url }) => (url.searchParams.has('feed') ? new Response(new ReadableStream()) : undefined)
    stub(globalThis, 'setTimeout', (set) => (run, ms) => (waits.push(ms), set(run, ms)))
    await openSynced(databaseName(), { items: couch({ url: server.url, live: true, timeout: 7000 }) })
    await until(() => waits.filter((ms) => ms === 32_000).length === 2)
  })

  it('refuses alone a document that fails a whole request', async () => {
    const { server, line, items, sync } = await open([])
    const faults = { b: [412, 'missing_stub'], d: [500, 'function_clause'] }
    line.fault = ({ body }) => {
      const [status, error] = faults[body?.docs?.find(({ _id }) => faults[_id])?._id] ?? []
      return status && Response.json({ error }, { status })
    }
    items.insert([...[...'abcde'].map((_id) => ({ _id })), { _id: 'f', _attachments: { x: { stub: true } } }])
    await sync.flush()
    expect([bare(await server.list()), sync.failures().map(({ key }) => key)]).to.eql([
      [{ _id: 'a' }, { _id: 'c' }, { _id: 'e' }],
      [...'bdf'],
    ])
  })

  it('equals the server after it is made again, purged, or calls the checkpoint malformed', async () => {
    const { server, line, items, sync } = await open([{ _id: 'a' }, { _id: 'b' }])
    await call('DELETE', server.url)
    await call('PUT', server.url)
    await server.save([{ _id: 'c' }, { _id: 'd' }, { _id: 'e' }])
    await sync.refresh()
    expect(keysOf(items)).to.eql(['c', 'd', 'e'])

    const without = async (id, { send }) => {
      const body = await (await send()).json()
      return Response.json({
        ...body,
        purge_seq: '1-abc',
        results: body.results?.filter((row) => row.id !== id),
      })
    }
    line.fault = (request) => without('c', request)
    await sync.refresh()
    expect(keysOf(items)).to.eql(['d', 'e'])

    line.fault = (request) =>
      (request.url.searchParams.get('since') ?? '0') !== '0'
        ? Response.json({ error: 'bad_request' }, { status: 400 })
        : without('d', request)
    await sync.refresh()
    expect(keysOf(items)).to.eql(['c', 'e'])
  })

  it('pulls the part that a selector names, and drops what leaves it', async () => {
    const { server, line, items, sync } = await open(
      [
        { _id: 'a', kind: 'x' },
        { _id: 'b', kind: 'y' },
      ],
      { selector: { kind: 'x' } },
    )
    // express-pouchdb lacks this filter.
    line.fault = async ({ url, body }) => {
      if (url.searchParams.get('filter') !== '_selector') return undefined
      const feed = await call('GET', url.href.replace('&filter=_selector', ''))
      return Response.json({
        ...feed,
        results: feed.results.filter(({ doc }) => doc.kind === body.selector.kind),
      })
    }
    await server.edit('a', { n: 1 })
    await sync.refresh()
    expect(keysOf(items)).to.eql(['a'])
    await server.edit('a', { kind: 'y' })
    await server.edit('b', { kind: 'x' })
    await sync.refresh()
    expect(keysOf(items)).to.eql(['b'])
  })

  it('follows changes live from one tab, and from the other when that closes', async () => {
    const { server, line, items, storage, reopen } = await open([], { live: true })
    const other = await reopen()
    await server.save([{ _id: 'a' }])
    await until(() => items.count() && other.items.count())
    expect(line.requests.filter(({ url }) => url.searchParams.get('since') === 'now').length).to.equal(1)
    await storage.close()
    await server.save([{ _id: 'b' }])
    await until(() => other.items.count() === 2)
  })

  it('backs off when a proxy will not hold its live feed open', async () => {
    const [server, line] = [await couchDatabase([]), network()]
    const isFeed = ({ url }) => url.searchParams.has('feed')
    line.fault = (request) => (isFeed(request) ? new Response('', { status: 502 }) : undefined)
    await openSynced(databaseName(), { items: couch({ url: server.url, live: true }) })
    await until(() => line.requests.some(isFeed))
    const start = Date.now()
    await until(() => line.requests.filter(isFeed).length >= 3)
    expect(Date.now() - start).to.be.above(500)
  })

  longIt('sends 20,000 inserts in a few requests', async function () {
    this.timeout(120_000)
    const { server, line, items, sync } = await open([])
    items.insert(range(20_000, (n) => ({ n })))
    await sync.flush()
    expect([(await call('GET', server.url)).doc_count, line.requests.length]).to.eql([20_000, 21])
  })
})
