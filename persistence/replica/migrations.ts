import { equal } from '../../src/data/equal.js'
import { entryOf, getOwn, isPlain, isThenable, joinPath, type Dictionary } from '../../src/data/objects.js'
import { DepotError, messageOf } from '../../src/errors.js'
import { copy } from '../../src/state/copy.js'
import type { PluginHost } from '../../src/store/plugin.js'
import type { Snapshot } from '../../src/store/types.js'
import { addressOf, isKey, type Doc, type Key } from '../../src/stream/commit.js'
import { pack } from '../format/pack.js'
import { CHECKPOINTS, collectionOf, documentsSpace, isData, STATE, type Image } from '../format/spaces.js'
import { rebuildOutbox } from './enqueue.js'
import type { WholeEdit } from './outbox-entry.js'
import { Outbox } from './outbox.js'
import { Spaces } from './spaces.js'
import { nest } from './stored-state.js'

/** By the version that each leads to. A version without one leaves the data as it is. */
export type Migrations = Record<number, (snapshot: Snapshot) => Snapshot>

/** Takes the content of a database from one version of the app to a later one. */
export class Migrator {
  constructor(
    private readonly host: PluginHost,
    private readonly migrations: Migrations,
    private readonly from: number,
    private readonly to: number,
  ) {}

  migrate(image: Image): Image {
    const migrated = this.migrateData(image)
    // What a server calls unchanged may now need another shape, so the next pull starts afresh.
    for (const [space, values] of image) {
      if (!isData(space) && space !== CHECKPOINTS) migrated.set(space, values)
    }
    const outbox = new Outbox(new Spaces(image))
    const unsent = outbox.wholeEdits()
    if (unsent.length) rebuildOutbox(migrated, this.migrateOutbox(image, migrated, unsent), outbox)
    return migrated
  }

  /** Runs the migrations over the state and the collections. */
  private migrateData(image: Image): Image {
    const collections = [...image].flatMap(([space, docs]) => {
      const name = collectionOf(space)
      return name === undefined
        ? []
        : [[name, [...docs.values()].map((doc) => copy(doc as Dictionary))] as const]
    })
    const empty = [...this.host.collections.keys()].map((name) => [name, [] as Dictionary[]] as const)
    let snapshot = {
      state: nest(image.get(STATE) ?? new Map()),
      collections: Object.fromEntries<Dictionary[]>([...empty, ...collections]),
    }
    const versions = Object.keys(this.migrations)
      .map(Number)
      .filter((version) => version > this.from)
    for (const version of versions)
      snapshot = this.guarded(version, () => checked(this.migrations[version](snapshot)))
    return this.guarded(this.to, () => this.toImage(storable(snapshot), image))
  }

  /**
   * A migration knows only snapshots, so an unsent edit is migrated by putting its documents into one.
   * A document's later edits become one first, which leaves at most four such snapshots to migrate.
   */
  private migrateOutbox(image: Image, migrated: Image, unsent: WholeEdit[]): WholeEdit[] {
    const chains = new Map<string, WholeEdit[]>()
    for (const entry of unsent) {
      const id = addressOf(entry.collection, entry.key)
      const [first, second] = chains.get(id) ?? []
      chains.set(id, first ? [first, { ...entry, before: (second ?? entry).before }] : [entry])
    }
    const results = new Map<string, WholeEdit>()
    for (const position of [0, 1]) {
      const entries = [...chains.values()].flatMap((chain) => chain[position] ?? [])
      const [befores, afters] = (['before', 'after'] as const).map((side) =>
        this.migrateSide(image, migrated, entries, side),
      )
      entries.forEach((entry, i) => results.set(entry.id, { ...entry, before: befores[i], after: afters[i] }))
    }
    return unsent.flatMap(({ id }) => results.get(id) ?? []).filter(({ before, after }) => before ?? after)
  }

  private migrateSide(
    image: Image,
    migrated: Image,
    entries: WholeEdit[],
    side: 'before' | 'after',
  ): (Doc | undefined)[] {
    const docIn = (source: Image, { collection, key }: WholeEdit): Doc | undefined =>
      source.get(documentsSpace(collection))?.get(key) as Doc | undefined
    const differing = entries.filter((entry) => entry[side] && !equal(entry[side], docIn(image, entry)))
    const variant: Image = new Map(
      differing.length ? [...image].map(([space, values]) => [space, new Map(values)]) : [],
    )
    for (const entry of differing)
      entryOf(variant, documentsSpace(entry.collection), () => new Map()).set(entry.key, entry[side])
    const result = differing.length ? this.migrateData(variant) : migrated
    return entries.map((entry) => entry[side] && (docIn(result, entry) ?? entry[side]))
  }

  private toImage({ state, collections }: Snapshot, old: Image): Image {
    const leaves = new Set<Key>([...this.host.state.keys()])
    const oldLeaves = old.get(STATE)
    const paths = new Map<Key, unknown>()
    const flatten = (branch: Dictionary, parent: string): void => {
      for (const [key, value] of Object.entries(branch)) {
        const path = joinPath(parent, key)
        const isBranchNow = [...leaves].some((leaf) => String(leaf).startsWith(`${path}.`))
        if (isPlain(value) && !leaves.has(path) && (isBranchNow || !oldLeaves?.has(path)))
          flatten(value, path)
        else if (value !== undefined) paths.set(path, value)
      }
    }
    flatten(state, '')
    const image: Image = new Map([[STATE, paths]])
    for (const [name, docs] of Object.entries(collections)) {
      const field = this.host.collections.get(name)?.key ?? keyFieldOf(old.get(documentsSpace(name)))
      image.set(documentsSpace(name), byKey(name, docs, field))
    }
    return image
  }

  private guarded<T>(version: number, work: () => T): T {
    try {
      return work()
    } catch (cause) {
      const outcome = `The data of version ${this.from} is untouched.`
      throw new DepotError(
        'MIGRATION',
        `The migration to version ${version} failed: ${messageOf(cause)}. ${outcome}`,
        { cause },
      )
    }
  }
}

function checked(result: unknown): Snapshot {
  if (isThenable(result)) {
    result.then(undefined, () => undefined)
    throw new Error('it must be synchronous')
  }
  if (isPlain(result) && isPlain(result.state) && isPlain(result.collections))
    return result as unknown as Snapshot
  throw new Error('it must return a snapshot, { state, collections }')
}

/** Throws for what cannot be stored, such as a function. Files stay the same objects, so they are not stored again. */
function storable(snapshot: Snapshot): Snapshot {
  structuredClone(pack(snapshot).attachments)
  return snapshot
}

function byKey(name: string, docs: readonly Dictionary[], field: string): Map<Key, unknown> {
  const result = new Map<Key, unknown>()
  docs.forEach((doc, i) => {
    const key = getOwn(doc, field) as Key
    if (!isKey(key) || result.has(key)) {
      throw new Error(
        `document ${i + 1} of "${name}" ${isKey(key) ? 'repeats a' : 'has no'} key in "${field}"`,
      )
    }
    result.set(key, doc)
  })
  return result
}

/** The key field of a collection that this page does not define, judged by its stored documents. */
function keyFieldOf(docs: ReadonlyMap<Key, unknown> = new Map()): string {
  const entries = [...docs]
  const candidates = ['id', ...Object.keys(entries[0]?.[1] ?? {})]
  return candidates.find((field) => entries.every(([key, doc]) => getOwn(doc, field) === key)) ?? 'id'
}
