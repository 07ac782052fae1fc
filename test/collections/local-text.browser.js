import { expect } from 'chai'
import { enter, render } from '../support/dom.js'
import { ids, makeItems, refuses } from '../support/tools.js'

describe('a number in a text input', () => {
  async function open(lang, type = 'text', options) {
    const draft = makeItems([{ id: 1, n: 1234.5 }], options).items.draft(1)
    const input = (
      await render(`<p lang="${lang}"><input type="${type}" data-bind="value: n"></p>`, draft)
    ).one('input')
    return { draft, input, read: (text) => (enter(input, text), draft.n.error() ?? draft.n()) }
  }

  for (const lang of ['en', 'de', 'fr', 'de-CH', 'en-IN', 'ar-EG'])
    it(`is shown and read back equal in ${lang}`, async () => {
      const { draft, input, read } = await open(lang)
      for (const value of [15000, -1234567.891, 0.001, 1.234, 123456]) {
        expect(read(new Intl.NumberFormat(lang).format(value)), 'as Intl writes it').to.equal(value)
        draft.n(value + 1)
        const text = input.value
        draft.n(0)
        expect(read(text), text).to.equal(value + 1)
      }
      expect(['12.5', '12,5'].map(read)).to.eql([12.5, 12.5])
    })

  it('Law 13: is read by its language where a mark could be either, and refused where that does not say', async () => {
    const seen = {}
    for (const lang of ['en', 'de', 'fr', 'not a language']) {
      const { input, read } = await open(lang)
      seen[lang] = [input.value, ...['15.000', '1,2,3'].map(read)]
    }
    const refused = 'Enter a number.'
    expect(seen).to.containSubset({
      en: ['1234.5', 15, refused],
      de: ['1234,5', 15000, refused],
      fr: ['1234,5', refused, refused],
    })
  })

  it('is as programs write it in a hidden input, and from code', async () => {
    const { draft, input, read } = await open('de', 'hidden')
    expect({ shown: input.value, read: read('15.000') }).to.eql({ shown: '1234.5', read: 15 })
    draft.n('16.000')
    expect(draft.n()).to.equal(16)
  })

  it("has the collection's own message once the user has left it", async () => {
    const { draft, input } = await open('de', 'text', {
      messages: { number: (text) => `${text} ist keine Zahl.` },
    })
    enter(input, 'x')
    expect(draft.n.message()).to.equal(null)
    input.dispatchEvent(new Event('blur'))
    expect(draft.n.message()).to.equal('x ist keine Zahl.')
    refuses(() => makeItems([], { messages: { numbr: '' } }), 'UNKNOWN_NAME')
  })
})

describe('a day', () => {
  it('is text, for which a Date means its local day', async () => {
    const late = new Date(2026, 9, 19, 23, 30)
    const { items } = makeItems(
      [
        { id: 1, due: late },
        { id: 2, due: '2026-10-20' },
      ],
      { fields: { due: 'day' } },
    )
    const row = items.row(1)
    expect({ due: row.due(), date: row.due.asDate() }).to.eql({
      due: '2026-10-19',
      date: new Date(2026, 9, 19),
    })
    expect(ids(items.find({ due: { $lte: late } }))).to.eql([1])
    const page = await render('<input type="date" data-bind="value: due"><input data-bind="value: due">', row)
    enter(page.one('input'), '2026-12-01')
    enter(page.all('input')[1], '2026-02-31')
    expect({ due: row.due(), error: row.due.error() }).to.eql({
      due: '2026-12-01',
      error: 'Enter a date, such as 2026-03-31.',
    })
    row.due.asDate(late)
    expect(items.get(1).due).to.equal('2026-10-19')
  })

  it('is how a date at midnight shows in a text input', async () => {
    const { items } = makeItems([{ id: 1, due: new Date('2026-10-19'), at: new Date('2026-10-19T08:30Z') }])
    const page = await render('<input data-bind="value: due"><input data-bind="value: at">', items.row(1))
    expect(page.all('input').map(({ value }) => value)).to.eql(['2026-10-19', '2026-10-19T08:30:00Z'])
  })
})

describe("nulls: 'last'", () => {
  it('Law 2: puts missing and null values last in both directions, with an index or none', () => {
    for (const indices of [[], ['n']]) {
      const { items } = makeItems([{ id: 1 }, { id: 2, n: 5 }, { id: 3, n: null }, { id: 4, n: 1 }], {
        indices,
      })
      items.explain({}, { sort: 'n' })
      expect(ids(items.find({}, { sort: 'n', nulls: 'last', limit: 3 }))).to.eql([4, 2, 1])
      expect(ids(items.view({ sort: '-n', nulls: 'last' })())).to.eql([2, 4, 1, 3])
      refuses(() => items.find({}, { nulls: 'first' }), 'BAD_QUERY')
    }
  })
})
