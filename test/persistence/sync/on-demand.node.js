// A grid over a large table, on each server that a preset can ask.
import { expect } from 'chai'
import { pageOn } from '../../servers/all.js'
import { longDescribe } from '../../support/tools.js'

/** Runs in the page. Each step gives the titles of a window, its total, and how many requests it took. */
async function browse({ page, canSearch, fill }) {
  const { preset, net, open, logIn, until } = globalThis.app
  const { ko } = globalThis
  await logIn()
  if (fill) {
    const { notes, flush } = await open('filler')
    notes.insert(
      Array.from({ length: fill }, (_, i) => ({ title: `note ${i + 1}`, status: i % 2 ? 'closed' : 'open' })),
    )
    await flush()
  }
  const parameters = ({ find, sort: [term = 'id'], page }) => ({
    status: find.status,
    q: find.$search?.text,
    sort: term.replace('-', ''),
    order: term[0] === '-' ? 'desc' : 'asc',
    page,
  })
  const { notes, flush } = await open('grid', {
    remote: { onDemand: preset === 'laravel' ? { parameters, pageSize: 15 } : true },
  })
  const text = ko.observable('')
  const grid = notes.view({
    find: { status: 'open', $search: { text, in: ['title'] } },
    sort: '-id',
    limit: 5,
  })
  grid.subscribe(() => {})
  const step = async (work) => {
    net.requests.length = 0
    await work()
    await until(() => ['current', 'error'].includes(grid.status()))
    return (
      grid.error()?.message ?? {
        first: grid()[0]?.title(),
        rows: grid().length,
        total: grid.total(),
        requests: net.requests.length,
      }
    )
  }
  const first = await step(() => {})
  const seen = { first: { ...first, requests: undefined }, far: await step(() => grid.page(page)) }
  seen.edited = { ...(await step(() => (grid()[0].status('closed'), flush()))), requests: undefined }
  if (!canSearch) return seen
  await step(() => (grid.page(1), text('te 11')))
  seen.found = grid().every(({ title }) => title().includes('11')) && grid().length > 0
  seen.hostile = (await step(() => text(`a'),b"*%,or(1.eq.1`))).total
  return seen
}

const CASES = [
  ['real Django', 'by page numbers', { ROWS: 1e6, PAGE_SIZE: 25 }, 1e6, 4000],
  ['real Django', 'by limit and offset', { ROWS: 1e6, PAGINATION: 'LimitOffsetPagination' }, 1e6, 4000],
  ['real OData', '', { ROWS: 50_000, PAGE_SIZE: 100 }, 50_000, 4000],
  ['real Laravel', 'through parameters', { ROWS: 50_000, PAGE_SIZE: 15 }, 50_000, 4000],
  ['PostgREST stand-in', '', { maxRows: 100 }, 40, 3, 40],
  ['Spring Data REST stand-in', '', {}, 40, 3, 40],
]

longDescribe('a grid that is loaded on demand', () => {
  for (const [server, how, settings, rows, page, fill] of CASES)
    it(`pages, edits and searches on the ${server} ${how}`, async function () {
      this.timeout(120_000)
      const canSearch = !server.includes('Spring')
      const seen = await (await pageOn(this, server, settings)).evaluate(browse, { page, canSearch, fill })
      const far = rows - 1 - 10 * (page - 1)
      expect(seen).to.eql({
        first: { first: `note ${rows - 1}`, rows: 5, total: rows / 2, requests: undefined },
        far: { first: `note ${far}`, rows: 5, total: rows / 2, requests: 1 },
        edited: { first: `note ${far - 2}`, rows: 5, total: rows / 2 - 1, requests: undefined },
        ...(canSearch && { found: true, hostile: 0 }),
      })
    })
})
