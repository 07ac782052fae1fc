import { isItemPart } from '../../src/data/item-paths.js'
import { byPositions, isPosition } from '../../src/data/lists.js'
import { getOwn, isPlain, setOwn } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { Doc } from '../../src/stream/commit.js'

/** A frozen copy of `doc` with one field set, or removed if `value` is `undefined`. The rest is shared. */
export function withField(doc: Doc, given: readonly string[], value: unknown): Doc {
  const path = given.some(isItemPart) ? byPositions(doc, given) : given
  if (!path)
    throw new DepotError('NOT_FOUND', `This item of "${given[0]}" has been removed, so it cannot be edited.`)
  const set = (parent: unknown, depth: number): unknown => {
    if (depth === path.length) return value
    const key = path[depth]
    if (value === undefined && (typeof parent !== 'object' || getOwn(parent, key) === undefined))
      return parent
    if (Array.isArray(parent) && isPosition(key) && +key <= parent.length) {
      const list = [...(parent as unknown[])]
      list[+key] = set(list[+key], depth + 1) ?? null
      return Object.freeze(list)
    }
    if (parent !== undefined && parent !== null && !isPlain(parent)) {
      const whole = path.join('.')
      const part = path.slice(0, depth).join('.')
      throw new DepotError(
        'BAD_DOCUMENT',
        `"${whole}" cannot be set, as "${part}" cannot hold "${key}". Set all of "${part}" instead.`,
      )
    }
    const child = set(getOwn(parent, key), depth + 1)
    if (child === undefined) {
      return Object.freeze(Object.fromEntries(Object.entries(parent ?? {}).filter(([name]) => name !== key)))
    }
    const copy = { ...parent }
    setOwn(copy, key, child)
    return Object.freeze(copy)
  }
  return set(doc, 0) as Doc
}
