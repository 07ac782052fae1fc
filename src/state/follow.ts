import type { Dictionary } from '../data/objects.js'
import { holdsData, ko, sourcesOf, type Observable } from '../knockout.js'
import { fieldNames, FIELDS, SERIALIZE, type Marked } from './marks.js'

interface Slot {
  value?: unknown
  set?: unknown
  writable?: boolean
  configurable?: boolean
}

/** The observables that stand behind the app's own properties. `strict` has no say in writes to those. */
export const behindProperties = new WeakSet<object>()

/**
 * Finds or makes the observable behind each field of a view model that is not one itself. A plain property gets
 * one, since a `value` binding writes to it without a word. Unless `isModel` says so, an object is taken for a
 * view model only if Knockout already follows a field of it.
 */
export function follow(model: Marked, isModel?: boolean): void {
  if (model[FIELDS] ?? model[SERIALIZE] ?? !Object.isExtensible(model)) return
  const slots: Record<string, Slot> = Object.getOwnPropertyDescriptors(model)
  const isLive = ({ set, value }: Slot): unknown => set ?? ko.isWriteableObservable(value)
  if (!isModel && !Object.values(slots).some(isLive)) return
  const fields = new Map<string, Observable<unknown>>()
  for (const key of fieldNames(model)) {
    const { value, writable, configurable } = slots[key]
    if (isLive(slots[key]) && !holdsData(value)) {
      const source = observableBehind(model, key, value as Observable<unknown> | undefined)
      if (source) fields.set(key, source)
    } else if (writable && configurable && typeof value !== 'function' && key !== '_destroy')
      fields.set(key, makeObservable(model, key))
  }
  Object.defineProperty(model, FIELDS, { value: fields })
}

/** The one observable that an accessor, or else the given computed, stands for. */
export function observableBehind(
  model: Dictionary,
  key: string,
  given?: Observable<unknown>,
): Observable<unknown> | undefined {
  const computed = given ?? ko.pureComputed(() => model[key])
  const held = computed.peek()
  const [source, other] = sourcesOf(computed)
  // One that shows another field, or more than one value, is no field of its own.
  if (!holdsData(source) || other || source.peek() !== held || Object.values(model).includes(source))
    return undefined
  behindProperties.add(source)
  return source
}

function makeObservable(model: Dictionary, key: string): Observable<unknown> {
  const field = ko.observable(model[key])
  const set = (next: unknown): void => {
    // Only for this write: a branch hands out the observable itself.
    behindProperties.add(field)
    try {
      field(next)
    } finally {
      behindProperties.delete(field)
    }
  }
  Object.defineProperty(model, key, { get: () => field(), set })
  return field
}
