import { expect } from 'chai'
import { readDocuments } from 'knockout-depot/collections'
import { rejects } from '../support/tools.js'

const DOCS = [
  { _id: 'a', name: 'Zoë 😀', n: 1.5 },
  { _id: 'b', name: 'B', n: 2 },
]
const json = (value) => JSON.stringify(value, null, 2)
const lines = (values) => values.map((value) => JSON.stringify(value)).join('\n')
const firestore = (id, fields) => ({
  name: `projects/p/databases/(default)/documents/things/${id}`,
  fields,
  createTime: '2026-01-01T00:00:00Z',
})
const changes = [
  { seq: '1-x', id: 'a', changes: [], doc: { _id: 'a' } },
  { seq: '2-x', id: '_design/app', changes: [], doc: { _id: '_design/app' } },
  ...DOCS.map((doc) => ({ seq: '3-x', id: doc._id, changes: [], doc })),
  { seq: '4-x', id: 'c', changes: [], deleted: true },
]
const fireDocs = DOCS.map(({ _id, name, n }) =>
  firestore(_id, { name: { stringValue: name }, n: { doubleValue: n } }),
)
const withIds = DOCS.map(({ _id, ...rest }) => ({ id: _id, ...rest }))

const FORMS = {
  'a JSON array': [json(DOCS)],
  'JSON Lines': [lines(DOCS)],
  'an object with one array': [json({ count: 2, things: DOCS })],
  _all_docs: [
    json({
      total_rows: 3,
      rows: [
        ...DOCS.map((doc) => ({ id: doc._id, key: doc._id, value: { rev: '1' }, doc })),
        { key: 'x', error: 'not_found' },
      ],
    }),
  ],
  _find: [json({ docs: DOCS, bookmark: 'nil' })],
  _changes: [json({ results: changes, last_seq: '4-x' })],
  'continuous _changes': [lines([...changes, { last_seq: '4-x' }])],
  mongoexport: [
    DOCS.map(({ _id, name, n }) => json({ _id: { $oid: _id }, name, n: { $numberDouble: String(n) } })).join(
      '\n',
    ),
  ],
  'a Firestore list': [json({ documents: fireDocs, nextPageToken: 'x' }), withIds],
  'a Firestore query': [
    json([{ readTime: 'x' }, ...fireDocs.map((document) => ({ document, readTime: 'x' }))]),
    withIds,
  ],
  'a LokiJS database': [
    json({
      filename: 'db',
      databaseVersion: 1.5,
      collections: [
        {
          name: 'things',
          data: DOCS.map((doc, i) => ({ ...doc, $loki: i, meta: { revision: 0, created: 1, version: 0 } })),
        },
      ],
    }),
  ],
}

function utf16(text, isLittleEndian) {
  const view = new DataView(new ArrayBuffer(text.length * 2))
  for (let i = 0; i < text.length; i++) view.setUint16(i * 2, text.charCodeAt(i), isLittleEndian)
  return view.buffer
}

const variantsOf = (text) => [
  text,
  new TextEncoder().encode(text),
  new Blob(['\ufeff', text]),
  `\ufeff${text}`,
  ...[true, false].flatMap((order) => [utf16(text, order), utf16(`\ufeff${text}`, order)]),
  ...['\r\n', '\r', '\n\n \t\n'].map((end) => `${end}${text}\n`.replaceAll('\n', end)),
]

describe('readDocuments', () => {
  for (const [form, [text, expected = DOCS]] of Object.entries(FORMS)) {
    it(`reads ${form}, in every encoding and with any line ends`, async () => {
      for (const input of variantsOf(text)) expect(await readDocuments(input)).to.eql(expected)
    })
  }

  it("reads parsed data without changing it, and gives copies that are the caller's", async () => {
    const input = { things: [{ a: { b: 1 } }] }
    const [doc] = await readDocuments(input)
    doc.a.b = 2
    expect(input).to.eql({ things: [{ a: { b: 1 } }] })
  })

  it('reads one line as one document, and an empty list as none', async () => {
    for (const doc of [{ id: 1, tags: ['a'] }, { _id: 1, lines: [{}] }, { name: 'x' }])
      expect(await readDocuments(JSON.stringify(doc))).to.eql([doc])
    for (const text of ['[]', '{}', '{"docs":[]}']) expect(await readDocuments(text)).to.eql([])
  })

  it('converts typed values', async () => {
    const mongo = {
      a: { $date: '2026-01-02T03:04:05Z' },
      b: { $date: { $numberLong: '-5' } },
      c: [{ $numberLong: '9007199254740993' }],
      d: { $numberDecimal: '0.10' },
      e: { $binary: { base64: 'AQI=', subType: '00' } },
      f: { $numberDouble: '-Infinity' },
      g: { $minKey: 1 },
    }
    expect(await readDocuments(json([mongo]))).to.eql([
      {
        a: new Date('2026-01-02T03:04:05Z'),
        b: new Date(-5),
        c: [9007199254740993n],
        d: 0.1,
        e: new Uint8Array([1, 2]),
        f: -Infinity,
        g: { $minKey: 1 },
      },
    ])
    const fields = {
      id: { integerValue: '7' },
      at: { timestampValue: '2026-01-02T03:04:05.123456Z' },
      map: {
        mapValue: {
          fields: {
            list: { arrayValue: { values: [{ nullValue: null }, { booleanValue: true }] } },
            none: { arrayValue: {} },
          },
        },
      },
      geo: { geoPointValue: { latitude: 1 } },
    }
    expect(await readDocuments(json(firestore('x', fields)))).to.eql([
      {
        _id: 'x',
        id: 7,
        at: new Date('2026-01-02T03:04:05.123Z'),
        map: { list: [null, true], none: [] },
        geo: { latitude: 1, longitude: 0 },
      },
    ])
  })

  it('never rounds a number in silence', async () => {
    expect(
      await readDocuments('[{"a":12345678901234567890,"b":0.10000000000000001,"c":1E+21,"d":"\\"\\u00e9"}]'),
    ).to.eql([{ a: 12345678901234567890n, b: 0.1, c: 1e21, d: '"é' }])
    for (const number of [
      '1e999',
      '1e-999',
      '9007199254740993.0',
      '0.12345678901234567890123',
      '{"$numberDouble":"1.00000000000000000001"}',
    ]) {
      await rejects(readDocuments(`[\n{"a":${number}}]`), 'BAD_FILE', 'Line 2', 'rounding')
    }
  })

  it('asks which list to read when there are several', async () => {
    const loki = {
      databaseVersion: 1.5,
      collections: ['a', 'b'].map((name) => ({
        name,
        data: [{ name, $loki: 1, meta: { revision: 0, mine: 1 } }],
      })),
    }
    for (const input of [loki, { a: [{}], b: [{ name: 'b', meta: { mine: 1 } }] }]) {
      await rejects(readDocuments(json(input)), 'BAD_FILE', 'Line 1', 'a, b')
      await rejects(readDocuments(json(input), { collection: 'c' }), 'BAD_FILE', '"c"')
      expect(await readDocuments(json(input), { collection: 'b' })).to.eql([{ name: 'b', meta: { mine: 1 } }])
    }
    await rejects(readDocuments('{"id":1,"lines":[{}]}'), 'BAD_FILE', "collection: 'lines'")
  })

  it('names the cause and the line of a fault', async () => {
    const faults = [
      ['{"a":1}\r\n\r\n{"a":}', 'Line 3', 'a JSON value'],
      ['{"a":1\n{"a":2}', 'Line 2', 'begins on line 1'],
      ['[{"a":1},\n]', 'Line 2'],
      ['[\n{"a":1},\n{"a":\n', 'Line 3', 'cut off'],
      ['[{"a":"x\n"}]', 'Line 1', 'not closed'],
      ['[{"a":"\\q"}]', 'Line 1', 'escape'],
      ['[{\na:1}]', 'Line 2', 'double quotes'],
      ['[{"a":1,\n"a":2}]', 'Line 2', 'twice'],
      ['[{},\n3]', 'Line 2', 'item 2', 'not an object'],
      ['<html>', 'Line 1', '<html>'],
      [' ', 'empty'],
      ['{"error":"unauthorized","reason":"Log in"}', 'Log in'],
      ['{"total_rows":1,"rows":[\n{"id":"a","key":"a","value":{}}]}', 'Line 2', 'include_docs'],
      ['{}\n{"at":{"$date":"2026-01-02T03:04:05"}}', 'Line 2', 'time zone'],
      [new Uint8Array([91, 10, 34, 0xe9, 34, 93]), 'Line 2', 'UTF-8'],
      [new Uint8Array([0x1f, 0x8b, 8, 1]), 'gzip'],
      [new Uint8Array([0xff, 0xfe, 0, 0]), 'UTF-32'],
    ]
    for (const [input, ...parts] of faults) await rejects(readDocuments(input), 'BAD_FILE', ...parts)
    await rejects(readDocuments(3), 'BAD_ARGUMENT')
  })

  it('keeps to its limits, and takes __proto__ as data', async () => {
    for (const levels of [101, 100_000])
      await rejects(readDocuments(`[${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}]`), 'LIMIT', 'Line 1')
    await rejects(readDocuments(new ArrayBuffer(256 * 1024 * 1024 + 1)), 'LIMIT', '256 MB')
    const [doc] = await readDocuments('[{"__proto__":{"polluted":1}}]')
    expect([Object.keys(doc), doc.polluted]).to.eql([['__proto__'], undefined])
  })
})
