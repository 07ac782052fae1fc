import { entryOf, getOwn, isPlain, type Dictionary } from '../../src/data/objects.js'
import { badArgument, checkOptions, DepotError, messageOf, unknownName } from '../../src/errors.js'
import { ko } from '../../src/knockout.js'
import type { Runtime } from '../../src/runtime/runtime.js'
import { Signal } from '../../src/signal.js'
import type { Doc } from '../../src/stream/commit.js'
import type { Subscriptions } from '../queries/subscriptions/subscriptions.js'
import { Copier, expose } from '../queries/values/copier.js'
import { ON_DELETE, Relation, type RelationOptions } from './relation.js'
import { nameClash } from '../documents/builder.js'

export interface ShapeOptions {
  readonly computed?: Dictionary<(doc: never) => unknown>
  readonly relations?: Dictionary<RelationOptions>
}

/** A path of one collection that holds keys of another, whichever of the two has declared it. */
export interface RelationPath<C> {
  readonly holder: Shape<C>
  readonly target: Shape<C>
  readonly by: string
  readonly onDelete: RelationOptions['onDelete']
  readonly byServer: boolean | undefined
}

interface Family {
  readonly shapes: Map<string, Shape<never>>
  readonly grown: Signal
  references?: RelationPath<never>[]
}

const families = new WeakMap<Runtime, Family>()
const copier = new Copier()

/** The fields of a collection that are not stored: the computed ones, and its relations. */
export class Shape<C = unknown> {
  private readonly family: Family
  private readonly relations = new Map<string, Relation>()
  private readonly failed = new Set<string>()

  constructor(
    readonly name: string,
    readonly collection: C,
    readonly subscriptions: Subscriptions,
    private readonly options: ShapeOptions,
    private readonly runtime: Runtime,
  ) {
    this.family = entryOf(families, runtime, () => ({ shapes: new Map(), grown: new Signal() }))
    this.family.shapes.set(name, this as unknown as Shape<never>)
    this.family.references = undefined
    runtime.extensions.add(this.family.grown.fire)
  }

  /** Whether all its fields are stored. */
  get isPlain(): boolean {
    return !this.options.computed && !this.options.relations
  }

  has(name: string): boolean {
    return this.isComputed(name) || !!getOwn(this.options.relations, name)
  }

  isComputed(name: string): boolean {
    return !!getOwn(this.options.computed, name)
  }

  /** A function that throws must not break a write or a view. Its value is missing, and it is reported once. */
  compute(name: string, doc: Doc): unknown {
    const compute = getOwn(this.options.computed, name) as (doc: Doc) => unknown
    try {
      return copier.take(ko.ignoreDependencies(compute, undefined, [expose(doc)]), () => 'Its value')
    } catch (cause) {
      const message = `The computed field "${name}" of "${this.name}" failed, and reads as missing: ${messageOf(cause)}`
      if (!this.failed.has(name))
        queueMicrotask(() => this.runtime.events.report(new DepotError('BAD_DOCUMENT', message, { cause })))
      this.failed.add(name)
      return undefined
    }
  }

  /** The collection at the other end of a relation. A module may still bring it, so it is looked for on use. */
  otherEnd(name: string): Shape<C> {
    const { to, from } = this.optionsOf(name)
    const other = this.lookUp(to ?? from)
    if (other) return other
    this.family.grown.track()
    throw unknownName(
      `collection for the relation "${name}" of "${this.name}" called`,
      to ?? from,
      this.family.shapes.keys(),
    )
  }

  relation(name: string): Relation {
    return entryOf(
      this.relations,
      name,
      () => new Relation(this.optionsOf(name), this.subscriptions.table, this.otherEnd(name).subscriptions),
    )
  }

  /** Those of the whole store. */
  references(): RelationPath<C>[] {
    this.family.references ??= [...this.family.shapes.values()].flatMap((shape) =>
      Object.values(shape.options.relations ?? {}).flatMap(({ to, from, by, onDelete, byServer }) => {
        const other = shape.lookUp(to ?? from)
        if (!other) return []
        return to
          ? { holder: shape, target: other, by, onDelete, byServer }
          : { holder: other, target: shape, by, onDelete, byServer }
      }),
    )
    return this.family.references
  }

  private optionsOf(name: string): RelationOptions {
    return getOwn(this.options.relations, name) as RelationOptions
  }

  /** In its own namespace first, and then in each one around that. */
  private lookUp(name: string): Shape<C> | undefined {
    const parts = this.name.split('.')
    const candidates = parts.map((_part, i) => [...parts.slice(0, -1 - i), name].join('.'))
    return candidates.map((path) => this.family.shapes.get(path)).find(Boolean)
  }
}

/** `stored` are the paths that are known to be stored. */
export function checkShape({ computed = {}, relations = {} }: ShapeOptions, stored: readonly string[]): void {
  if (!isPlain(computed) || Object.values(computed).some((each) => typeof each !== 'function'))
    throw badArgument("A collection's computed", 'an object of functions')
  const taken = [...stored]
  for (const [name, relation] of Object.entries(relations)) {
    checkOptions(`"${name}" relation`, relation, ['to', 'from', 'by', 'onDelete', 'byServer'])
    const { to, from, by, onDelete = 'keep' } = relation
    if (
      typeof (to ?? from) !== 'string' ||
      (to && from) ||
      typeof by !== 'string' ||
      !ON_DELETE.includes(onDelete)
    )
      throw badArgument(
        `The relation "${name}"`,
        `{ to, by } or { from, by }, with an onDelete of ${ON_DELETE.join(', ')}`,
      )
    if (relation.byServer && onDelete !== 'cascade' && onDelete !== 'unset')
      throw badArgument(`The onDelete of "${name}"`, 'cascade or unset, to go with byServer')
    if (to) taken.push(by)
  }
  for (const name of [...Object.keys(computed), ...Object.keys(relations)]) {
    if (/^\$|\./.test(name)) throw badArgument(`The name "${name}"`, 'free of dots, and not begin with $')
    if (taken.some((path) => path.split('.')[0] === name)) throw nameClash(name)
    taken.push(name)
  }
}
