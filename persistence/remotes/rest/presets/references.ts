import { getOwn, isPlain, type Dictionary } from '../../../../src/data/objects.js'

// JSON in which an object is written once, with an `$id`, and stands elsewhere as a `$ref`. A list is in `$values`.

/**
 * The same as plain trees. Entities refer to each other in circles, so a document keeps the entities that it names
 * itself, and those keep none.
 */
export function withoutReferences(json: unknown): unknown {
  const byId = new Map<unknown, Dictionary>()
  const referred = new Set<unknown>()
  for (const open = [json]; open.length;) {
    const value = open.pop()
    if (!isPlain(value) && !Array.isArray(value)) continue
    if (isPlain(value) && '$id' in value) byId.set(value.$id, value)
    if (isPlain(value) && '$ref' in value) referred.add(value.$ref)
    for (const part of Object.values(value)) open.push(part)
  }
  if (!byId.size) return json

  const targetOf = (value: unknown): unknown => byId.get(getOwn(value, '$ref')) ?? value
  const isShared = (value: unknown): boolean => referred.has(getOwn(value, '$id'))
  const itemsOf = (value: unknown): unknown[] | undefined => {
    const items = getOwn(value, '$values') ?? value
    return Array.isArray(items) ? items.map(targetOf) : undefined
  }
  /** `above` are the objects on the way down from the document. */
  const expand = (value: unknown, above: readonly unknown[]): unknown => {
    const items = itemsOf(value)
    if (items) return items.map((item) => expand(item, above))
    if (!isPlain(value)) return value
    const path = [...above, value]
    const isInEntity = path.slice(1).some(isShared)
    const leadsBack = (part: unknown): boolean => path.includes(part) || (isInEntity && isShared(part))
    const fields = Object.entries(value).flatMap(([name, given]) => {
      const field = targetOf(given)
      return name === '$id' || (itemsOf(field) ?? [field]).some(leadsBack)
        ? []
        : [[name, expand(field, WRAPPERS.includes(name) && !above.length ? [] : path)]]
    })
    return Object.fromEntries(fields)
  }
  return expand(json, [])
}

/** What is inside these is the document. */
const WRAPPERS = ['d', 'data', 'results', 'value']
