// PostgREST's query language (ApiRequest.QueryParams), and what PostgreSQL makes of it (Query.SqlFragment).
import { Answer, COLUMNS, READERS } from './tables.js'

const RESERVED = ['select', 'columns', 'on_conflict', 'order', 'limit', 'offset']
const QUOTED = /"((?:[^"\\]|\\.)*)"(?=[,)]|$)/sy
const OPERATOR = /(not\.)?(in|is|isdistinct|n?eq|[gl]te?|i?like|i?match)\./y
const FIELD = /\s*(?:"([^"]*)"|([\p{L}\d_$][\p{L}\d_$ -]*))/uy
const PATTERN_SIGNS = { like: '~~', ilike: '~~*', match: '~', imatch: '~*' }

const COMPARISONS = {
  eq: (a, b) => a === b,
  neq: (a, b) => a !== b,
  gt: (a, b) => a > b,
  gte: (a, b) => a >= b,
  lt: (a, b) => a < b,
  lte: (a, b) => a <= b,
}

export function failure(status, code, message, details = null, headers = {}) {
  return new Answer(status, { code, details, hint: null, message }, headers)
}

/** PostgreSQL's reading of a literal. Text for a bytea that does not begin with `\x` is taken as its own bytes. */
export function cast(type, value) {
  if (value === null) return null
  const text = typeof value === 'object' ? JSON.stringify(value) : String(value)
  if (type === 'bytea' && !text.startsWith('\\x')) return `\\x${Buffer.from(text).toString('hex')}`
  if (type === 'bytea' && /^\\x([\da-f]{2})*$/i.test(text)) return text.toLowerCase()
  const read = type === 'bytea' ? undefined : READERS[type](type === 'text' ? text : text.trim())
  if (read !== undefined) return read
  const code = { date: '22007', bytea: '22023' }[type] ?? '22P02'
  throw failure(400, code, `invalid input syntax for type ${type}: "${text}"`)
}

export function typeOf(table, column) {
  if (Object.hasOwn(COLUMNS[table], column)) return COLUMNS[table][column]
  throw failure(400, '42703', `column ${table}.${column} does not exist`)
}

/** Reads one parameter. As in PostgREST, what follows a whole filter or tree is ignored. */
class Parser {
  at = 0

  constructor(table, subject, text, prefix = '') {
    Object.assign(this, { table, source: `${subject} (${text})`, text: prefix + text })
  }

  take(pattern) {
    pattern.lastIndex = this.at
    const found = pattern.exec(this.text)
    if (found) this.at = pattern.lastIndex
    return found
  }

  need(pattern, expected) {
    const found = this.take(pattern)
    if (found) return found
    const next = this.at < this.text.length ? `"${this.text[this.at]}"` : 'end of input'
    const message = `"failed to parse ${this.source}" (line 1, column ${this.at + 1})`
    throw failure(400, 'PGRST100', message, `unexpected ${next} expecting ${expected}`)
  }

  field() {
    const [, quoted, bare] = this.need(FIELD, 'field name (* or [a..z0..9_$])')
    return quoted ?? bare.trim()
  }

  list(readItem) {
    this.need(/\s*\(\s*/y, '"("')
    const items = [readItem()]
    while (this.take(/,/y)) items.push(readItem())
    this.need(/\s*\)/y, '"," or ")"')
    return items
  }

  /** Quotes count only in a list or a tree. In a plain filter they are part of the value. */
  item() {
    return this.take(QUOTED)?.[1].replace(/\\(.)/gs, '$1') ?? this.take(/[^,)]*/y)[0]
  }

  /** Tests give true, false, or null for SQL's unknown, which `not` leaves unknown. */
  filter(column, readValue = () => this.take(/.*/sy)[0]) {
    const [, not, operator] = this.need(OPERATOR, '"not" or operator (eq, gt, ...)')
    const readers = {
      in: () => this.list(() => this.item()),
      is: () => this.need(/null|not_null|true|false|unknown/iy, 'isVal')[0].toLowerCase(),
    }
    const operand = (readers[operator] ?? readValue)()
    const test = testFor(typeOf(this.table, column), operator, operand)
    return negated(not, (row) => test(row[column]))
  }

  tree() {
    const [isGroup, not, operator] = this.take(/\s*(not\.)?(and|or)(?=\s*\()/y) ?? []
    if (!isGroup) {
      const column = this.field()
      this.need(/\./y, 'delimiter (.)')
      return this.filter(column, () => this.item())
    }
    const tests = this.list(() => this.tree())
    const decisive = operator === 'or'
    return negated(not, (row) => {
      const results = tests.map((test) => test(row))
      if (results.includes(decisive)) return decisive
      return results.includes(null) ? null : !decisive
    })
  }

  order() {
    const column = this.field()
    const isDescending = this.take(/\.(asc|desc)/y)?.[1] === 'desc'
    const nulls = this.take(/\.nulls(first|last)/y)?.[1]
    const [comma] = this.need(/,|$/y, '"asc", "desc", "nullsfirst" or "nullslast"')
    typeOf(this.table, column)
    return [{ column, isDescending, nullsFirst: nulls && nulls === 'first' }, ...(comma ? this.order() : [])]
  }
}

const negated = (not, test) => (row) => {
  const result = test(row)
  return not && result !== null ? !result : result
}

function testFor(type, operator, operand) {
  const known = (test) => (value) => (value === null ? null : test(value))
  if (operator === 'is') {
    if (operand.endsWith('null')) return (value) => (value === null) === (operand === 'null')
    const message = `argument of IS ${operand.toUpperCase()} must be type boolean, not type ${type}`
    throw failure(400, '42804', message)
  }
  if (operator === 'in') {
    if (operand.length === 1 && !operand[0]) return () => false
    const values = operand.map((each) => cast(type, each))
    return known((value) => values.includes(value))
  }
  if (operator in PATTERN_SIGNS) {
    // Error.mapSQLtoHTTP makes a 404 of this.
    if (type !== 'text')
      throw failure(404, '42883', `operator does not exist: ${type} ${PATTERN_SIGNS[operator]} unknown`)
    const pattern = patternFor(operator, operand)
    return known((value) => pattern.test(value))
  }
  const other = cast(type, operand)
  if (operator === 'isdistinct') return (value) => value !== other
  return known((value) => COMPARISONS[operator](value, other))
}

/** Each `*` becomes a `%` before PostgreSQL sees it, even after a backslash. */
function patternFor(operator, text) {
  const literal = (part) => part.at(-1).replace(/[$()*+.?[\\\]^{|}]/, '\\$&')
  const translate = (part) => ({ '%': '.*', _: '.' })[part] ?? literal(part)
  const like = () => `^${text.replaceAll('*', '%').replace(/\\?./gs, translate)}$`
  try {
    return new RegExp(operator.endsWith('like') ? like() : text, operator[0] === 'i' ? 'is' : 's')
  } catch {
    throw failure(400, '2201B', 'invalid regular expression')
  }
}

/** Each parameter that is not reserved is a filter, so an unknown one is an error. */
export function parseQuery(table, parameters) {
  const tests = [...parameters]
    .filter(([name]) => !RESERVED.includes(name))
    .map(([name, text]) => {
      if (!/^(not\.)?(and|or)$/.test(name))
        return new Parser(table, 'filter', text).filter(name.replace(/^"(.*)"$/, '$1'))
      return new Parser(table, 'logic tree', text, name).tree()
    })
  const order = parameters.has('order') ? new Parser(table, 'order', parameters.get('order')).order() : []
  const columns = (parameters.get('select') ?? '*')
    .split(',')
    .flatMap((column) => (column === '*' ? Object.keys(COLUMNS[table]) : column))
  for (const column of columns) typeOf(table, column)
  return {
    order,
    matches: (row) => tests.every((test) => test(row)),
    select: (row) => Object.fromEntries(columns.map((column) => [column, row[column]])),
  }
}
