import { isPlain, joinPath, setAt, type Dictionary } from '../data/objects.js'
import { DepotError, unlessThrown } from '../errors.js'
import { holdsData, ko, type Observable } from '../knockout.js'
import { isDefinition, MOUNT } from '../runtime/definition.js'
import type { Runtime } from '../runtime/runtime.js'
import { capture } from './capture.js'
import { copy, type Renew } from './copy.js'
import { checkDepth } from './depth.js'
import { follow, observableBehind } from './follow.js'
import { addLeaf } from './leaf.js'
import { branches, fieldNames, FIELDS, type Marked } from './marks.js'

/** Adds a config's state to a store's: plain branches with observables for leaves. */
export function growState(runtime: Runtime, state: object, renew?: Renew): void {
  const copies = new Map<unknown, unknown>()

  function grow(branch: Dictionary, definition: object, parentPath: string, depth: number): Dictionary {
    checkDepth(depth)
    const place = { path: parentPath, report: runtime.events.report }
    branches.set(branch, place)
    if (!isPlain(definition)) {
      branches.set(definition, place)
      if (!renew) follow(definition as Marked)
    }
    for (const key of fieldNames(definition)) {
      const path = joinPath(parentPath, key)
      const slot = Object.getOwnPropertyDescriptor(definition, key) as PropertyDescriptor
      // A module's exports are getters too, but only a getter written by the app is kept as one.
      const followed = (definition as Marked)[FIELDS]?.get(key)
      if (slot.get && !followed && !('__esModule' in definition)) {
        Object.defineProperty(branch, key, slot)
        // knockout-es5 hides an observable behind a getter and a setter.
        const hidden =
          slot.set && !renew && unlessThrown(() => observableBehind(definition as Dictionary, key))
        if (hidden) addAccessor(branch, key, path, hidden)
        continue
      }
      const value = (definition as Dictionary)[key]
      // A plain object is a branch, and a computed stays what the app reads and writes.
      const isLeaf = followed && !isPlain(value)
      if (isLeaf) addLeaf(runtime, path, followed)
      const node = isLeaf && !ko.isComputed(value) ? followed : makeNode(value, path, branch, depth + 1)
      Object.defineProperty(branch, key, {
        enumerable: true,
        get: () => node,
        set() {
          throw new DepotError('READ_ONLY', `state.${path} cannot be assigned. Call it with the value.`)
        },
      })
    }
    return branch
  }

  function addAccessor(branch: Marked, key: string, path: string, hidden: Observable<unknown>): void {
    // It may only be another name for a value that the state has already.
    if ([...runtime.leaves.values()].some(({ observable }) => observable === hidden)) return
    if (!branch[FIELDS]) Object.defineProperty(branch, FIELDS, { value: new Map() })
    branch[FIELDS]?.set(key, hidden)
    addLeaf(runtime, path, hidden)
  }

  function makeNode(value: unknown, path: string, branch: Dictionary, depth: number): unknown {
    if (isDefinition(value)) return value[MOUNT]({ runtime, path, branch })
    if (isPlain(value)) return Object.preventExtensions(grow({}, value, path, depth))
    if (typeof value === 'function' && !holdsData(value)) return value
    const own = copy(value, renew, copies)
    const observable = holdsData(own) ? own : observableOf(own)
    addLeaf(runtime, path, observable)
    return observable
  }

  grow(runtime.context.state, state, '', 0)
}

export function snapshotOfState({ leaves }: Runtime): Dictionary {
  const state = {}
  leaves.forEach((leaf, path) => setAt(state, path.split('.'), capture(leaf.observable)))
  return state
}

function observableOf(value: unknown): Observable<unknown> {
  return Array.isArray(value) ? (ko.observableArray(value) as Observable<unknown>) : ko.observable(value)
}
