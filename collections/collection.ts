import { checkFieldTypes } from '../src/data/field-types.js'
import { checkLists } from '../src/data/lists.js'
import { entryOf, type Dictionary } from '../src/data/objects.js'
import { badArgument, checkOptions, DepotError } from '../src/errors.js'
import { ko } from '../src/knockout.js'
import { MOUNT, type Definition, type MountPoint } from '../src/runtime/definition.js'
import type { Runtime } from '../src/runtime/runtime.js'
import { collecting } from '../src/runtime/scope.js'
import type { Key } from '../src/stream/commit.js'
import { LiveCollection } from './live-collection.js'
import { mountedFormOf } from './mounted.js'
import { checkShape, type ShapeOptions } from './relations/shape.js'
import type { CollectionDefinition, CollectionOptions, ListsIn } from './types.js'

/** With `T` given, TypeScript infers nothing else, so any of these may be the key unless `K` is given too. */
type KeyFields<T> = {
  [Name in keyof T & string]-?: NonNullable<T[Name]> extends Key ? Name : never
}[keyof T & string]

/** Defines a collection, for a config's `collections`. Each store makes its own from it. */
export function collection<
  T extends object = Dictionary,
  R = unknown,
  K = never,
  L extends keyof T = ListsIn<T>,
>(
  options: CollectionOptions<T, R> & { key?: [K] extends [never] ? 'id' | '_id' : K; lists: object },
): CollectionDefinition<T, R, K, L>
export function collection<T extends object = Dictionary, R = unknown>(
  options?: CollectionOptions<T, R> & { key?: 'id' | '_id' },
): CollectionDefinition<T, R>
export function collection<
  T extends object = Dictionary,
  R = unknown,
  K extends keyof T & string = KeyFields<T>,
  L extends keyof T = ListsIn<T>,
>(options: CollectionOptions<T, R> & { key?: K; lists: object }): CollectionDefinition<T, R, K, L>
export function collection<
  T extends object = Dictionary,
  R = unknown,
  K extends keyof T & string = KeyFields<T>,
>(options?: CollectionOptions<T, R> & { key?: K }): CollectionDefinition<T, R, K>
export function collection(given: unknown = {}): unknown {
  return define(given as CollectionOptions<Dictionary>)
}

function define(options: CollectionOptions<Dictionary>): CollectionDefinition<Dictionary, unknown, string> {
  checkDefinition(options)
  const mounted = new WeakMap<Runtime, LiveCollection[]>()

  const derive = (kind: 'view' | 'aggregate', given: unknown = {}): Definition<never> => ({
    [MOUNT]({ runtime, path }: MountPoint) {
      const source = nearest(mounted.get(runtime) ?? [], path)
      // A function may read views that are mounted later, so it is not called until its view is read.
      const isFunction = typeof given === 'function' && !ko.isObservable(given)
      const bound = isFunction ? () => (given as (context: unknown) => unknown)(runtime.context) : given
      return runtime.keep(collecting(undefined, () => source.open(kind, bound, !isFunction))) as never
    },
  })

  return {
    [MOUNT]({ runtime, path }: MountPoint) {
      const live = new LiveCollection(path, runtime, options)
      entryOf(mounted, runtime, () => []).push(live)
      runtime.collections.set(path, mountedFormOf(live, options.fields ?? {}))
      return live as never
    },
    view: (given?: unknown) => derive('view', given),
    aggregate: (given) => derive('aggregate', given),
  }
}

function checkDefinition(options: CollectionOptions<Dictionary>): void {
  checkOptions('collection', options, [
    'key',
    'indices',
    'unique',
    'fields',
    'lists',
    'messages',
    'schema',
    'local',
    'computed',
    'relations',
  ])
  const { key = 'id', fields = {}, schema } = options
  if (typeof key !== 'string' || !/^[^.]+$/.test(key))
    throw badArgument("A collection's key", 'the name of a top-level field')
  for (const name of ['indices', 'unique', 'local'] as const) {
    const paths: unknown = options[name] ?? []
    if (!Array.isArray(paths) || paths.some((path) => typeof path !== 'string' || !path)) {
      throw badArgument(`A collection's ${name}`, 'a list of dot paths')
    }
  }
  if (options.local?.includes(key))
    throw badArgument("A collection's key", 'left out of local, because a server needs it')
  checkFieldTypes(fields)
  checkLists(options.lists)
  checkShape(options as ShapeOptions, [
    key,
    ...Object.keys(fields),
    ...(options.local ?? []),
    ...(options.unique ?? []),
  ])
  if (schema && typeof schema['~standard']?.validate !== 'function')
    throw badArgument("A collection's schema", 'a Standard Schema')
}

/** One definition may serve several namespaces. A view belongs to the one in its own. */
function nearest(collections: readonly LiveCollection[], viewPath: string): LiveCollection {
  const namespaceOf = (path: string): string => path.slice(0, path.lastIndexOf('.') + 1)
  const own = collections.filter(({ name }) => namespaceOf(name) === namespaceOf(viewPath))
  const [only, other] = own.length ? own : collections
  if (only && !other) return only
  const fault = only
    ? `could be on "${only.name}" or "${other.name}". Define each on its own`
    : 'is on a collection that the config lacks. Add it'
  throw new DepotError('BAD_ARGUMENT', `views.${viewPath} ${fault}.`)
}
