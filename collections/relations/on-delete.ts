import { DepotError } from '../../src/errors.js'
import type { Doc, Key } from '../../src/stream/commit.js'
import { describe } from '../queries/values/compare.js'
import { expressionReader } from '../queries/values/path.js'
import type { Reference, Shape } from './shape.js'

/** What `onDelete` does to a collection. */
export interface Removable {
  update(key: Key, patch: object): unknown
  /** Removes these alone, whatever refers to them. */
  removeBare(keys: readonly Key[]): number
}

interface Target {
  readonly shape: Shape<Removable>
  readonly key: Key
}

export function deleteRulesFor<C>(shape: Shape<C>): Reference<C>[] {
  return shape.references().filter(({ target, onDelete = 'keep' }) => target === shape && onDelete !== 'keep')
}

/** Returns false, having done nothing, if no `onDelete` concerns the collection. */
export function removeWithRelated(start: Shape<Removable>, keys: readonly Key[]): boolean {
  if (!deleteRulesFor(start).length) return false
  const referrers = (
    { shape, key }: Target,
    action: Reference<Removable>['onDelete'],
  ): (Target & { by: string; doc: Doc })[] =>
    deleteRulesFor(shape).flatMap(({ holder, by, onDelete }) => {
      const { table } = holder.subscriptions
      const docs = onDelete === action || !action ? table.holding(by, key) : []
      return docs.map((doc) => ({ shape: holder, key: doc[table.keyField] as Key, by, doc }))
    })
  const idOf = ({ shape, key }: Target): string => JSON.stringify([shape.name, key])

  const toRemove = new Map<string, Target>()
  const addToRemove = (target: Target): unknown => toRemove.set(idOf(target), target)
  for (const key of keys) if (start.subscriptions.table.get(key)) addToRemove({ shape: start, key })
  // A map visits what is added to it meanwhile, and each key once, so a cycle ends.
  for (const target of toRemove.values()) referrers(target, 'cascade').forEach(addToRemove)
  const stays = (target: Target): boolean => !toRemove.has(idOf(target))

  start.subscriptions.stream.transaction(() => {
    for (const target of toRemove.values()) {
      const holder = referrers(target, 'restrict').find(stays)
      if (holder) throw referenced(target, holder)
      for (const { shape, key, by, doc } of referrers(target, 'unset').filter(stays)) {
        const held = expressionReader(by)(doc)
        shape.collection.update(key, {
          [by]: Array.isArray(held) ? held.filter((each) => each !== target.key) : undefined,
        })
      }
    }
    // Each goes after all that refer to it, as a foreign key demands. A stack, since a chain may be of any length.
    const stack: [Target, isReady: boolean][] = [...toRemove.values()]
      .reverse()
      .map((target) => [target, false])
    for (let top = stack.pop(); top; top = stack.pop()) {
      const [target, isReady] = top
      if (isReady) target.shape.collection.removeBare([target.key])
      else if (toRemove.delete(idOf(target))) {
        stack.push([target, true])
        for (const referrer of referrers(target, undefined)) stack.push([referrer, false])
      }
    }
  })
  return true
}

function referenced(target: Target, holder: Target & { by: string }): DepotError {
  const subject = `Document ${describe(target.key)} of "${target.shape.name}"`
  const cause = `${describe(holder.key)} of "${holder.shape.name}" refers to it in "${holder.by}"`
  return new DepotError('REFERENCED', `${subject} cannot be removed while ${cause}.`)
}
