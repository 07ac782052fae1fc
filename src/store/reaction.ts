import { ko, type Disposable, type Observable } from '../knockout.js'
import { capture } from '../state/capture.js'
import { branches } from '../state/marks.js'
import { notifyOnCommit } from '../stream/notify-on-commit.js'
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
  const subscription = notifyOnCommit(stream, selected).subscribe(run)
  if (immediate) events.attempt(() => ko.ignoreDependencies(() => run(selected())))
  return subscription
}

function readInside(value: unknown): void {
  if (branches.has(value as object)) return Object.values(value as object).forEach(readInside)
  const observables = new Set<Observable<unknown>>()
  capture(value, observables)
  for (const observable of observables) observable()
}
