import { getOwn, type Dictionary } from '../../../src/data/objects.js'
import { DepotError } from '../../../src/errors.js'
import { cannotSend, conditionsOf, type Condition } from '../conditions.js'
import { toJson } from '../json.js'
import type { PageReply, PageRequest, PullContext } from '../remote.js'
import { bodyOf, fromCouch, type Database } from './database.js'

// A page by `_find`. CouchDB gives no total, and sorts only by an index.

export async function findPage(
  database: Database,
  request: PageRequest,
  context: PullContext,
): Promise<PageReply> {
  const { find, sort, nulls, offset, limit } = request
  const nameOf = (path: string): string => (path === context.keyField ? '_id' : path)
  const all = (conditions: readonly Condition[]): Dictionary => ({ $and: conditions.map(termOf) })

  function termOf(condition: Condition): Dictionary {
    if ('any' in condition) return { $or: condition.any.map(all) }
    if ('words' in condition && condition.paths.length === 1)
      return {
        [nameOf(condition.paths[0])]: {
          $regex: `^${condition.words.map((word) => `(?=[\\s\\S]*${inAnyCase(word)})`).join('')}`,
        },
      }
    if ('words' in condition)
      return {
        $and: condition.words.map((word) => ({
          $or: condition.paths.map((path) => ({ [nameOf(path)]: { $regex: inAnyCase(word) } })),
        })),
      }
    const { path, operator, value } = condition
    const term = { [nameOf(path)]: { [operator]: toJson(value) } }
    // Mango's operators pass no document that lacks the field.
    const passesMissing = [value].flat().includes(null) ? ['$eq', '$in'] : ['$ne', '$nin']
    return passesMissing.includes(operator) ? { $or: [term, { [nameOf(path)]: { $exists: false } }] } : term
  }

  if (nulls && sort.some((term) => term[0] !== '-')) throw cannotSend("nulls: 'last'")
  const order = sort.map((term) => [nameOf(term.replace(/^-/, '')), term[0] === '-' ? 'desc' : 'asc'])
  // An index is used only for fields that the selector names.
  const named = (order.length ? order : [['_id']]).map(([name]) => ({ [name]: { $gte: null } }))
  const selector = { $and: [...named, ...conditionsOf(find).map(termOf)] }
  const body = {
    selector,
    skip: offset,
    limit: limit + 1,
    ...(order.length && { sort: order.map(([name, way]) => ({ [name]: way })) }),
  }
  const reply = await database.call('_find', context.signal, { body })
  if (reply.status === 400)
    throw new DepotError(
      'BAD_QUERY',
      `CouchDB cannot run this query. A sort needs an index. It says: ${reply.text}`,
    )
  const docs = getOwn(bodyOf(reply), 'docs')
  if (!Array.isArray(docs)) throw reply.unexpected('is not a list of documents')
  const documents = (docs as Dictionary[])
    .slice(0, limit)
    .map((raw) => fromCouch(raw, context, context.cached(raw._id as string)))
  return { documents, more: docs.length > limit }
}

function inAnyCase(word: string): string {
  const either = (letter: string): string => {
    const lower = letter.toLowerCase()
    const upper = letter.toUpperCase()
    return lower === upper ? letter.replace(/[$()*+.?[\\\]^{|}]/, '\\$&') : `(${lower}|${upper})`
  }
  return [...word].map(either).join('')
}
