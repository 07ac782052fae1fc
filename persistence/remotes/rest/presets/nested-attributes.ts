import { equal } from '../../../../src/data/equal.js'
import { isGeneratedKey } from '../../../../src/data/generated-keys.js'
import type { Lists } from '../../../../src/data/lists.js'
import { getOwn, isPlain, joinPath, omit, type Dictionary } from '../../../../src/data/objects.js'
import { changedFields } from '../bodies.js'

// Rails takes a list as `parts_attributes`: the items that are new or changed, and `_destroy` for those that go.

export function nestedAttributes(
  fields: Dictionary,
  before: Dictionary,
  lists: Lists,
  path = '',
): { sent: Dictionary; body: Dictionary } {
  const sent = { ...fields }
  const body = { ...fields }
  for (const name of Object.keys(fields)) {
    const list = joinPath(path, name)
    const keyField = getOwn(lists, list) as string | undefined
    if (!keyField) continue
    const itemsIn = (doc: Dictionary): Dictionary[] => [getOwn(doc, name)].flat().filter(isPlain)
    const now = new Map(itemsIn(fields).map((item) => [item[keyField], item]))
    // Rails numbers its errors by the changed items: first those that it has, in its own order, and then the new ones.
    const changed = itemsIn(before).flatMap((old) => {
      const item = now.get(old[keyField])
      const key = { [keyField]: old[keyField] }
      now.delete(old[keyField])
      if (!item) return { sent: key, body: { ...key, _destroy: true } }
      return equal(old, item)
        ? []
        : nestedAttributes({ ...key, ...changedFields(old, item) }, old, lists, list)
    })
    const added = [...now.values()].map((item) => {
      const nested = nestedAttributes(item, {}, lists, list)
      return {
        ...nested,
        body: omit(
          nested.body,
          (field) => field === keyField && (field === 'id' || isGeneratedKey(item[field])),
        ),
      }
    })
    sent[name] = [...changed, ...added].map((item) => item.sent)
    body[`${name}_attributes`] = [...changed, ...added].map((item) => item.body)
    delete body[name]
  }
  return { sent, body }
}
