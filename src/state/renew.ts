import { isObservableArray, ko } from '../knockout.js'
import type { Renew } from './copy.js'

/** Makes `copy` give a new observable for each that it meets. */
export const renew: Renew = (original, copies, inner) => {
  const observable = isObservableArray(original) ? ko.observableArray() : ko.observable()
  copies.set(original, observable)
  observable(inner(original.peek()) as never)
  return observable
}
