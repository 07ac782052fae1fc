import { ko, type Disposable } from '../knockout.js'
import { capture, type Holdings } from '../state/capture.js'
import { branches } from '../state/marks.js'
import type { Runtime } from './runtime.js'

export function reaction(
  { context, events }: Runtime,
  select: (state: object) => unknown,
  run: (value: unknown) => void,
  { immediate = false, nested = false } = {},
): Disposable {
  const selected = ko.pureComputed(() => {
    const value: unknown = ko.unwrap(select(context.state))
    if (nested) readInside(value)
    return value
  })
  const react = (value: unknown): void => events.attempt(() => run(value))
  const subscription = selected.subscribe(react)
  if (immediate) ko.ignoreDependencies(() => react(selected.peek()))
  return subscription
}

function readInside(value: unknown): void {
  if (branches.has(value as object)) return Object.values(value as object).forEach(readInside)
  const holdings: Holdings = new Map()
  capture(value, holdings)
  for (const observable of holdings.keys()) observable()
}
