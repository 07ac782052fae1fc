import { expect } from 'chai'
import { aspnet, django, laravel, odata, postgrest, rails, rest, spring } from 'knockout-depot/sync'
import { network, offline, openSynced } from '../../support/network.js'
import { drain } from '../../support/shop-app.js'
import { databaseName } from '../../support/storage.js'

const ORDER = { id: 1, title: 'a', customer_id: 2, parts: [{ sku: 'x' }, { sku: 'y' }] }

/** A tab whose server lists `list`, and answers each write with `reply`. */
async function open(options, reply, list = [ORDER]) {
  const sent = []
  const fetch = async (url, init) => {
    if (init.method === 'GET') return options.read?.(url) ?? Response.json(list)
    sent.push({ url: url.replace(location.origin, ''), ...init })
    return reply(url, init)
  }
  const given = Object.assign({ url: '/items', ...options, fetch })
  delete given.read
  return { sent, ...(await openSynced(databaseName(), { items: rest(given) })) }
}

describe("a failure's errors", () => {
  const expected = { title: 'Too long.', 'parts.1.sku': 'Unknown.', '': 'Not today.' }
  const cases = [
    [
      'django',
      django,
      { title: ['Too long.'], parts: [{}, { sku: ['Unknown.'] }], non_field_errors: ['Not today.'] },
    ],
    ['rails', rails, { title: ['Too long.'], 'parts[1].sku': ['Unknown.'], base: ['Not today.'] }],
    [
      'laravel',
      laravel,
      {
        message: 'Invalid.',
        errors: { title: ['Too long.'], 'parts.1.sku': ['Unknown.'], '': ['Not today.'] },
      },
    ],
    [
      'ASP.NET Core',
      aspnet,
      { status: 400, errors: { Title: ['Too long.'], 'Parts[1].Sku': ['Unknown.'], '': ['Not today.'] } },
    ],
    [
      'Web API 2',
      aspnet,
      {
        ModelState: {
          'order.Title': ['Too long.'],
          'order.Parts[1].Sku': ['Unknown.'],
          order: ['Not today.'],
        },
      },
    ],
    [
      'odata',
      odata,
      {
        error: {
          message: 'Several',
          details: [
            { target: 'title', message: 'Too long.' },
            { target: 'parts(1)/sku', message: 'Unknown.' },
            { message: 'Not today.' },
          ],
        },
      },
    ],
    [
      'spring',
      spring,
      {
        errors: [
          { property: 'title', message: 'Too long.' },
          { field: 'parts[1].sku', defaultMessage: 'Unknown.' },
          { message: 'Not today.' },
        ],
      },
    ],
    ['a function of the app', { errors: ({ faults }) => faults }, { faults: expected }],
  ]
  const errorsOf = async (options, body) => {
    const { items, sync } = await open(options, () => Response.json(body, { status: 400 }))
    items.update(1, { title: 'b' })
    await sync.flush()
    return sync.failures()[0].errors
  }
  for (const [name, options, body] of cases)
    it(`are read by ${name}`, async () => expect(await errorsOf(options, body)).to.eql(expected))

  it('name a field as the document does', async () => {
    expect(await errorsOf(rails, { customer: ['must exist'] })).to.eql({ customer_id: 'must exist' })
    expect(await errorsOf(aspnet, { errors: { '$.title': ['Not text.'], order: ['Required.'] } })).to.eql({
      title: 'Not text.',
    })
    expect(
      await errorsOf(postgrest, { message: 'Taken.', details: 'Key (title)=(b) already exists.' }),
    ).to.eql({ title: 'Taken.' })
  })

  it('are the message, where nothing reads them', async () => {
    expect((await errorsOf({}, { odd: 1 }))['']).to.include('HTTP 400')
  })
})

describe('a file in a document', () => {
  const photo = new File(['abc'], 'a.txt', { type: 'text/plain' })
  const edit = { parts: [{ sku: 'z' }], photo, paid: true, note: null, tags: ['a', 'b'] }
  async function formOf(options) {
    const { items, sync, sent } = await open(options, () => Response.json({ id: 2 }))
    items.insert(edit)
    await sync.flush()
    const [{ method, body }] = sent
    return [method, ...[...body].map(([name, value]) => `${name}=${value.name ?? value}`)]
  }

  it('goes in a form as each framework reads one', async () => {
    expect(await formOf(django)).to.eql([
      'POST',
      'parts=[{"sku":"z"}]',
      'parts[0]sku=z',
      'photo=a.txt',
      'paid=true',
      'tags=a',
      'tags=b',
    ])
    expect(await formOf(laravel)).to.eql([
      'POST',
      'parts[0][sku]=z',
      'photo=a.txt',
      'paid=1',
      'tags[]=a',
      'tags[]=b',
    ])
    expect(await formOf({ ...rails, url: '/deliveries' })).to.include('delivery[photo]=a.txt')
  })

  it('goes apart from the fields that a form would change', async () => {
    const { items, sync, sent } = await open(laravel, (_url, { method }) =>
      Response.json({ id: 2, tags: method === 'POST' ? 'b' : ['a', 'b'] }),
    )
    items.update(1, { photo, parts: [] })
    items.insert({ photo, tags: ['a', 'b'] })
    await sync.flush()
    expect(sent.map(({ method, body }) => `${method} ${body.keys ? [...body.keys()] : body}`)).to.eql([
      'PATCH {"parts":[]}',
      'POST photo,_method',
      'POST photo,tags[],tags[]',
      'PATCH {"tags":["a","b"]}',
    ])
  })

  it('goes as base64 in JSON', async () => {
    const { items, sync, sent } = await open({ files: 'base64' }, () => new Response(null, { status: 204 }))
    items.update(1, { photo, bytes: new Uint8Array([1]) })
    await sync.flush()
    expect(sent[0].body).to.equal('{"photo":"YWJj","bytes":"AQ=="}')
  })

  for (const [how, options, reply, words] of [
    ['the remote has no files option', {}, offline, 'files'],
    ['a proxy finds it too large', django, () => new Response('<h1>Too large</h1>', { status: 413 }), '413'],
    ['the server keeps closing the connection', { ...django, idempotent: true }, offline, 'too large'],
  ])
    it(`Law 12: is kept by a failure when ${how}`, async () => {
      const { items, sync } = await open(options, reply)
      items.update(1, { photo })
      await drain(sync)
      expect(sync.failures()[0].message).to.include(words)
      expect(await sync.failures()[0].after.photo.text()).to.equal('abc')
    })
})

describe('a list', () => {
  it('is read from d, and from $values with entities that refer to each other', async () => {
    const lines = { $id: '3', $values: [{ $id: '4', qty: 1, order: { $ref: '2' } }] }
    const customer = {
      $id: '5',
      name: 'Mill',
      orders: { $id: '6', $values: [{ $ref: '2' }, { $id: '7', id: 2, customer: { $ref: '5' } }] },
    }
    const preserved = { $id: '1', $values: [{ $id: '2', id: 1, lines, customer }, { $ref: '7' }] }
    expect((await open(aspnet, offline, preserved)).items.find()).to.eql([
      { id: 1, lines: [{ qty: 1 }], customer: { name: 'Mill' } },
      { id: 2, customer: { name: 'Mill' } },
    ])
    for (const d of [[{ id: 1 }], '[{"id":1}]'])
      expect((await open(aspnet, offline, { d })).items.find()).to.eql([{ id: 1 }])
  })

  it('follows a relative link from where it was redirected to', async () => {
    const moved = (body) =>
      Object.defineProperties(Response.json(body), {
        redirected: { value: true },
        url: { value: `${location.origin}/v2/items` },
      })
    const line = network()
    line.fault = ({ url }) =>
      url.search ? Response.json({ results: [] }) : moved({ results: [], next: '?page=2' })
    await openSynced(databaseName(), { items: rest({ url: '/items' }) })
    expect(line.requests.map(({ url }) => url.pathname + url.search)).to.eql(['/items', '/v2/items?page=2'])
  })
})

describe('an OData key', () => {
  it('that only looks like a GUID gets its quotes, and api-version stays in the URL', async () => {
    const id = '0f8fad5b-d9cb-469f-a165-70867728950e'
    const answer = (url) => (url.includes("'") ? Response.json({ id }) : Response.json({}, { status: 400 }))
    const options = {
      ...odata,
      url: '/items?api-version=2&$filter=a',
      read: (url) => (url.includes('(') ? answer(url) : undefined),
    }
    const { items, sync, sent } = await open(options, answer, [{ id }])
    items.update(id, { n: 1 })
    items.update(id, { n: 2 })
    await sync.flush()
    expect(sent.map(({ url }) => url)).to.eql(
      [id, `'${id}'`, `'${id}'`].map((key) => `/items(${key})?api-version=2`),
    )
  })
})
