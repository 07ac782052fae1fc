import { ko, type Disposable } from '../knockout.js'
import { capture, type Holdings } from '../state/capture.js'
import { branches } from '../state/marks.js'
import { held } from '../stream/held.js'
import type { Runtime } from '../runtime/runtime.js'

export function reaction(
  { context, events, stream }: Runtime,
  select: (state: object) => unknown,
  run: (value: unknown) => void,
  { immediate = false, nested = false } = {},
): Disposable {
  const selected = ko.pureComputed(() => {
    const value: unknown = ko.unwrap(select(context.state))
    if (nested) readInside(value)
    return value
  })
  const subscription = held(stream, selected).subscribe(run)
  if (immediate) events.attempt(() => ko.ignoreDependencies(() => run(selected())))
  return subscription
}

function readInside(value: unknown): void {
  if (branches.has(value as object)) return Object.values(value as object).forEach(readInside)
  const holdings: Holdings = new Map()
  capture(value, holdings)
  for (const observable of holdings.keys()) observable()
}
