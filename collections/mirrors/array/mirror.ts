import { badArgument, checkOptions } from '../../../src/errors.js'
import { isObservableArray, type Disposable, type ObservableArray } from '../../../src/knockout.js'
import type { Collection } from '../../types.js'
import { mirrored } from '../mirrored.js'
import { ArrayMirror, type Rules } from './array-mirror.js'

export interface MirrorOptions<T, Model> {
  /** Makes the view model for a document. */
  create: (doc: T) => Model
  /** The fields to store. By default, all that hold data. */
  fields?: readonly (keyof Model & string)[]
  /** What to store of an item, in place of its fields or its `toJSON`. */
  toDocument?: (item: Model) => Partial<T>
  /** Shows a change from elsewhere in an item. */
  update?: (item: Model, doc: T) => void
  /** A field that keeps the order, and is sent to a server. */
  order?: string
}

/** Keeps an array of view models and a collection equal, both ways, order included. */
export function mirror<T, Model extends object>(
  array: ObservableArray<Model>,
  collection: Collection<T>,
  options: MirrorOptions<T, Model>,
): Disposable {
  checkOptions('mirror', options, ['create', 'fields', 'toDocument', 'update', 'order'])
  const { create, fields, toDocument = create, update = create, order = 'a name' } = options
  if (!isObservableArray(array)) throw badArgument('The first argument of mirror', 'an observableArray')
  const target = mirrored(collection)
  for (const [name, given] of Object.entries({ create, toDocument, update })) {
    if (typeof given !== 'function') throw badArgument(`A mirror's ${name}`, 'a function')
  }
  if (fields && !Array.isArray(fields)) throw badArgument("A mirror's fields", 'a list of names')
  if (typeof order !== 'string' || !/^[^.]+$/.test(order))
    throw badArgument("A mirror's order", 'the name of a top-level field')
  return target.start(new ArrayMirror(array as ObservableArray<unknown>, target, options as unknown as Rules))
}
