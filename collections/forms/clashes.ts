import type { Doc, Key } from '../../src/stream/commit.js'
import type { Fault } from '../documents/schema.js'
import { compile } from '../queries/compile.js'
import { TableQuery } from '../queries/indexes/table-query.js'
import { itemsAt } from '../queries/values/path.js'
import type { RecordSource } from '../rows/record.js'

/**
 * Where a document would repeat another's key or unique value, or refer to one that has been removed. `heldKey` is
 * the key that it has had until now. Is tracked.
 */
export function clashesOf(
  { subscriptions, formerKeys, words }: RecordSource,
  doc: Doc,
  heldKey: Key | undefined,
): Fault[] {
  const { table } = subscriptions
  const { keyField } = table
  const ownKey = heldKey === undefined ? undefined : formerKeys.current(heldKey)
  if (ownKey !== undefined && doc[keyField] !== ownKey) return [{ path: [keyField], message: words('key') }]
  const own = ownKey === undefined ? undefined : table.get(ownKey)
  formerKeys.track()
  const broken = formerKeys.brokenReference(own, doc)
  if (broken) return [{ path: broken.path, message: words('removed', broken.key) }]
  return [keyField, ...table.uniques.map(({ path }) => path)].flatMap((name) => {
    const path = name.split('.')
    const had = own ? itemsAt(own, path) : []
    const taken = itemsAt(doc, path).find((value) => {
      if (value === undefined || value === null || had.includes(value)) return false
      subscriptions.trackAll()
      return new TableQuery(table, compile({ [name]: { $eq: value } }))
        .unsorted()
        .some((other) => other !== own)
    })
    return taken === undefined ? [] : { path, message: words('unique', taken) }
  })
}
