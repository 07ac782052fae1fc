import { equal } from '../../src/data/equal.js'
import { entryOf, getOwn, isPlain, isThenable, joinPath, type Dictionary } from '../../src/data/objects.js'
import { DepotError, messageOf } from '../../src/errors.js'
import { copy } from '../../src/state/copy.js'
import type { PluginHost } from '../../src/store/plugin.js'
import type { Snapshot } from '../../src/store/types.js'
import { addressOf, isKey, type Doc, type Key } from '../../src/stream/commit.js'
import { pack } from '../format/pack.js'
import {
  BASES,
  CASCADED,
  CHECKPOINTS,
  collectionOf,
  documentsSpace,
  FAILURES,
  isData,
  OUTBOX,
  PREVIEWS,
  STATE,
  type Image,
  type Space,
} from '../format/spaces.js'
import { differenceOf, type OutboxEntry, type WholeEdit } from './outbox-entry.js'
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
      const isAnswer = space === CHECKPOINTS || space === PREVIEWS || /^(pages|acknowledged):/.test(space)
      if (!isData(space) && !isAnswer) migrated.set(space, values)
    }
    this.migrateEdits(image, migrated)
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

  /** Each edit stays the edit that it was, in its place, with both of its sides migrated. */
  private migrateEdits(image: Image, migrated: Image): void {
    const outbox = new Outbox(new Spaces(image))
    const queued = outbox.wholeEdits()
    const listed = [FAILURES, CASCADED].map(
      (space) => [space, [...outbox.spaces.read<WholeEdit>(space).values()]] as const,
    )
    const versions = this.migrateVersions(image, migrated, [
      ...queued,
      ...listed.flatMap(([, edits]) => edits),
    ])
    const sidesOf = ({ before, after }: WholeEdit): Pick<WholeEdit, 'before' | 'after'> => ({
      before: before && versions.get(before),
      after: after && versions.get(after),
    })
    const entries = new Map<Key, OutboxEntry>()
    const bases = new Map<Key, Doc>()
    for (const edit of queued) {
      const entry = outbox.get(edit.id) as OutboxEntry
      const { before, after } = sidesOf(edit)
      const sentValue = outbox.mayHaveArrived(entry) && (entry.sentValue ?? entry.value)
      entries.set(entry.id, {
        ...entry,
        ...differenceOf(before, after, this.host.collections.get(entry.collection)?.lists),
        ...(sentValue && { sentValue }),
      })
      if (before && outbox.entriesFor(entry.collection, entry.key)[0] === entry)
        bases.set(addressOf(entry.collection, entry.key), before)
    }
    migrated.set(OUTBOX, entries).set(BASES, bases)
    for (const [space, edits] of listed)
      migrated.set(space, new Map(edits.map((edit) => [edit.id, { ...edit, ...sidesOf(edit) }])))
  }

  /**
   * A migration knows only snapshots, so an old version of a document is migrated by putting it into one. Each
   * snapshot takes one version of every document, so there are as many as one document has versions.
   */
  private migrateVersions(image: Image, migrated: Image, edits: readonly WholeEdit[]): Map<Doc, Doc> {
    const results = new Map<Doc, Doc>()
    const rounds: { space: Space; key: Key; doc: Doc }[][] = []
    const counts = new Map<string, number>()
    const take = (from: Image, space: Space, key: Key, doc: Doc): unknown =>
      results.set(doc, (from.get(space)?.get(key) as Doc | undefined) ?? doc)
    for (const { collection, key, before, after } of edits) {
      const space = documentsSpace(collection)
      for (const doc of [before, after]) {
        if (!doc || results.has(doc)) continue
        take(migrated, space, key, doc)
        if (equal(doc, image.get(space)?.get(key))) continue
        const round = counts.get(addressOf(space, key)) ?? 0
        counts.set(addressOf(space, key), round + 1)
        rounds[round] ??= []
        rounds[round].push({ space, key, doc })
      }
    }
    for (const round of rounds) {
      const variant: Image = new Map([...image].map(([space, values]) => [space, new Map(values)]))
      for (const { space, key, doc } of round) entryOf(variant, space, () => new Map()).set(key, doc)
      const result = this.migrateData(variant)
      for (const { space, key, doc } of round) take(result, space, key, doc)
    }
    return results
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
