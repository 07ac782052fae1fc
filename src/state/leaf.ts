import { equal } from '../data/equal.js'
import { DepotError } from '../errors.js'
import type { Disposable, Observable } from '../knockout.js'
import type { MountedLeaf } from '../runtime/mounted.js'
import type { Runtime } from '../runtime/runtime.js'
import type { StateChange } from '../stream/commit.js'
import { LOCAL } from '../stream/stream.js'
import { isObject } from './capture.js'
import { copy } from './copy.js'
import { behindProperties } from './follow.js'
import { isModel } from './marks.js'
import { putBack, Reader, type Reading } from './reader.js'
import { watchWrites } from './watch-writes.js'

/**
 * On a plain value, hidden: the live objects behind it, so that undoing brings back the very same ones. A WeakMap would
 * keep each earlier copy of a long list alive until a full garbage collection.
 */
const READING: unique symbol = Symbol('reading')

function readingOf(plain: unknown): Reading | undefined {
  return (plain as { [READING]?: Reading } | null | undefined)?.[READING]
}

export function addLeaf(runtime: Runtime, path: string, observable: Observable<unknown>): void {
  if (runtime.leaves.has(path))
    throw new DepotError('NAME_CLASH', `Two state values have the path "${path}".`)
  runtime.leaves.set(path, runtime.keep(new Leaf(path, observable, runtime)))
}

/** One observable of the state tree. It reports writes to itself and to the observables inside its value. */
class Leaf implements MountedLeaf, Disposable {
  value: unknown
  readonly fallback: unknown
  private readonly reader: Reader
  private readonly subscription: Disposable
  private isRestoring = false

  constructor(
    private readonly path: string,
    readonly observable: Observable<unknown>,
    private readonly runtime: Runtime,
  ) {
    const watch = (watched: Observable<unknown>): Disposable =>
      watchWrites(watched, () => this.noteWrite(watched))
    this.reader = new Reader(observable, watch)
    this.read()
    this.fallback = this.value
    this.subscription = watch(observable)
  }

  revert([{ before }]: readonly StateChange[]): void {
    this.restore(before, () => void this.observable(copy(before)))
  }

  dispose(): void {
    this.subscription.dispose()
    this.reader.dispose()
  }

  holds(observable: unknown): boolean {
    return this.reader.has(observable)
  }

  restore(data: unknown, put: () => void): void {
    const { events } = this.runtime
    const reading = readingOf(data)
    this.isRestoring = true
    try {
      const attempt = (write: () => void): void => events.attempt(write)
      if (reading) putBack(reading, attempt, false)

      if (this.canRead() && equal(this.value, data)) return
      if (reading && [...reading.parts, ...reading.parts[0].parts].some(({ live }) => isModel(live))) {
        putBack(reading, attempt, true)
        attempt(() => this.observable.valueHasMutated())
        this.canRead()
        // A row may have changed since, in ways that are not state. It is still the right one.
        this.value = data
      } else {
        attempt(put)
        this.read()
      }
    } finally {
      this.isRestoring = false
    }
  }

  /** Makes a commit of whatever has changed. Without `written`, the whole value is read. */
  private noteWrite(written?: Observable<unknown>): void {
    if (this.isRestoring) return
    const { path, value: before } = this
    const { stream, applying, executions } = this.runtime
    const author = applying?.leaf.holds(written) ? applying.author : LOCAL
    let change: StateChange
    try {
      this.read(written)
      // An observable that notifies with nothing new to show has had its value changed in place.
      if (this.reader.hasReused && equal(before, this.value)) this.read()
      if (equal(before, this.value)) return
      change = { path, before, after: this.value }
      if (written && behindProperties.has(written)) executions.asAction(() => stream.check(change, author))
      else stream.check(change, author)
    } catch (refusal) {
      this.takeBack(before, written)
      throw refusal
    }
    if (this.reader.hasReused) this.checkSoon()
    stream.record(author, [change], this)
  }

  /** Undoes a refused write. What an earlier write has yet to find changed in place is no part of it, and stays. */
  private takeBack(before: unknown, written: Observable<unknown> | undefined): void {
    const { dueChecks, events } = this.runtime
    const reading = readingOf(before)
    const isAlone =
      written && this.reader.hasReused && dueChecks.has(this.check) && !equal(before, this.value)
    if (!reading || !isAlone) return this.revert([{ path: this.path, before, after: undefined }])
    this.isRestoring = true
    putBack(reading, (write) => events.attempt(write), false)
    this.isRestoring = false
    this.read(written)
  }

  /** What was not read again may have been changed in place. One look, by the end of the tick, finds that. */
  private checkSoon(): void {
    const { dueChecks } = this.runtime
    if (dueChecks.has(this.check)) return
    dueChecks.add(this.check)
    queueMicrotask(this.check)
  }

  private readonly check = (): void => {
    const { context, dueChecks, events, executions } = this.runtime
    if (!dueChecks.delete(this.check) || context.signal.aborted) return
    events.attempt(() => this.reader.isOutdated() && executions.asAction(() => this.noteWrite()))
  }

  /** False for a value that is being refused because it cannot be read. */
  private canRead(): boolean {
    try {
      this.read()
      return true
    } catch {
      return false
    }
  }

  private read(written?: Observable<unknown>): void {
    const { reader } = this
    const live = this.observable.peek()
    if (!isObject(live) && reader.isFlat) {
      this.value = live
      return
    }
    try {
      const reading = written ? reader.readAfterWriteTo(written) : reader.readAll()
      if (isObject(reading.plain))
        Reflect.defineProperty(reading.plain, READING, { value: reading, configurable: true })
      this.value = reading.plain
    } catch (error) {
      throw error instanceof DepotError
        ? new DepotError(error.code, `state.${this.path}: ${error.message}`)
        : error
    }
  }
}
