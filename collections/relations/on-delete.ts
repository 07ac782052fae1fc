import { DepotError } from '../../src/errors.js'
import { keysAt } from '../../src/keys/former-keys.js'
import { addressOf, type Doc, type DocumentWrite, type Key } from '../../src/stream/commit.js'
import { withField } from '../documents/patch.js'
import { describe } from '../queries/values/compare.js'
import { expressionReader } from '../queries/values/path.js'
import type { RelationPath, Shape } from './shape.js'

interface Target<C> {
  readonly shape: Shape<C>
  readonly key: Key
}

/** One write of a removal: a document goes, or else it loses a key from the field `by`. */
export interface Step<C> extends Target<C> {
  readonly unset?: { readonly by: string; readonly key: Key }
}

/** Documents as they are about to be, by their addresses. */
type Written = ReadonlyMap<string, Doc | undefined>

export function deleteRulesFor<C>(shape: Shape<C>): RelationPath<C>[] {
  return shape.references().filter(({ target, onDelete = 'keep' }) => target === shape && onDelete !== 'keep')
}

/** The writes that remove some documents as `onDelete` demands, in an order that a foreign key allows. */
export function planRemoval<C>(
  start: Shape<C>,
  keys: readonly Key[],
  written: Written = new Map(),
): Step<C>[] {
  const idOf = ({ shape, key }: Target<C>): string => addressOf(shape.name, key)
  const referrers = (
    { shape, key }: Target<C>,
    action: RelationPath<C>['onDelete'],
  ): (Target<C> & { by: string })[] =>
    deleteRulesFor(shape).flatMap(({ holder, by, onDelete }) => {
      const { table } = holder.subscriptions
      const docs = onDelete === action || !action ? table.holding(by, key) : []
      const stillRefers = (id: string): boolean =>
        !written.has(id) || keysAt(written.get(id), by.split('.')).includes(key)
      return docs
        .map((doc) => ({ shape: holder, key: doc[table.keyField] as Key, by }))
        .filter((each) => stillRefers(idOf(each)))
    })

  const toRemove = new Map<string, Target<C>>()
  const add = ({ shape, key }: Target<C>): unknown => toRemove.set(idOf({ shape, key }), { shape, key })
  for (const key of keys) if (start.subscriptions.table.get(key)) add({ shape: start, key })
  // A map visits what is added to it meanwhile, and each key once, so a cycle ends.
  for (const target of toRemove.values()) referrers(target, 'cascade').forEach(add)
  const stays = (target: Target<C>): boolean => !toRemove.has(idOf(target))

  const steps: Step<C>[] = []
  for (const target of toRemove.values()) {
    const holder = referrers(target, 'restrict').find(stays)
    if (holder) throw referenced(target, holder)
    for (const { shape, key, by } of referrers(target, 'unset').filter(stays))
      steps.push({ shape, key, unset: { by, key: target.key } })
  }
  // Each goes after all that refer to it. A stack, since a chain may be of any length.
  const stack: [Target<C>, isReady: boolean][] = [...toRemove.values()]
    .reverse()
    .map((target) => [target, false])
  for (let top = stack.pop(); top; top = stack.pop()) {
    const [target, isReady] = top
    if (isReady) steps.push(target)
    else if (toRemove.delete(idOf(target))) {
      stack.push([target, true])
      for (const referrer of referrers(target, undefined)) stack.push([referrer, false])
    }
  }
  return steps
}

/** What a field holds once a key has been taken out of it. */
export function valueWithout(doc: Doc, { by, key }: NonNullable<Step<unknown>['unset']>): unknown {
  const held = expressionReader(by)(doc)
  return Array.isArray(held) ? Object.freeze(held.filter((each) => each !== key)) : undefined
}

/** The same steps as a plugin's writes, without the removals that were asked for. */
export function relatedWrites(start: Shape, keys: readonly Key[], written: Written): DocumentWrite[] {
  const edited = new Map<string, Doc>()
  return planRemoval(start, keys, written).flatMap(({ shape, key, unset }) => {
    const collection = shape.name
    const address = addressOf(collection, key)
    if (!unset)
      return written.has(address) && !written.get(address) ? [] : { collection, key, after: undefined }
    const doc = (edited.get(address) ?? shape.subscriptions.table.get(key)) as Doc
    edited.set(address, withField(doc, unset.by.split('.'), valueWithout(doc, unset)))
    return { collection, key, after: edited.get(address) }
  })
}

export function referrersOf(shape: Shape, key: Key): { collection: string; key: Key }[] {
  return shape.references().flatMap(({ holder, target, by }) => {
    const { table } = holder.subscriptions
    return target === shape
      ? table.holding(by, key).map((doc) => ({ collection: holder.name, key: doc[table.keyField] as Key }))
      : []
  })
}

function referenced<C>(target: Target<C>, holder: Target<C> & { by: string }): DepotError {
  const subject = `Document ${describe(target.key)} of "${target.shape.name}"`
  const cause = `${describe(holder.key)} of "${holder.shape.name}" refers to it in "${holder.by}"`
  return new DepotError('REFERENCED', `${subject} cannot be removed while ${cause}.`)
}
