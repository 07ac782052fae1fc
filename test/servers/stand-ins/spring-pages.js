// The lists of Spring Data: filters, order and pages, as HAL or as a serialized Page.
import { Answer, COLUMNS, PAGE_SIZE, READERS, sorted } from './tables.js'

const LARGEST_PAGE = 2000

/** The id is left out, and is only in the links. */
export function asHal({ url, name }, { id, ...fields }) {
  const link = { href: `${url.origin}/api/${name}/${id}` }
  return { ...fields, _links: { self: link, [name.slice(0, -1)]: link } }
}

/** QuerydslPredicateBuilder skips an unknown name and an empty value. Several values mean any of them. */
function filtered({ tables, name, url }) {
  let { rows } = tables[name]
  for (const [column, type] of Object.entries(COLUMNS[name])) {
    const given = url.searchParams.getAll(column)
    if (given.join() === '') continue
    const values = given.map(READERS[type])
    // RepositoryRestExceptionHandler takes a ConversionFailedException for the server's fault.
    if (values.includes(undefined))
      throw new Answer(500, { message: 'Unexpected failure during request processing!' })
    rows = rows.filter((row) => values.includes(row[column]))
  }
  return rows
}

/** SortHandlerMethodArgumentResolver. JacksonMappingAwareSortTranslator drops an unknown property. */
function orderIn({ name, url }) {
  return url.searchParams.getAll('sort').flatMap((text) => {
    const words = text.split(',')
    const take = (pattern) => (pattern.test(words.at(-1)) ? words.pop().toLowerCase() : undefined)
    const fold = !!take(/^ignorecase$/i)
    const isDescending = take(/^(asc|desc)$/i) === 'desc'
    const columns = words.filter((word) => Object.hasOwn(COLUMNS[name], word))
    return columns.map((column) => ({ column, isDescending, fold }))
  })
}

/** PageableHandlerMethodArgumentResolver never refuses a number. It falls back, or clamps. */
export function readPage(call) {
  const count = (name) => Math.max(0, READERS.integer(call.url.searchParams.get(name)) ?? 0)
  const [number, size] = [count('page'), Math.min(count('size') || PAGE_SIZE, LARGEST_PAGE)]
  const order = orderIn(call)
  const rows = sorted(filtered(call), order)
  const content = rows.slice(number * size, (number + 1) * size)
  const totals = { size, totalElements: rows.length, totalPages: Math.ceil(rows.length / size), number }
  return { content, totals, isSorted: order.length > 0 }
}

/** PagedResourcesAssembler keeps the request's parameters in its links. An empty page has `_embedded` too. */
export function asHalPage(call, { content, totals }) {
  const { number, size, totalPages } = totals
  const link = (page) => {
    const url = new URL(call.url)
    url.searchParams.set('page', page)
    url.searchParams.set('size', size)
    return { href: url.href }
  }
  const [hasPrevious, hasNext] = [number > 0, number + 1 < totalPages]
  const _links = {
    ...((hasPrevious || hasNext) && { first: link(0), last: link(Math.max(0, totalPages - 1)) }),
    ...(hasPrevious && { prev: link(number - 1) }),
    self: link(number),
    ...(hasNext && { next: link(number + 1) }),
    profile: { href: `${call.url.origin}/api/profile/${call.name}` },
  }
  return { _embedded: { [call.name]: content.map((row) => asHal(call, row)) }, _links, page: totals }
}

/** The getters of PageImpl. */
export function asPlainPage({ content, totals, isSorted }) {
  const { number, size, totalPages } = totals
  const sort = { empty: !isSorted, sorted: isSorted, unsorted: !isSorted }
  return {
    content,
    pageable: {
      pageNumber: number,
      pageSize: size,
      sort,
      offset: number * size,
      paged: true,
      unpaged: false,
    },
    ...totals,
    sort,
    first: number === 0,
    last: number + 1 >= totalPages,
    numberOfElements: content.length,
    empty: !content.length,
  }
}
