import { changedStretch, spliced } from '../data/changed-stretch.js'
import { equal, sameItems } from '../data/equal.js'
import { hasFields, type Dictionary } from '../data/objects.js'
import { holdsData, type Disposable, type Observable } from '../knockout.js'
import { capture, isObject, levelOf } from './capture.js'
import { checkDepth } from './depth.js'
import { follow } from './follow.js'
import { branches, fieldNames, fieldOf, serializerOf, type Marked } from './marks.js'

/** A live value as it was when it was read. */
export interface Reading {
  readonly live: unknown
  plain: unknown
  /** An array's items, what an observable held, or an object's fields. */
  parts: readonly Reading[]
  /** The names of an object's fields, unless it has a stored form of its own. */
  names?: readonly string[]
  /** A reading is `open` while its parts are being read, and `stale` once it may be out of date. */
  status: 'open' | 'current' | 'stale'
  /** The live objects that hold this one, each as often as it does. */
  readonly holders: object[]
}

/**
 * Turns what one observable holds into plain data, again and again, and keeps what it has read. After a write
 * to an observable inside, only the way down to that one is read anew.
 */
export class Reader implements Disposable {
  /** Whether the last read took anything over from an earlier one, and so missed any change made in place. */
  hasReused = false
  private readonly readings = new Map<unknown, Reading>()
  private readonly subscriptions = new Map<unknown, Disposable>()

  /** `watch` is called for each observable that turns up inside. Its result is disposed when that one leaves. */
  constructor(
    private readonly root: Observable<unknown>,
    private readonly watch: (observable: Observable<unknown>) => Disposable,
  ) {}

  get isFlat(): boolean {
    return this.readings.size <= 1
  }

  has(live: unknown): boolean {
    return this.readings.has(live)
  }

  readAll(): Reading {
    this.readings.clear()
    const reading = this.read(this.root, undefined, 0)
    for (const live of this.subscriptions.keys()) if (!this.readings.has(live)) this.unwatch(live)
    this.hasReused = false
    return reading
  }

  readAfterWriteTo(observable: Observable<unknown>): Reading {
    const held = observable.peek()
    // Nothing tells which part of an object has changed. A list at least shows which items are new.
    if (isObject(held) && !Array.isArray(held)) return this.readAll()
    this.invalidate(observable)
    this.invalidate(held)
    this.hasReused = false
    return this.read(this.root, undefined, 0)
  }

  /** Whether anything has been changed in place. This is much quicker than reading it all again. */
  isOutdated(): boolean {
    for (const reading of this.readings.values()) if (!isCurrent(reading)) return true
    return false
  }

  dispose(): void {
    for (const live of this.subscriptions.keys()) this.unwatch(live)
  }

  private invalidate(live: unknown): void {
    const reading = this.readings.get(live)
    if (reading?.status !== 'current') return
    reading.status = 'stale'
    for (const holder of reading.holders) this.invalidate(holder)
  }

  private read(live: unknown, holder: object | undefined, depth: number): Reading {
    if (!isObject(live)) return fixedReading(live, live)
    const old = this.readings.get(live)
    // A reference back to a parent is left out.
    if (old?.status === 'open' || branches.has(live)) return fixedReading(live, undefined)
    const holders = old?.holders ?? []
    if (holder) holders.push(holder)
    if (old?.status === 'current') {
      this.hasReused = true
      return old
    }

    const reading: Reading = { live, plain: undefined, parts: [], status: 'open', holders }
    this.readings.set(live, reading)
    if (holdsData(live) && live !== this.root && !this.subscriptions.has(live)) {
      this.subscriptions.set(live, this.watch(live))
    }
    checkDepth(depth)
    if (Array.isArray(live)) this.readItems(live, reading, old, depth)
    else this.readParts(live, reading, old, depth)
    reading.status = 'current'
    return reading
  }

  private readParts(live: object, reading: Reading, old: Reading | undefined, depth: number): void {
    if (hasFields(live)) follow(live)
    const level = levelOf(live)
    const parts: Reading[] = []
    for (let i = 0; i < level.parts.length; i++) parts.push(this.read(level.parts[i], live, depth + 1))
    reading.plain = level.assemble(parts.map(({ plain }) => plain))
    reading.parts = parts
    if (hasFields(live) && !serializerOf(live)) reading.names = fieldNames(live)
    this.release(old?.parts ?? [], live)
  }

  /** Takes over the items that are unchanged at either end, without so much as looking them up. */
  private readItems(items: unknown[], reading: Reading, old: Reading | undefined, depth: number): void {
    const parts = old?.parts ?? []
    const isKept = (part: Reading, item: unknown): boolean => part.live === item && part.status === 'current'
    const stretch = changedStretch(parts, items, isKept)
    const { start, end, oldEnd } = stretch
    const added: Reading[] = []
    for (let i = start; i < end; i++) added.push(this.read(items[i], items, depth + 1))
    const addedPlain = added.map(({ plain }) => plain)
    reading.parts = spliced(parts, stretch, added)
    reading.plain = spliced((old?.plain ?? []) as unknown[], stretch, addedPlain)
    this.hasReused ||= added.length < items.length
    this.release(parts.slice(start, oldEnd), items)
  }

  /** Flags that `holder` no longer holds these parts, and forgets those that nothing holds. */
  private release(parts: readonly Reading[], holder: unknown): void {
    for (const { live, holders } of parts) {
      const position = holders.lastIndexOf(holder as object)
      if (position < 0) continue
      holders.splice(position, 1)
      if (holders.length) continue
      const inner = this.readings.get(live)?.parts ?? []
      this.readings.delete(live)
      this.unwatch(live)
      this.release(inner, live)
    }
  }

  private unwatch(live: unknown): void {
    this.subscriptions.get(live)?.dispose()
    this.subscriptions.delete(live)
  }
}

/**
 * Gives each observable in a reading what it held then. With `includesFields`, plain fields
 * are put back too, in place. That is for view models, which cannot be replaced with copies.
 */
export function putBack(
  reading: Reading,
  attempt: (write: () => void) => void,
  includesFields: boolean,
  done = new Set<Reading>(),
): void {
  const { live, parts, names } = reading
  if (!isObject(live) || done.has(reading)) return
  done.add(reading)
  if (holdsData(live) && parts.length) {
    const [held] = parts
    const now = live.peek()
    // Arrays change in place, so it is their items that count.
    const items = Array.isArray(held.live) ? held.parts.map((item) => item.live) : undefined
    const isSame = items ? Array.isArray(now) && sameItems(now, items) : now === held.live
    if (!isSame) attempt(() => void live(items ?? held.live))
  } else if (includesFields && names) {
    for (const name of [...fieldNames(live), ...names]) {
      const field = parts[names.indexOf(name)]?.live
      // Accessors are left alone, and so are methods, which are no part of the state.
      if (
        Object.getOwnPropertyDescriptor(live, name)?.get ||
        typeof (live as Dictionary)[name] === 'function'
      )
        continue
      if (names.includes(name)) Reflect.set(live, name, field)
      else Reflect.deleteProperty(live, name)
    }
  }
  for (const part of parts) putBack(part, attempt, includesFields, done)
}

function isCurrent({ live, plain, parts, names }: Reading): boolean {
  const areParts = (values: readonly unknown[]): boolean =>
    values.length === parts.length && values.every((value, i) => Object.is(value, parts[i].live))
  if (typeof live === 'function') return !holdsData(live) || areParts([live.peek()])
  if (Array.isArray(live)) return areParts(live)
  if (!names) return equal(plain, capture(live))
  return (
    sameItems(names, fieldNames(live as object)) &&
    areParts(names.map((name) => fieldOf(live as Marked, name)))
  )
}

const NONE: never[] = []

function fixedReading(live: unknown, plain: unknown): Reading {
  return { live, plain, parts: NONE, status: 'current', holders: NONE }
}
