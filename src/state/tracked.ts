import { hasFields, joinPath, type Dictionary } from '../data/objects.js'
import { badArgument, DepotError } from '../errors.js'
import { ko, type Observable } from '../knockout.js'
import { define, MOUNT, type Definition, type MountPoint } from '../runtime/definition.js'
import { canCopy, copy } from './copy.js'
import { addLeaf } from './leaf.js'
import { FIELDS, serializerOf, TRACK, type Marked } from './marks.js'
import { standIns } from './write-state.js'

/** An instance whose fields are reactive. In a config it stands for itself, not for a branch. */
export type Tracked<T> = T & Partial<Definition<T>> & { readonly [TRACKED]: true }
declare const TRACKED: unique symbol

/** Makes the fields of an instance reactive in place. Given a function, each store calls it for its own. */
export function tracked<T extends object>(create: () => T): Definition<T>
export function tracked<T extends object>(instance: T): Tracked<T>
export function tracked(source: object): unknown {
  if (typeof source !== 'function') return track(source)
  return define((point) => mount(track((source as () => object)()), point))
}

function track(instance: object): Marked {
  if (!hasFields(instance)) throw badArgument('The argument of tracked', 'a class instance or a plain object')
  if ((instance as Marked)[FIELDS]) return instance
  const fields = new Map<string, Observable<unknown>>()
  for (const [key, { value, writable }] of Object.entries(Object.getOwnPropertyDescriptors(instance))) {
    if (!writable || typeof value === 'function') continue
    const field = ko.observable<unknown>(value)
    fields.set(key, field)
    Object.defineProperty(instance, key, { get: reader(field), set: (next) => void field(next) })
  }
  return Object.defineProperties(instance, {
    [FIELDS]: { value: fields },
    [TRACK]: { value: track },
    [MOUNT]: { value: (point: MountPoint) => mount(copyForStore(instance, point), point) },
  })
}

function copyForStore(instance: Marked, { path }: MountPoint): Marked {
  if (canCopy(instance)) return copy(instance)
  throw new DepotError(
    'BAD_ARGUMENT',
    `state.${path} has private fields or bound functions, so it cannot be copied. Write tracked(() => new …).`,
  )
}

function mount(instance: Marked, { runtime, path }: MountPoint): Marked {
  // An instance that says how it is stored commits in that form, so what it leaves out is never stored.
  if (serializerOf(instance)) {
    const standIn = ko.observable<unknown>(instance)
    standIns.add(standIn)
    addLeaf(runtime, path, standIn)
  } else instance[FIELDS]?.forEach((field, key) => addLeaf(runtime, joinPath(path, key), field))
  return instance
}

function reader(field: Observable<unknown>): () => unknown {
  let array: unknown[] | undefined
  let proxy: unknown[] | undefined
  return () => {
    const value = field()
    if (!Array.isArray(value)) return value
    if (value !== array) proxy = reactiveArray(value, field)
    array = value
    return proxy
  }
}

const MUTATORS = ['push', 'pop', 'shift', 'unshift', 'splice', 'sort', 'reverse', 'fill', 'copyWithin']

/** Lets `this.items.push(item)` and `this.items[0] = item` notify, once each. */
function reactiveArray(array: unknown[], field: Observable<unknown>): unknown[] {
  const mutate = <T>(change: () => T): T => {
    field.valueWillMutate()
    const result = change()
    field.valueHasMutated()
    return result
  }
  return new Proxy(array, {
    get(target, key, proxy) {
      const member = (target as unknown as Dictionary)[key as string]
      if (!MUTATORS.includes(key as string)) return member
      return (...args: unknown[]): unknown => {
        const result = mutate((): unknown => Reflect.apply(member as () => unknown, target, args))
        return result === target ? proxy : result
      }
    },
    set: (target, key, value) => mutate(() => Reflect.set(target, key, value)),
  })
}
