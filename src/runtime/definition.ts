import type { Dictionary } from '../data/objects.js'
import type { Runtime } from './runtime.js'

export const MOUNT: unique symbol = Symbol()

/** A part of a config that each store turns into a live thing of its own. */
export interface Definition<Live> {
  readonly [MOUNT]: (point: MountPoint) => Live
}

/** Where in which store a definition is being mounted. */
export interface MountPoint {
  readonly runtime: Runtime
  readonly path: string
  readonly branch: Dictionary
}

/** Has a tag of its own, so that nothing mistakes a definition in the wrong place for an empty object. */
class Defined<Live> implements Definition<Live> {
  readonly [MOUNT]: (point: MountPoint) => Live

  constructor(mount: (point: MountPoint) => Live) {
    this[MOUNT] = mount
  }

  get [Symbol.toStringTag](): string {
    return 'definition'
  }
}

export function define<Live>(mount: (point: MountPoint) => Live): Definition<Live> {
  return new Defined(mount)
}

export function isDefinition(value: unknown): value is Definition<unknown> {
  return typeof value === 'object' && value !== null && MOUNT in value
}
