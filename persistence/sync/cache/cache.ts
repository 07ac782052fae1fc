// The cached documents, as far as they are the server's to change.
import { editsBetween, withEdits, type Edit } from '../../../src/data/edits.js'
import { equal } from '../../../src/data/equal.js'
import { getAt, mapAt } from '../../../src/data/objects.js'
import type { Doc, Key } from '../../../src/stream/commit.js'
import { CHECKPOINTS, FAILURES } from '../../format/spaces.js'
import { NOTES, type Notes, type PullContext, type RemoteContext } from '../../remotes/remote.js'
import { asKey, withTypes } from '../../remotes/types.js'
import { isOnDemand, pinnedSpace } from './acknowledged.js'
import { listFailures } from './failures.js'
import { documentsOf, referencesOf, type Parts } from './parts.js'

export interface CheckpointRecord {
  readonly value?: unknown
  /** Whether the cache has changed by other means than a pull since. */
  readonly edited?: boolean
  /** Where a pull that was cut short goes on. */
  readonly resume?: Resume | undefined
}

export interface Resume {
  readonly cursor: unknown
  readonly part: string
  /** The cached documents that no page has had yet. */
  readonly missing: readonly Key[]
  readonly isHeld: boolean
  readonly at: number
  readonly tab: string
}

export function markEdited({ storage }: Parts, collection: string): void {
  const record = storage.read<CheckpointRecord>(CHECKPOINTS).get(collection)
  if (record && !record.edited)
    storage.write([{ space: CHECKPOINTS, key: collection, after: { ...record, edited: true } }])
}

/** Makes a function that gives a server's documents the collection's types. */
export function typesOf(parts: Parts, collection: string): (doc: Doc) => Doc {
  const { key: keyField, fields } = documentsOf(parts, collection)
  const references = referencesOf(parts, collection)
  return (doc) =>
    references.reduce((result, { path }) => mapAt(result, path, asKey), withTypes(doc, { keyField, fields }))
}

/** A server's document with the local fields of the cached one. */
export function withLocal(doc: Doc, cached: Doc | undefined, local: readonly string[]): Doc {
  if (!cached || !local.length) return doc
  const edits = local.map((name): Edit => [name.split('.'), getAt(cached, name.split('.'))])
  return withEdits(
    doc,
    edits.filter(([, value]) => value !== undefined),
  )
}

/** Those of some edits that touch neither a local field nor one where a queued entry has the last word. */
export function freeEdits(parts: Parts, collection: string, key: Key, edits: readonly Edit[]): Edit[] {
  const local = documentsOf(parts, collection).local.map((name) => name.split('.'))
  const taken = [...local, ...parts.storage.outbox.pathsWritten(collection, key)]
  const overlap = (a: readonly string[], b: readonly string[]): boolean =>
    a.every((part, i) => part === (b[i] ?? part))
  return edits.filter(([path]) => !taken.some((other) => overlap(path, other)))
}

export function writeCache({ host }: Parts, collection: string, key: Key, doc: Doc | undefined): void {
  // Unfrozen, so that the collection checks and copies what the server sent.
  host.apply([{ collection, key, after: doc && { ...doc }, isConfirmation: true }], 'remote')
}

const NOTES_KEPT = 10_000

function notesOf({ storage }: Parts, collection: string, signal: AbortSignal): Notes {
  const space = `remote:${collection}`
  return {
    get: (key) => storage.read(space).get(key),
    set(key, after) {
      const notes = storage.read(space)
      if (signal.aborted || equal(notes.get(key), after)) return
      const [oldest] = notes.size >= NOTES_KEPT && !notes.has(key) ? notes.keys() : []
      storage.write([
        ...(oldest === undefined ? [] : [{ space, key: oldest, after: undefined }]),
        { space, key, after },
      ])
    },
  }
}

export function contextFor(parts: Parts, collection: string, signal: AbortSignal): RemoteContext {
  const documents = documentsOf(parts, collection)
  return {
    keyField: documents.key,
    fields: documents.fields,
    lists: documents.lists,
    signal,
    latest({ key, after }) {
      const cached = documents.get(key)
      return after && cached
        ? withEdits(after, freeEdits(parts, collection, key, editsBetween(after, cached, documents.lists)))
        : after
    },
    [NOTES]: notesOf(parts, collection, signal),
    reportLost(edit, message) {
      if (!signal.aborted && !parts.storage.read(FAILURES).has(edit.id))
        listFailures(parts, [{ ...edit, collection }], { message })
    },
  }
}

export function pullContextFor(
  parts: Parts,
  collection: string,
  signal: AbortSignal,
  checkpoint: unknown,
): PullContext {
  const documents = documentsOf(parts, collection)
  return {
    ...contextFor(parts, collection, signal),
    checkpoint,
    edited: parts.storage.read<CheckpointRecord>(CHECKPOINTS).get(collection)?.edited,
    cached: (key) => documents.get(key),
    keys: () => pulledKeys(parts, collection),
  }
}

/** The keys of the cached documents that came from the server by a pull. */
export function pulledKeys(parts: Parts, collection: string): Key[] {
  if (isOnDemand(parts, collection)) return [...parts.storage.read(pinnedSpace(collection)).keys()]
  const documents = documentsOf(parts, collection)
  const isNew = (key: Key): boolean => !!parts.storage.outbox.entriesFor(collection, key).at(0)?.value
  return documents
    .all()
    .map((doc) => doc[documents.key] as Key)
    .filter((key) => !isNew(key))
}
