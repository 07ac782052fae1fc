import { expect } from 'chai'
import { readDocuments, writeDocuments } from 'knockout-depot/collections'
import { longIt, randomness, range, rejects, seededIt } from '../support/tools.js'

const read = (text, options) => readDocuments(text, { format: 'csv', ...options })
const inColumn = async (cells, type, options) =>
  (
    await read(`a\tb\n${cells.map((cell) => `x\t${cell}`).join('\n')}`, {
      fields: type && { b: type },
      ...options,
    })
  ).map(({ b }) => b)
const latin = (text) => Uint8Array.from(text, (char) => char.charCodeAt(0))

describe('the header of a table', () => {
  const BARE = '2026-03-01,Rent,-950.00\n2026-03-02,Shop,-12.50'

  it('Law 13: is not taken from a row of data', async () => {
    for (const text of [BARE, 'name\nSmith, John\nDoe, Jane', '1;Ann\n2;Bob'])
      await rejects(read(text), 'BAD_FILE', 'Line', 'header')
    expect(await read(BARE, { header: ['day', 'to', 'sum'] }))
      .to.have.length(2)
      .and.to.deep.include({ day: '2026-03-01', to: 'Rent', sum: -950 })
    expect((await read(BARE, { header: false }))[1]).to.eql({
      column1: '2026-03-02',
      column2: 'Shop',
      column3: -12.5,
    })
    expect(await read('a,b\nc,d\n1,2', { header: 2 })).to.eql([{ c: 1, d: 2 }])
    await rejects(read(BARE, { header: 0 }), 'BAD_ARGUMENT')
    await rejects(read(BARE, { header: 9 }), 'BAD_FILE', 'Line 9')
  })

  it('is the first line, though a row names a field, and may name years', async () => {
    expect(await read('Name,Kind,Cost\nAnn,Email,5', { fields: { email: 'string' } })).to.eql([
      { Name: 'Ann', Kind: 'Email', Cost: 5 },
    ])
    expect(await read('Land,2020,2021\nA,5,6')).to.eql([{ Land: 'A', 2020: 5, 2021: 6 }])
  })

  it('is found under the details of an account, padded or not', async () => {
    const table = 'Date,Payee,Amount\n2026-03-01,Rent,-950'
    for (const above of [
      'Account,12345\nCurrency,EUR\n\n',
      'Account,12345,\nCurrency,EUR,\n,,\n',
      'Statement\n',
    ])
      expect(await read(above + table), above).to.eql([{ Date: '2026-03-01', Payee: 'Rent', Amount: -950 }])
  })

  it('is split at semicolons, though more lines have one comma each', async () => {
    const text = 'Saldo;1,50;EUR\n\nHinweis, bitte lesen\n\nTag;Name;Art;Betrag\n01.03.2026;A;x;-2,50'
    expect(await read(text)).to.eql([{ Tag: '01.03.2026', Name: 'A', Art: 'x', Betrag: -2.5 }])
  })

  it('is not a row with a note beside the table, and is asked for where two lines could be it', async () => {
    expect(await read('name,city,,\nAnn,Leeds,call back,vip\nBo,York,,\nCy,Hull,,')).to.have.length(3)
    for (const above of ['Sales report,,Printed today\n,,\n', 'Account:,Current,\nOwner:,Ann,Lee\n\n'])
      await rejects(read(`${above}name,qty,amount\nA,1,2.5`), 'BAD_FILE', 'header')
  })

  it('may begin like a zip file or like markup, but not nest without end', async () => {
    expect(await readDocuments(latin('PKW,LKW\n1,2'))).to.eql([{ PKW: 1, LKW: 2 }])
    expect(await readDocuments('<30 days,older\n1,2')).to.eql([{ '<30 days': 1, older: 2 }])
    await rejects(read(`${'a.'.repeat(8000)}a\n1`), 'LIMIT')
  })

  it('may begin like JSON', async () => {
    expect(await readDocuments('[id],[name]\n1,Ann')).to.eql([{ '[id]': 1, '[name]': 'Ann' }])
    expect(await readDocuments('{name};age\nAnn;3')).to.eql([{ '{name}': 'Ann', age: 3 }])
    await rejects(readDocuments('2026-03-01,Rent,-950.00'), 'BAD_FILE', '{ header }')
  })

  it('may be very wide, with no format named', async () => {
    const names = range(500, (i) => `Answer to question ${i}`)
    const text = `${names.join()}\n${names.map(() => 'yes').join()}`
    for (const input of [text, latin(text), new Blob([text])])
      expect((await readDocuments(input)).map(Object.keys)).to.eql([names])
    await rejects(readDocuments(`${'a.'.repeat(8000)}a,b\nx,1`), 'LIMIT')
  })
})

describe('the cells of a table', () => {
  it('Law 13: are refused where a number has two readings', async () => {
    await rejects(inColumn(['1.200 €'], 'number'), 'BAD_FILE', 'decimal')
    for (const text of ['a,b\nA,15.000 ₫', 'a;b\n1.1;1.234\n1.2;950'])
      await rejects(read(text, { fields: { b: 'number' } }), 'BAD_FILE', 'decimal')
    expect(await read('a;b\n1.1;1.234', { decimal: ',' })).to.eql([{ a: '1.1', b: 1234 }])
    expect(await read('a\n12,50\n3,20', { decimal: ',' })).to.eql([{ a: 12.5 }, { a: 3.2 }])
    await rejects(inColumn(['50¢'], 'number'), 'BAD_FILE', 'not a number')
    await rejects(read('sizes,price\n"8,10","1,200"', { fields: { price: 'number' } }), 'BAD_FILE', 'decimal')
  })

  it('stay text where they are codes or addresses', async () => {
    for (const cells of [['1.1', '1.10'], ['192.168.100.200'], ["'90s"], ['"Best" seller', 'a "b" c']])
      expect(await inColumn(cells)).to.eql(cells)
  })

  it('are read as banks write amounts and days', async () => {
    expect(await inColumn(['$(12.00)', '$ -', '19.00%', 'EUR 1.5'], 'number')).to.eql([-12, 0, 0.19, 1.5])
    expect(await inColumn(['12,50 kr', '3,5zł', '12,-', '–5,00', 'Rs. 500'], 'number')).to.eql([
      12.5, 3.5, 12, -5, 500,
    ])
    expect(await inColumn(['2026. 03. 31.', '2026年3月31日'], 'day')).to.eql(['2026-03-31', '2026-03-31'])
    expect(await inColumn(['="01234"'])).to.eql(['01234'])
    expect(await inColumn(['03/31/26'], 'day', { dateOrder: 'mdy' })).to.eql(['2026-03-31'])
    expect(await inColumn(['31.03.26', '20260401'], 'day')).to.eql(['2026-03-31', '2026-04-01'])
    await rejects(inColumn(['26/03/31'], 'date'), 'BAD_FILE', 'dateOrder')
  })

  it('leave out a last row that is their total, and no other', async () => {
    expect(await read('item,n\na,10\nb,20\nTotal,30')).to.have.length(2)
    expect(await read('item,n\na,10\nb,20\nTotal,35')).to.have.length(3)
    expect(await read('item,n\nShell,20\nTotal,20')).to.have.length(2)
    const docs = [
      { item: 'a', n: 1 },
      { item: 'b', n: 2 },
      { item: 'Total', n: 3 },
    ]
    expect(await readDocuments(writeDocuments(docs, { format: 'csv' }))).to.eql(docs)
    expect(await read('on;n\n31.03.2026;1,5\n01.04.2026;2\nSumme;3,5\n', { fields: { on: 'day' } })).to.eql([
      { on: '2026-03-31', n: 1.5 },
      { on: '2026-04-01', n: 2 },
    ])
  })

  it('are empty where they hold only the space that follows each comma', async () => {
    expect(await read('a, b, c\n1, , 3')).to.eql([{ a: 1, c: 3 }])
  })

  it('are named by their line, after cells of several lines', () =>
    rejects(read('a,n\n"x\ny",1\nz,no', { fields: { n: 'number' } }), 'BAD_FILE', 'Line 4'))
})

describe('a file', () => {
  it('Law 13: is taken for Windows-1252 only if nothing points to another code page', async () => {
    for (const text of [
      'Dvo\xf8\xe1k',
      'Plze\xf2',
      'Wa\xb3\xeasa',
      'Gy\xf5r',
      'I\xfe\xfdk',
      'N\xecmec',
      'M\x9fller',
      'T\xf8eb\xed\xe8',
      '\xaatefan',
    ])
      await rejects(readDocuments(latin(`a;b\n${text};1`)), 'BAD_FILE', 'encoding')
    for (const a of ['Søren Ærø', 'Crème brûlée', 'São Camões', 'Niño però città', '5 cm³', 'Þórður'])
      expect(await readDocuments(latin(`a;b\n${a};1`))).to.eql([{ a, b: 1 }])
  })

  it('is named if it is HTML or a PDF', async () => {
    await rejects(readDocuments(new File(['<table><tr><td>1'], 'a.xls')), 'BAD_FILE', 'HTML')
    for (const pdf of ['%PDF-1.4\n1 0 obj\n', latin('%PDF-1.4\n\xe2\xe3')])
      await rejects(readDocuments(pdf), 'BAD_FILE', 'PDF')
  })

  it('in JSON takes the types of fields, and is no feed just by its names', async () => {
    const fields = { n: 'number', 'parts.due': 'day' }
    expect(await readDocuments('[{"n":"12.50","parts":[{"due":"31.03.2026"}]}]', { fields })).to.eql([
      { n: 12.5, parts: [{ due: '2026-03-31' }] },
    ])
    await rejects(readDocuments('[\n{"n":"many"}]', { fields }), 'BAD_FILE', 'Line 2', '"n"')
    expect(await readDocuments('[{"zip":1234}]', { fields: { zip: 'string' } })).to.eql([{ zip: '1234' }])
    const fenced = '```json\n{"on":"01/02/2026"}\n{"on":"13/02/2026"}\n```'
    expect(await readDocuments(fenced, { fields: { on: 'day' } })).to.eql([
      { on: '2026-02-01' },
      { on: '2026-02-13' },
    ])
    const docs = [{ id: 1, seq: 2, changes: [{ field: 'a' }] }]
    expect(await readDocuments(JSON.stringify(docs))).to.eql(docs)
  })

  it('in JSON refuses a repeated name or a long decimal, wherever it stands among ordinary lines', async () => {
    for (const odd of ['{"a":{"b":1,"b":2}}', '{"a":0.10000000000000000001}', '{"a":1e999}'])
      await rejects(readDocuments(`{"a":"\\":"}\n${odd}\n{"a":2}`), 'BAD_FILE', 'Line 2')
    expect(await readDocuments('{"a":1}\n{"a":9007199254740993}')).to.eql([
      { a: 1 },
      { a: 9007199254740993n },
    ])
  })

  it('is read in pieces, with its progress, until it is aborted', async () => {
    const docs = range(30_000, (id) => ({ id, text: id % 7 ? `text ${id}` : ` two\nlines, "${id}"` }))
    for (const format of ['csv', 'jsonl']) {
      const [file, progress, controller] = [writeDocuments(docs, { format }), [], new AbortController()]
      const result = await readDocuments(file, { onProgress: (fraction) => progress.push(fraction) })
      expect(JSON.stringify(result)).to.equal(JSON.stringify(docs))
      expect(progress)
        .to.eql([...progress].sort())
        .and.to.include(1)
      const reading = readDocuments(file, { signal: controller.signal })
      controller.abort()
      expect(await reading.catch(({ name }) => name)).to.equal('AbortError')
    }
  })

  longIt('of 150 MB is read', async function () {
    if (globalThis.document) this.skip()
    this.timeout(120_000)
    const line = `1,${'x'.repeat(97)}\n`
    expect(await readDocuments(new Blob(['a,b\n', line.repeat(1_500_000)]))).to.have.length(1_500_000)
  })
})

describe('a written file', () => {
  const PIECES = [...'=+-@\'",;| \t\n10.aé', '\r\n']
  const STYLES = [
    { format: 'json' },
    { format: 'jsonl' },
    ...[...',;\t|'].flatMap((delimiter) =>
      [...'.,'].map((decimal) => ({ format: 'csv', delimiter, decimal })),
    ),
  ]

  seededIt(
    'reads back equal in every style, and has no formula under any delimiter',
    { quick: 20, all: 300 },
    async (seed) => {
      const random = randomness(seed)
      const text = () => range(random.below(6), () => random.pick(PIECES)).join('')
      const makers = {
        a: text,
        n: () => random.pick([1.234, 1234, 0.5, 1e21]),
        b: text,
        list: () => [text(), -1],
      }
      const names = Object.keys(makers).filter((name) => name === 'a' || random.chance(0.5))
      const docs = range(1 + random.below(4), () =>
        Object.fromEntries(
          names.flatMap((name) =>
            random.chance(0.2) ? [] : [[name, random.chance(0.2) ? null : makers[name]()]],
          ),
        ),
      )
      for (const style of STYLES) {
        const file = writeDocuments(docs, { ...style, columns: names })
        const written = await file.text()
        expect(await readDocuments(file, { fields: { list: 'array' } }), JSON.stringify(written)).to.eql(docs)
        if (style.format === 'csv')
          expect(written.split(/[,;\t|\r\n]/).filter((cell) => /^[\s"]*[=+@-]/.test(cell))).to.eql([])
      }
    },
  )
})
