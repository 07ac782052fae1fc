// What the two ASP.NET stand-ins share: the model, its context, and the page with the antiforgery input.
import { Answer, COLUMNS, isObject, linesOf, LONGEST_TITLE } from './tables.js'

export const pages = {
  login: ({ token }) =>
    new Answer(200, `<input name="__RequestVerificationToken" type="hidden" value="${token}" />`),
}

export const hasToken = ({ request, session }) => request.get('RequestVerificationToken') === session.token

/** The name of an action's parameter. */
export const parameterOf = (name) => name.slice(0, -1)

export function accountUrl({ url }, page) {
  return `${url.origin}/Account/${page}?ReturnUrl=${encodeURIComponent(url.pathname + url.search)}`
}

/**
 * Names match in any case, and unknown ones are skipped. An `int` starts as 0 and cannot be null.
 * `faults` has the members that did not convert.
 */
export function bind(name, json, readers) {
  const columns = Object.entries(COLUMNS[name])
  const entity = Object.fromEntries(columns.map(([column, type]) => [column, type === 'integer' ? 0 : null]))
  const faults = []
  for (const [member, given] of Object.entries(json)) {
    const [column, type] = columns.find(([each]) => each.toLowerCase() === member.toLowerCase()) ?? []
    if (!column) continue
    const value = given === null && type !== 'integer' ? null : readers[type](given)
    if (value === undefined) faults.push({ member, type })
    else entity[column] = value
  }
  return { entity, faults }
}

/** RequiredAttribute and StringLengthAttribute. */
export function titleError({ title }) {
  if (title === undefined) return undefined
  if (!title?.trim()) return 'The Title field is required.'
  if (title.length <= LONGEST_TITLE) return undefined
  return `The field Title must be a string with a maximum length of ${LONGEST_TITLE}.`
}

export const breaksForeignKey = (tables, entity) => 'noteId' in entity && !tables.notes.has(entity.noteId)

/** By convention, a required relationship cascades. */
export function remove({ tables, name }, row) {
  if (name === 'notes') for (const line of linesOf(tables, row)) tables.lines.delete(line.id)
  tables[name].delete(row.id)
}

/** The scaffold returns the whole table. The filter is an optional parameter added to it. */
export function list({ tables, name, url }) {
  const status = name === 'notes' && url.searchParams.get('status')
  return tables[name].rows.filter((row) => !status || row.status === status)
}

/** A list as `Include` loads it: the context links both ends, so a note and its lines form a cycle. */
export function included({ tables, name }, rows) {
  const notes = new Map(tables.notes.rows.map((note) => [note.id, { ...note, lines: [] }]))
  const lines = new Map(tables.lines.rows.map((line) => [line.id, { ...line, note: notes.get(line.noteId) }]))
  for (const line of lines.values()) line.note.lines.push(line)
  return rows.map(({ id }) => (name === 'notes' ? notes : lines).get(id))
}

/** Numbers each object and list where it first appears, and refers to it after that. */
export function withReferences(root, isWrapped = () => true) {
  const ids = new Map()
  function write(value) {
    if (Array.isArray(value) ? !isWrapped(value) : !isObject(value)) return value
    if (ids.has(value)) return { $ref: ids.get(value) }
    const $id = String(ids.size + 1)
    ids.set(value, $id)
    if (Array.isArray(value)) return { $id, $values: value.map(write) }
    return { $id, ...Object.fromEntries(Object.entries(value).map(([name, each]) => [name, write(each)])) }
  }
  return write(root)
}
