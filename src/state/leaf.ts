import { equal, sameItems } from '../data/equal.js'
import { DepotError } from '../errors.js'
import type { Disposable, Observable } from '../knockout.js'
import type { MountedLeaf } from '../runtime/mounted.js'
import type { Runtime } from '../runtime/runtime.js'
import type { StateChange } from '../stream/commit.js'
import type { Events } from '../stream/events.js'
import { LOCAL, type Stream } from '../stream/stream.js'
import { capture, type ObservableValues } from './capture.js'
import { copy } from './copy.js'
import { isModel } from './hydrate.js'

/** The live objects behind a captured value, so that undoing brings back the very same ones. */
const holdingsOf = new WeakMap<object, ObservableValues>()

export function addLeaf(runtime: Runtime, path: string, observable: Observable<unknown>): void {
  if (runtime.leaves.has(path))
    throw new DepotError('NAME_CLASH', `Two state values have the path "${path}".`)
  runtime.leaves.set(path, runtime.keep(new Leaf(path, observable, runtime)))
}

/** One observable of the state tree. It reports writes to itself and to the observables inside its value. */
class Leaf implements MountedLeaf, Disposable {
  /** The current value as plain data. */
  value: unknown
  /** What the config gave it. */
  readonly fallback: unknown
  private readonly watched = new Map<Observable<unknown>, Disposable>()
  private readonly stream: Stream
  private readonly events: Events
  private writing = false

  constructor(
    readonly path: string,
    readonly observable: Observable<unknown>,
    runtime: { stream: Stream; events: Events },
  ) {
    this.stream = runtime.stream
    this.events = runtime.events
    this.watch(observable)
    this.fallback = this.refresh()
  }

  revert([{ before }]: readonly StateChange[]): void {
    this.restore(before, () => void this.observable(copy(before)))
  }

  dispose(): void {
    this.watched.forEach((subscription) => subscription.dispose())
  }

  /** Makes the value `data` without recording it. `put` says how, when the objects behind it are not known. */
  restore(data: unknown, put: () => void): void {
    this.writing = true
    const observables = holdingsOf.get(data as object)
    observables?.forEach(([value, items], observable) => {
      const now = observable.peek()
      const isSame = items ? Array.isArray(now) && sameItems(now, items) : now === value
      if (!isSame) this.events.attempt(() => void observable(items ? [...items] : value))
    })
    if (!equal(this.refresh(), data)) {
      // A row or a view model may have changed since, in ways that are not state. It is still the right one.
      if (observables && [this.observable.peek()].flat().some(isModel)) this.value = data
      else {
        this.events.attempt(put)
        this.refresh()
      }
    }
    this.writing = false
  }

  /** `spectate` fires at once for every write, also under `deferUpdates` and `rateLimit`. */
  private watch(observable: Observable<unknown>): void {
    this.watched.set(observable, observable.subscribe(this.noteWrite, null, 'spectate'))
  }

  private readonly noteWrite = (): void => {
    if (this.writing) return
    const before = this.value
    const change = { path: this.path, before, after: this.refresh() }
    if (equal(before, change.after)) return
    try {
      this.stream.check(change, LOCAL)
    } catch (refusal) {
      this.revert([change])
      throw refusal
    }
    this.stream.record(LOCAL, [change], this)
  }

  private refresh(): unknown {
    const live = this.observable.peek()
    if (typeof live !== 'object' && typeof live !== 'function' && this.watched.size === 1) {
      this.value = live
      return live
    }
    const observables: ObservableValues = new Map()
    const value = capture(this.observable, observables)
    if (Object(value) === value) holdingsOf.set(value as object, observables)
    this.watched.forEach((subscription, observable) => {
      if (observables.has(observable)) return
      subscription.dispose()
      this.watched.delete(observable)
    })
    for (const observable of observables.keys()) if (!this.watched.has(observable)) this.watch(observable)
    this.value = value
    return value
  }
}
