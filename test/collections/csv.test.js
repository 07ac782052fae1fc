import { expect } from 'chai'
import { readDocuments, writeDocuments } from 'knockout-depot/collections'
import { makeItems, randomness, range, refuses, rejects } from '../support/tools.js'

const fields = { due: 'date', paid: 'boolean' }
const DOCS = [
  {
    name: 'Müller, Zoë',
    zip: '01234',
    card: '1234567890123456789',
    price: 1234.5,
    due: new Date('2026-03-31'),
    paid: true,
  },
  { name: 'say "hi" – €', zip: '10115', card: '1', price: -0.25, due: new Date('2026-01-02'), paid: false },
]
const CLEAN =
  'name,zip,card,price,due,paid\n"Müller, Zoë",01234,1234567890123456789,1234.5,2026-03-31,true\n"say ""hi"" – €",10115,1,-0.25,2026-01-02,false\n'
const GERMAN =
  'name;zip;card;price;due;paid\r\nMüller, Zoë;01234;1234567890123456789;1.234,50;31.03.2026;WAHR\r\n"say ""hi"" – €";10115;1;-0,25;02.01.2026;FALSCH\r\n'
const windows1252 = (text) =>
  Uint8Array.from(text, (char) => ({ '–': 0x96, '€': 0x80 })[char] ?? char.charCodeAt(0))
const utf16 = (text) => Uint16Array.from(`\ufeff${text}`, (char) => char.charCodeAt(0))

describe('CSV', () => {
  const FILES = {
    'a clean file': CLEAN,
    'semicolons and decimal commas': GERMAN,
    'Windows-1252': windows1252(GERMAN),
    'UTF-16 with tabs': utf16(GERMAN.replaceAll(';', '\t')),
    'a sep= line': `\ufeffsep=;\r\n${GERMAN}`,
    'a title and empty rows': `Orders, March;;;;;\r\n;;;;;\r\n${GERMAN};;;;;\r\n\r\n`,
    'American dates and thousands': CLEAN.replace('2026-03-31', '3/31/2026')
      .replace('2026-01-02', '1/2/2026 12:00 AM')
      .replace('1234.5', '"1,234.50"'),
    'spaces around cells': CLEAN.replace(/,(?=\S)/g, ' , '),
  }
  for (const [name, file] of Object.entries(FILES))
    it(`gives the same documents for ${name}`, async () =>
      expect(await readDocuments(file, { fields })).to.eql(DOCS))

  it('refuses what is ambiguous or broken, with its line, and the option that settles it', async () => {
    await rejects(
      readDocuments('a,due\n1,01/02/2026', { fields }),
      'BAD_FILE',
      'Line 2',
      '"due"',
      'dateOrder',
    )
    await rejects(readDocuments('a;n\nx;1.234'), 'BAD_FILE', 'Line 2', 'decimal')
    await rejects(
      readDocuments(new Uint8Array([97, 44, 98, 10, 0xcc, 0xee, 0xf1, 0xea, 44, 49])),
      'BAD_FILE',
      'encoding',
    )
    await rejects(readDocuments('a,b\n1,2\n"x,3\n'), 'BAD_FILE', 'Line 3', 'quote')
    await rejects(readDocuments('a,b,c\n1,2,3\n1,2,3,4\n'), 'BAD_FILE', 'Line 3', 'more cells')
    for (const file of [
      'title\nEmma\nIt\nDune, part two\nBeloved',
      'title\nDune, part two',
      'title,,\nEmma,Austen,1815\nDune,Herbert,1965',
    ])
      await rejects(readDocuments(file), 'BAD_FILE', 'Line')
    expect(await readDocuments(',title\n0,Emma')).to.eql([{ column1: 0, title: 'Emma' }])
    expect(await readDocuments(writeDocuments([{ a: null, b: null }], { format: 'csv' }))).to.eql([
      { a: null, b: null },
    ])
    await rejects(readDocuments('a,a\n1,2'), 'BAD_FILE', '"a" twice')
    await rejects(readDocuments('a,due\n1,31/02/2026', { fields }), 'BAD_FILE', 'date')
    expect([
      await readDocuments('a,due\n1,01/02/2026', { fields, dateOrder: 'dmy' }),
      await readDocuments('a;n\nx;1.234', { decimal: ',' }),
      await readDocuments(new Uint8Array([97, 44, 98, 10, 0xcc, 0xee, 0xf1, 0xea, 44, 49]), {
        encoding: 'windows-1251',
      }),
    ]).to.eql([[{ a: 1, due: new Date('2026-02-01') }], [{ a: 'x', n: 1234 }], [{ a: 'Моск', b: 1 }]])
  })
})

describe('writeDocuments', () => {
  it('gives files that read back equal, in which no text is a formula', async () => {
    const random = randomness(1)
    const PIECES = [
      '=',
      '+',
      '-',
      '@',
      "'",
      '"',
      ',',
      ';',
      ' ',
      '\t',
      '\n',
      '\r\n',
      '1',
      '0',
      '.',
      'a',
      'é',
      'sep=',
    ]
    const text = () => range(random.below(4), () => random.pick(PIECES)).join('')
    const sometimes = (value) => random.pick([value, value, value, null, undefined])
    for (let round = 0; round < 150; round++) {
      const { items } = makeItems(
        range(random.below(4), (id) => ({
          id,
          text: sometimes(text()),
          n: sometimes(random.pick([-1.234, 1e21, 1e-7, 5])),
          due: sometimes(new Date(random.below(1e12))),
          place: { city: text() },
          tags: [text(), { at: new Date(0) }],
        })),
      )
      for (const format of ['csv', 'json', 'jsonl']) {
        const file = writeDocuments(items.view(), { format })
        const written = await file.text()
        expect(await readDocuments(file, { fields: { due: 'date', tags: 'array' } }), written).to.eql(
          items.find(),
        )
        const cells = written.match(/"(?:[^"]|"")*"|[^,\r\n]+/g) ?? []
        if (format === 'csv')
          expect(cells.filter((cell) => /^"?\s*[=+@-]/.test(cell) && cell !== '-1.234')).to.eql([])
      }
    }
  })

  it('writes the columns that are named, and refuses what a format cannot hold', async () => {
    const docs = [{ id: 1, a: { b: 'x' }, file: new Blob([]) }]
    expect((await writeDocuments(docs, { format: 'csv', columns: ['a.b', 'id'] }).text()).trim()).to.equal(
      'a.b,id\r\nx,1',
    )
    for (const format of ['csv', 'json'])
      refuses(() => writeDocuments(docs, { format }), 'BAD_DOCUMENT', 'columns')
    refuses(() => writeDocuments(docs, { format: 'xlsx' }), 'BAD_ARGUMENT', 'format')
  })
})

describe('JSON', () => {
  it('takes an object with an empty list for a document, and reads UUIDs and long decimals as text', async () => {
    const long = '1.000000000000000000000000000000001'
    const exported = `{"_id":{"$binary":{"base64":"ASNFZ4mrze8BI0VniavN7w==","subType":"04"}},"n":{"$numberDecimal":"${long}"}}`
    expect([
      await readDocuments('{"name":"Ann","tags":[]}'),
      await readDocuments('{"data":[],"total":0}'),
      await readDocuments(exported),
    ]).to.eql([[{ name: 'Ann', tags: [] }], [], [{ _id: '01234567-89ab-cdef-0123-456789abcdef', n: long }]])
    await rejects(readDocuments('[{"$numberInt":"10"}]'), 'BAD_FILE', 'not an object')
  })
})
