import { holdsData, ko, sourcesOf, type Observable } from '../knockout.js'
import { FIELDS, fieldNames, SERIALIZE, type Marked } from './marks.js'

interface Slot {
  value?: unknown
  set?: unknown
  writable?: boolean
  configurable?: boolean
}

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
      const computed = (value as Observable<unknown> | undefined) ?? ko.pureComputed(() => model[key])
      const held = computed.peek()
      const [source, other] = sourcesOf(computed)
      // One that shows another field, or more than one value, is no field of its own.
      if (holdsData(source) && !other && source.peek() === held && !Object.values(model).includes(source))
        fields.set(key, source)
    } else if (writable && configurable && typeof value !== 'function' && key !== '_destroy') {
      const field = ko.observable(value)
      fields.set(key, field)
      Object.defineProperty(model, key, { get: () => field(), set: (next) => void field(next) })
    }
  }
  Object.defineProperty(model, FIELDS, { value: fields })
}
