// Runs a query on a list, once CAP has parsed it from OData's syntax. It stands where a database would.
const COMPARISONS = {
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '>': (a, b) => a !== null && a > b,
  '>=': (a, b) => a !== null && a >= b,
  '<': (a, b) => a !== null && a < b,
  '<=': (a, b) => a !== null && a <= b,
  in: (a, list) => list.includes(a),
}
const FUNCTIONS = {
  contains: (text, part) => !!text?.includes(part),
  tolower: (text) => text?.toLowerCase(),
  not: (value) => !value,
}

function valueOf(term, row) {
  if (term.ref) return row[term.ref[0]] ?? null
  if (term.list) return term.list.map((each) => valueOf(each, row))
  if (term.func) return FUNCTIONS[term.func](...term.args.map((each) => valueOf(each, row)))
  return term.xpr ? holds(term.xpr, row) : term.val
}

function holds(terms, row) {
  for (const word of ['or', 'and']) {
    const at = terms.indexOf(word)
    if (at >= 0)
      return [terms.slice(0, at), terms.slice(at + 1)][word === 'or' ? 'some' : 'every']((side) =>
        holds(side, row),
      )
  }
  if (terms[0] === 'not') return !holds(terms.slice(1), row)
  const [left, sign, right] = terms
  return sign ? COMPARISONS[sign](valueOf(left, row), valueOf(right, row)) : valueOf(left, row)
}

export function select(rows, { where, orderBy = [], limit = {} }) {
  const found = where ? rows.filter((row) => holds(where, row)) : rows
  for (const term of orderBy.toReversed()) {
    const isBefore = (a, b) => a !== b && (a === null || (b !== null && a < b))
    const compare = (a, b) =>
      isBefore(valueOf(term, b), valueOf(term, a)) - isBefore(valueOf(term, a), valueOf(term, b))
    found.sort(term.sort === 'desc' ? (a, b) => compare(b, a) : compare)
  }
  const start = limit.offset?.val ?? 0
  const page = found.slice(start, start + (limit.rows?.val ?? Infinity)).map((row) => ({ ...row }))
  return Object.assign(page, { $count: found.length })
}
