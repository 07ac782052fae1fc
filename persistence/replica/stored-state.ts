import { getAt, setAt, type Dictionary } from '../../src/data/objects.js'
import { DepotError } from '../../src/errors.js'
import type { MountedLeaf } from '../../src/runtime/mounted.js'
import type { Pointer } from '../../src/runtime/pointer.js'
import { copy } from '../../src/state/copy.js'
import { withoutPointers, withPointers } from '../../src/state/pointers.js'
import type { Classes } from '../../src/state/reconcile.js'
import { includesPath, type PathFilter } from '../../src/store/path-filter.js'
import type { PluginHost } from '../../src/store/plugin.js'
import type { Key, Origin, StateChange, Write } from '../../src/stream/commit.js'
import { pack } from '../format/pack.js'
import { STATE } from '../format/spaces.js'
import type { Spaces } from './spaces.js'

/** In a space `undefined` means absent, so a state value that is `undefined` is stored as this. */
const UNSET = Object.freeze({ $depot: 'undefined' })

export function storedFormOf(value: unknown): unknown {
  return value === undefined ? UNSET : value
}

export function stateValueOf(stored: unknown): unknown {
  return (stored as Partial<typeof UNSET> | null | undefined)?.$depot === UNSET.$depot ? undefined : stored
}

/** Stored state as one object. It serves migrations, and paths that have become branches or ceased to be. */
export function nest(paths: ReadonlyMap<Key, unknown>): Dictionary {
  const state = {}
  paths.forEach((value, path) => setAt(state, String(path).split('.'), copy(stateValueOf(value))))
  return state
}

/** Carries values from the space of the state into the store's observables. */
export class StoredState {
  /** The paths that have been offered their stored value. Empty until the load. */
  private readonly shown = new Set<string>()
  private hasShown = false

  constructor(
    private readonly host: PluginHost,
    private readonly spaces: Spaces,
    private readonly paths: PathFilter,
    readonly classes: Classes | undefined,
  ) {}

  holds(path: string): boolean {
    return includesPath(this.paths, path)
  }

  /** Whether a path has come with a module since the load, and has not been offered its stored value yet. */
  awaitsStored(path: string): boolean {
    return this.hasShown && !this.shown.has(path)
  }

  storedFormOf({ path, after }: StateChange): unknown {
    return storedFormOf(
      withPointers(after, (this.host.state.get(path) as MountedLeaf | undefined)?.observable),
    )
  }

  /** Puts stored values into the state: those at `changed`, and any whose path is new to the store. */
  show(changed: ReadonlySet<Key>, origin: Origin): void {
    const stored = this.spaces.read(STATE)
    let nested: Dictionary | undefined
    this.hasShown = true
    const follow = (pointer: Pointer): unknown =>
      this.host.collections.get(pointer.collection)?.follow(pointer) ?? null
    const writes = [...this.host.state].flatMap(([path, { fallback }]) => {
      if (!this.holds(path) || (this.shown.has(path) && !changed.has(path))) return []
      if (!this.shown.has(path)) this.host.onRollback(() => this.shown.delete(path))
      this.shown.add(path)
      if (!stored.has(path)) nested ??= nest(stored)
      const after = stored.has(path) ? stored.get(path) : getAt(nested, path.split('.'))
      if (after !== undefined) return { path, after: withoutPointers(stateValueOf(after), follow) }
      // Its only stored value was part of a commit that lost.
      return changed.has(path) ? { path, after: fallback } : []
    })
    // Lists go first, so that a selected item can be found in its list.
    writes.sort((a, b) => Number(Array.isArray(b.after)) - Number(Array.isArray(a.after)))
    if (writes.length) this.host.apply(writes, origin, { classes: this.classes })
  }

  /** The writes that give stored state its defaults. */
  defaults(): Write[] {
    return [...this.host.state].flatMap(([path, { fallback }]) =>
      this.holds(path) ? { path, after: fallback } : [],
    )
  }
}

/** One value that cannot be stored would fail every later save with it. */
export function checkStorable({ path, before, after }: StateChange, isEncrypted: boolean): void {
  try {
    const others = pack(newPartsOf(after, before)).attachments.filter((value) => !(value instanceof Blob))
    if (others.length && isEncrypted) throw new Error('Only plain data and files can be encrypted.')
    if (others.length) structuredClone(others)
  } catch (cause) {
    const message = `state.${path} is stored, and this value cannot be. Keep it in state that is not.`
    throw new DepotError('BAD_DOCUMENT', message, { cause })
  }
}

/** The items that a list had before have been checked. */
function newPartsOf(after: unknown, before: unknown): unknown {
  if (!Array.isArray(after) || !Array.isArray(before)) return after
  const shift = before.length - after.length
  return after.filter((item, i) => item !== before[i] && item !== before[i + shift])
}
