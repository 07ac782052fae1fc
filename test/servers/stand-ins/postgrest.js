// PostgREST on two tables. The session stands for a JWT that a proxy adds, and there is no CSRF token.
import { cast, failure, parseQuery } from './postgrest-query.js'
import * as shared from './tables.js'

const { Answer, COLUMNS } = shared
const PREFERENCE =
  /^(return=(representation|minimal|headers-only)|count=(exact|planned|estimated)|handling=(strict|lenient)|max-affected=\d+)$/

export function postgrest({ rowLevelSecurity = false, maxRows = shared.PAGE_SIZE } = {}) {
  return shared.createApp((call) => {
    const { session, tables, name, method, url } = call
    if (!session.isOpen && !rowLevelSecurity) {
      const challenge = 'Bearer error="invalid_token", error_description="JWT expired"'
      return failure(401, 'PGRST303', 'JWT expired', null, { 'WWW-Authenticate': challenge })
    }
    if (call.id !== undefined) return failure(404, 'PGRST125', 'Invalid path specified in request URL')
    if (!call.isTable)
      return failure(404, 'PGRST205', `Could not find the table 'public.${name}' in the schema cache`)
    if (method === 'OPTIONS')
      return new Answer(200, undefined, { Allow: 'OPTIONS,GET,HEAD,POST,PUT,PATCH,DELETE' })
    if (!['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'].includes(method))
      return failure(405, 'PGRST117', `Unsupported HTTP method: ${method}`)
    const query = parseQuery(name, url.searchParams)
    const prefer = preferences(call)
    // A policy hides rows, and raises no error.
    const rows = session.isOpen ? shared.sorted(tables[name].rows.filter(query.matches), query.order) : []
    return call.isWrite ? write(call, rows, query, prefer) : read(call, rows, query, prefer, maxRows)
  })
}

/** ApiRequest.Preferences. The first of a kind wins. */
function preferences({ request }) {
  const given = request.get('Prefer')?.split(/\s*,\s*/) ?? []
  const known = given.filter((each) => PREFERENCE.test(each))
  const prefer = Object.fromEntries(known.toReversed().map((each) => each.split('=')))
  if (prefer.handling !== 'strict') delete prefer['max-affected']
  else if (known.length < given.length) {
    const details = `Invalid preferences: ${given.filter((each) => !known.includes(each)).join(', ')}`
    throw failure(400, 'PGRST122', 'Invalid preferences given with handling=strict', details)
  }
  return prefer
}

function headersFor(first, count, total, prefer, kinds) {
  const applied = kinds.filter((kind) => prefer[kind]).map((kind) => `${kind}=${prefer[kind]}`)
  return {
    'Content-Range': `${count ? `${first}-${first + count - 1}` : '*'}/${prefer.count ? total : '*'}`,
    ...(applied.length && { 'Preference-Applied': applied.join(', ') }),
  }
}

/** RangeQuery.rangeStatusHeader. With no count, even a page that db-max-rows has cut gets a 200. */
function read({ url }, rows, query, prefer, maxRows) {
  const number = (name) => shared.READERS.integer(url.searchParams.get(name))
  const [offset, limit] = [Math.max(0, number('offset') ?? 0), number('limit') ?? Infinity]
  const outOfRange = (...more) => failure(416, 'PGRST103', 'Requested range not satisfiable', ...more)
  if (limit < 0) return outOfRange('Limit should be greater than or equal to zero.')
  const page = rows.slice(offset, offset + Math.min(limit, maxRows))
  const headers = headersFor(offset, page.length, rows.length, prefer, ['count', 'handling'])
  if (prefer.count && offset > rows.length)
    return outOfRange(
      `An offset of ${offset} was requested, but there are only ${rows.length} rows.`,
      headers,
    )
  return new Answer(prefer.count && page.length < rows.length ? 206 : 200, page.map(query.select), headers)
}

/** One request is one transaction, so every check comes before the first change. */
function write(call, found, query, prefer) {
  const { tables, name, method } = call
  const isFiltered = method === 'PATCH' || method === 'DELETE'
  let rows = method === 'DELETE' ? found : rowsToSave(call, found)
  for (const row of rows) (method === 'DELETE' ? checkRemoval : checkRow)(call, row)
  if (isFiltered && rows.length > Number(prefer['max-affected'])) {
    const message = 'Query result exceeds max-affected preference constraint'
    return failure(400, 'PGRST124', message, `The query affects ${rows.length} rows`)
  }
  if (method === 'DELETE') for (const { id } of rows) tables[name].delete(id)
  else rows = rows.map((row) => tables[name].save(row))

  // Response.actionResponse. A filter that matches nothing is a success.
  const kinds = ['return', 'count', 'handling', ...(isFiltered ? ['max-affected'] : [])]
  const headers = headersFor(0, method === 'PATCH' ? rows.length : 0, rows.length, prefer, kinds)
  if (method === 'POST' && prefer.return === 'headers-only' && rows.length === 1)
    headers.Location = `/${name}?id=eq.${rows[0].id}`
  if (prefer.return !== 'representation') return new Answer(method === 'POST' ? 201 : 204, undefined, headers)
  return new Answer(
    isFiltered || (method === 'PUT' && found.length) ? 200 : 201,
    rows.map(query.select),
    headers,
  )
}

function rowsToSave(call, found) {
  const { tables, name, method, url } = call
  const given = readPayload(call)
  // An update of no columns selects no rows.
  if (method === 'PATCH')
    return Object.keys(given[0] ?? {}).length ? found.map((row) => ({ ...row, ...given[0] })) : []
  if (method === 'POST') return given.map((fields) => ({ ...tables[name].blank, ...fields }))
  const [, id] = /^\?id=eq\.(\d+)$/.exec(url.search) ?? []
  if (!id)
    throw failure(
      405,
      'PGRST105',
      "Filters must include all and only primary key columns with 'eq' operators",
    )
  if (given[0]?.id === Number(id)) return [{ ...(found[0] ?? tables[name].blank), ...given[0] }]
  throw failure(400, 'PGRST115', 'Payload values do not match URL in primary key column(s)')
}

/** ApiRequest.Payload. A member that is not a column is an error. */
function readPayload({ name, text }) {
  const body = shared.parseJson(text)
  if (body === undefined) throw failure(400, 'PGRST102', 'Empty or invalid json')
  const items = [body].flat().filter(shared.isObject)
  if (new Set(items.map((item) => Object.keys(item).sort().join())).size > 1)
    throw failure(400, 'PGRST102', 'All object keys must match')
  const readMember = ([column, value]) => {
    if (Object.hasOwn(COLUMNS[name], column)) return [column, cast(COLUMNS[name][column], value)]
    throw failure(400, 'PGRST204', `Could not find the '${column}' column of '${name}' in the schema cache`)
  }
  return items.map((item) => Object.fromEntries(Object.entries(item).map(readMember)))
}

/** A trigger, the policy, and then the constraints. The statuses are those of Error.mapSQLtoHTTP. */
function checkRow({ tables, name, session, method }, row) {
  if (row.title === 'bad') throw failure(400, 'P0001', 'bad')
  const denial = `new row violates row-level security policy for table "${name}"`
  if (!session.isOpen) throw failure(401, '42501', denial, null, { 'WWW-Authenticate': 'Bearer' })
  if (row.title === 'forbidden') throw failure(403, '42501', denial)
  if (row.title === null)
    throw failure(
      400,
      '23502',
      'null value in column "title" of relation "notes" violates not-null constraint',
    )
  if (row.title?.length > shared.LONGEST_TITLE)
    throw failure(400, '23514', 'new row for relation "notes" violates check constraint "notes_title_check"')
  if (method === 'POST' && tables[name].has(row.id))
    throw failure(409, '23505', `duplicate key value violates unique constraint "${name}_pkey"`)
  if (name === 'notes' || tables.notes.has(row.noteId)) return
  const message = 'insert or update on table "lines" violates foreign key constraint "lines_noteId_fkey"'
  throw failure(409, '23503', message, `Key (noteId)=(${row.noteId}) is not present in table "notes".`)
}

function checkRemoval({ tables, name }, row) {
  if (name !== 'notes' || !shared.linesOf(tables, row).length) return
  const message =
    'update or delete on table "notes" violates foreign key constraint "lines_noteId_fkey" on table "lines"'
  throw failure(409, '23503', message, `Key (id)=(${row.id}) is still referenced from table "lines".`)
}
