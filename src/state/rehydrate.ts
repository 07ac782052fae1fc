import type { Dictionary } from '../data/objects.js'
import { holdsData, ko } from '../knockout.js'
import { capture } from './capture.js'
import { branches, fieldNames, fieldOf, reportMisfit, type Marked } from './marks.js'
import { fill, reconcileInto, type Classes, type Factory } from './reconcile.js'

/** Merges plain data into state, a branch of it, or one observable. Keys that the state does not have are ignored. */
export function rehydrate(state: object, data: object, classes?: Classes | Factory): void {
  // Data that is too deep is refused before any of it is written.
  capture(data)
  reportMisfit(state, data)
  ko.ignoreDependencies(() => {
    if (holdsData(state)) reconcileInto(state, data, { maker: classes })
    else fill(state as Marked, data as Dictionary, { maker: classes, listed: () => itemsOf(state) })
  })
}

/** The items of the lists in a branch, or of one list. */
export function itemsOf(node: unknown): unknown[] {
  if (branches.has(node as object))
    return fieldNames(node as object).flatMap((key) => itemsOf(fieldOf(node as Marked, key)))
  const value = holdsData(node) ? node.peek() : undefined
  return Array.isArray(value) ? value : []
}
