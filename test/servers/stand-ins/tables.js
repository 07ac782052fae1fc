// What the stand-ins share: one session, two tables, and the plumbing of a request.
import { randomUUID } from 'node:crypto'
import express from 'express'

export const PAGE_SIZE = 2
export const LONGEST_TITLE = 20

export const COLUMNS = {
  notes: { id: 'integer', title: 'text', due: 'date', price: 'numeric', status: 'text', photo: 'bytea' },
  lines: { id: 'integer', noteId: 'integer', qty: 'integer' },
}

/** Thrown to end a request. A body that is not text is sent as JSON. */
export class Answer {
  constructor(status, body, headers = {}) {
    Object.assign(this, { status, body, headers })
  }
}

/**
 * Serves `/api/...` by `handle`, which returns or throws an `Answer`. The session is the server's, and not a
 * cookie's, so a client needs no cookie jar. `pages` may give the answers of `/login` and `/stale-token`.
 */
export function createApp(handle, pages = {}) {
  const session = { isOpen: false, token: undefined }
  const tables = { notes: new Table('notes'), lines: new Table('lines') }
  const serve = (answerTo) => (request, response) => {
    let answer
    try {
      answer = answerTo(request) ?? new Answer(200)
    } catch (thrown) {
      if (!(thrown instanceof Answer)) throw thrown
      answer = thrown
    }
    response.status(answer.status).set(answer.headers).send(answer.body)
  }
  const control = (change, page) =>
    serve(() => {
      Object.assign(session, change())
      return page?.(session)
    })
  const logIn = control(() => ({ isOpen: true, token: randomUUID() }), pages.login)
  const logOut = control(() => ({ isOpen: false }))
  const spoilToken = control(() => ({ token: randomUUID() }), pages.staleToken)
  const api = serve((request) => handle({ ...partsOf(request), session, tables }))
  const form = serve(() => new Answer(200, '<!DOCTYPE html><form method="post"></form>'))
  return express()
    .disable('etag')
    .use(express.text({ type: () => true, limit: '30mb' }))
    .get('/login', logIn)
    .get('/logout', logOut)
    .get('/stale-token', spoilToken)
    .all(['/Account/Login', '/Account/AccessDenied', '/login-form'], form)
    .all('/api/*', api)
}

function partsOf(request) {
  const url = new URL(request.originalUrl, `http://${request.get('Host')}`)
  const [name, id, ...rest] = url.pathname.replace(/\/$/, '').split('/').slice(2)
  return {
    request,
    url,
    name,
    id,
    action: rest.join('/'),
    method: request.method,
    text: typeof request.body === 'string' ? request.body : '',
    isTable: Object.hasOwn(COLUMNS, name ?? ''),
    isWrite: !['GET', 'HEAD', 'OPTIONS', 'TRACE'].includes(request.method),
    isAjax: request.get('X-Requested-With') === 'XMLHttpRequest',
    isJson: /^[^;]*[/+]json\b/.test(request.get('Content-Type') ?? ''),
  }
}

class Table extends Map {
  lastId = 0

  constructor(name) {
    super()
    this.blank = Object.fromEntries(Object.keys(COLUMNS[name]).map((column) => [column, null]))
  }

  get rows() {
    return [...this.values()]
  }

  /** Stores a whole row. One that has no id gets the next. */
  save(fields) {
    const row = { ...this.blank, ...fields, id: fields.id ?? ++this.lastId }
    this.set(row.id, row)
    return row
  }
}

export const linesOf = (tables, note) => tables.lines.rows.filter(({ noteId }) => noteId === note.id)

export const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value)

export function parseJson(text) {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

/** Each gives the column's value for a JSON one, or `undefined` if that does not convert. */
export const READERS = {
  integer: (value) => (/^-?\d+$/.test(value) && Math.abs(value) < 2 ** 31 ? Number(value) : undefined),
  numeric: (value) => (/^-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(value) ? Number(value) : undefined),
  text: (value) => (typeof value === 'object' ? undefined : String(value)),
  bytea: (value) =>
    typeof value === 'string' && value.length % 4 === 0 && /^[\w+/]*={0,2}$/.test(value) ? value : undefined,
  date(value) {
    const [, day] = /^(\d{4}-\d\d-\d\d)([T ]\d\d:\d\d.*)?$/.exec(value) ?? []
    return day && new Date(day).toJSON()?.startsWith(day) ? day : undefined
  },
}

/** Sorts by `{ column, isDescending, nullsFirst, fold }`. Nulls are the largest, as in PostgreSQL. */
export function sorted(rows, terms) {
  return rows.toSorted((one, other) => {
    for (const { column, isDescending = false, nullsFirst = isDescending, fold } of terms) {
      const [a, b] = [one[column], other[column]].map((value) => (fold && value?.toLowerCase?.()) || value)
      if (a === b) continue
      if (a === null || b === null) return (a === null) === nullsFirst ? -1 : 1
      return a < b === isDescending ? 1 : -1
    }
    return 0
  })
}
