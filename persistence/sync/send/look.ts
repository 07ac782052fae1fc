// Finds out what has become of an edit whose outcome is unknown, before it is sent again.
import { equal } from '../../../src/data/equal.js'
import { isGeneratedKey } from '../../../src/data/generated-keys.js'
import { getAt, isPlain, type Dictionary } from '../../../src/data/objects.js'
import type { Doc, Key } from '../../../src/stream/commit.js'
import { sleep } from '../../page/timer.js'
import { isSameValue, likenessOf } from '../../remotes/echo.js'
import { matchItems, newItemKeys } from '../../remotes/match-items.js'
import { BUILT_IN, type Found, type PullContext, type Remote } from '../../remotes/remote.js'
import { keyIn } from '../../remotes/types.js'
import { putOf, type OutboxEntry } from '../../replica/outbox-entry.js'
import { pullContextFor, typesOf, writeCache } from '../cache/cache.js'
import { hasServerKeys, keysOf, listsOf, remoteOf, type Parts } from '../cache/parts.js'
import { searchTable } from '../on-demand/search.js'
import { acknowledge, refuse, type Answer } from './answers.js'
import { entriesReferringTo } from './replace-key.js'
import { settledAt } from './tries.js'

const LOOK_EVERY_MS = 1000

/** An update or a removal can simply be sent again, unless it has been undone since. */
export function needsLook(parts: Parts, entry: OutboxEntry): boolean {
  if (entry.isStored || entry.mayExist) return true
  if (entry.mayArriveUntil === undefined) return false
  const remote = remoteOf(parts, entry.collection)
  if (entry.command || (entry.edits && newItemsOf(parts, entry).length)) return !remote.idempotent
  // Under a key that the app has chosen, a remote of its own cannot store a document twice.
  const mayRepeat = !!remote[BUILT_IN] || isGeneratedKey(entry.key) || hasServerKeys(parts, entry.collection)
  return !!undoOf(parts, entry) || (!!entry.value && !remote.idempotent && mayRepeat)
}

function newItemsOf(parts: Parts, entry: OutboxEntry): Key[] {
  const lists = listsOf(parts, entry.collection)
  return lists ? newItemKeys(parts.storage.outbox.whole(entry), lists) : []
}

function undoOf({ storage }: Parts, { id, collection, key }: OutboxEntry): OutboxEntry | undefined {
  const next = storage.outbox.entriesFor(collection, key).at(1)
  return next?.undoes === id ? next : undefined
}

/** Looks for some entries of one collection, until they are found or can no longer be on their way. */
export async function lookFor(
  parts: Parts,
  entries: readonly OutboxEntry[],
  signal: AbortSignal,
): Promise<Answer[]> {
  const until = entries.reduce((latest, entry) => Math.max(latest, settledAt(parts, entry)), 0)
  for (;;) {
    const isLast = Date.now() >= until
    const look = new Look(parts, entries, signal)
    const found: (Answer | undefined)[] = []
    for (const entry of entries) found.push(await look.at(entry))
    if (isLast || found.every(Boolean))
      return entries.map((entry, i) => found[i] ?? (() => noteMissing(parts, entry.id)))
    await sleep(Math.min(LOOK_EVERY_MS, until - Date.now()), signal)
  }
}

interface Listed extends Found {
  readonly byKey: ReadonlyMap<Key, Doc>
}

/** One reading of the server. */
class Look {
  private readonly collection: string
  private readonly remote: Remote
  private readonly context: PullContext
  private list: Promise<Listed> | undefined
  /** The keys that are known not to be new. */
  private readonly taken: Set<Key>

  constructor(
    private readonly parts: Parts,
    private readonly entries: readonly OutboxEntry[],
    signal: AbortSignal,
  ) {
    this.collection = entries[0].collection
    this.remote = remoteOf(parts, this.collection)
    this.context = pullContextFor(parts, this.collection, signal, undefined)
    this.taken = keysOf(parts, this.collection).replacements()
  }

  /** Resolves to nothing if the server does not have the edit. */
  async at(entry: OutboxEntry): Promise<Answer | undefined> {
    const { parts } = this
    if (entry.value && entry.mayExist) return this.atBrought(entry, entry.value)
    if (entry.value) return this.atInsert(entry, entry.sentValue ?? entry.value)
    const doc = await this.read(entry.key)
    const { before, after } = parts.storage.outbox.whole(entry)
    if (entry.command) return doc ? this.atCommand(entry, before as Doc, doc) : undefined
    const added = newItemsOf(parts, entry)
    if (added.length) {
      const { replaced } = matchItems(after, doc ?? {}, this.context.lists, 'ifAlike')
      return doc && added.every((key) => replaced.has(key))
        ? () => acknowledge(parts, entry.id, doc)
        : undefined
    }
    if (doc && (entry.edits ?? []).every(([path]) => equal(getAt(doc, path), getAt(before, path))))
      return undefined
    // It goes again, and its undo after it.
    return () => {
      const undo = undoOf(parts, entry)
      if (undo) parts.storage.write([putOf({ ...undo, undoes: undefined })])
    }
  }

  /** A command has been carried out if the document shows its `change`. Without one, any change may be its doing. */
  private atCommand({ id, edits = [] }: OutboxEntry, before: Doc, doc: Doc): Answer | undefined {
    const { parts } = this
    // The server may well have its own value for a field, such as the time of closing.
    const isDone = edits.some(
      ([path, value]) =>
        isSameValue(value, getAt(doc, path)) && !equal(getAt(before, path), getAt(doc, path)),
    )
    if (isDone) return () => acknowledge(parts, id, doc)
    const paths = edits.length ? edits.map(([path]) => path) : Object.keys(before).map((name) => [name])
    if (paths.every((path) => isSameValue(getAt(before, path), getAt(doc, path)))) return undefined
    const message =
      'This command may have been carried out, since its document has changed. Look at it before you retry. If the server honours Idempotency-Key, set idempotent: true.'
    return () => refuse(parts, id, { message })
  }

  private async atBrought({ id, key }: OutboxEntry, ours: Doc): Promise<Answer | undefined> {
    const { parts, collection } = this
    const theirs = (await this.search()).byKey.get(key)
    if (!theirs) return undefined
    if (likenessOf(ours, theirs, this.context.keyField) !== 'different')
      return () => acknowledge(parts, id, { ...ours, ...theirs })
    const message = `The server has a different document with the key ${JSON.stringify(key)}. Leave the key out of a new item.`
    return () => {
      refuse(parts, id, { message })
      writeCache(parts, collection, key, theirs)
    }
  }

  private async atInsert({ id, key, isStored }: OutboxEntry, sent: Doc): Promise<Answer | undefined> {
    const { parts, collection, remote, taken } = this
    const { keyField } = this.context
    const builtIn = remote[BUILT_IN]
    const own = builtIn?.serverKeys ? undefined : await this.read(key)
    if (own && (isGeneratedKey(key) || likenessOf(sent, own, keyField) !== 'different'))
      return () => acknowledge(parts, id, own)
    // A remote of the app's own does not say whose the keys are.
    if (!isStored && !hasServerKeys(parts, collection) && (builtIn || !isGeneratedKey(key))) return undefined

    const { documents, isAll } = await this.search()
    const isNew = (other: Key): boolean =>
      !taken.has(other) &&
      !isGeneratedKey(other) &&
      !this.context.cached(other) &&
      !parts.storage.outbox.entriesFor(collection, other).length
    const fresh = documents.filter((doc) => isNew(keyIn(doc, keyField)))
    const same = fresh.filter((doc) => likenessOf(sent, doc, keyField) === 'same')
    // A field that one document lacks tells it apart only if the server keeps such a field at all.
    const isKept = (name: string): boolean => documents.some((doc) => Object.hasOwn(doc, name))
    const kept = Object.fromEntries(
      Object.entries(sent).filter(([name]) => name === keyField || isKept(name)),
    )
    const alike = same.length
      ? same
      : fresh.filter(
          (doc) =>
            likenessOf(sent, doc, keyField) === 'lacksFields' && likenessOf(kept, doc, keyField) === 'same',
        )
    if (alike.length === 1 && (same.length || isStored)) {
      taken.add(keyIn(alike[0], keyField))
      return () => acknowledge(parts, id, { ...sent, ...alike[0] })
    }
    if (!alike.length && (isAll || isStored)) return undefined
    const cause =
      isAll || alike.length ? 'it cannot be told from another new document' : 'the list is too long to search'
    const advice =
      'Look at the server before you retry it. If the server honours Idempotency-Key, set idempotent: true'
    return () => refuse(parts, id, { message: `This insert may have been stored, but ${cause}. ${advice}.` })
  }

  private async read(key: Key): Promise<Doc | null | undefined> {
    const builtIn = this.remote[BUILT_IN]
    const doc = builtIn ? await builtIn.read(key, this.context) : await this.readFromList(key)
    return doc && typesOf(this.parts, this.collection)(doc)
  }

  private async readFromList(key: Key): Promise<Dictionary | undefined> {
    const { remote, context } = this
    if (!remote.onDemand) return (await this.search()).byKey.get(key)
    if (isGeneratedKey(key) && hasServerKeys(this.parts, this.collection)) return undefined
    const reply = await remote.query?.(
      { find: { [context.keyField]: key }, sort: [], offset: 0, limit: 1, page: 1 },
      context,
    )
    return reply?.documents.find((doc) => keyIn(doc, context.keyField) === key)
  }

  private search(): Promise<Listed> {
    const inserts = this.entries.flatMap<Doc>(({ value }) => value ?? [])
    const found = (): Promise<Found> => {
      if (this.remote.onDemand) return searchTable(this.parts, this.entries, this.context.signal)
      return this.remote[BUILT_IN]?.search?.(inserts, this.context) ?? this.pullAll()
    }
    this.list ??= found().then(({ documents, isAll }) => {
      // Pages that shift may bring one document twice.
      const typed = documents.filter(isPlain).map(typesOf(this.parts, this.collection))
      const byKey = new Map(typed.map((doc) => [keyIn(doc, this.context.keyField), doc]))
      return { documents: [...byKey.values()], byKey, isAll }
    })
    return this.list
  }

  private async pullAll(): Promise<Found> {
    let documents: Dictionary[] = []
    for (let checkpoint: unknown; ;) {
      const reply = await this.remote.pull({ ...this.context, checkpoint })
      documents = documents.concat(reply.documents)
      if (!reply.more || equal(reply.checkpoint, checkpoint)) return { documents, isAll: true }
      checkpoint = reply.checkpoint
    }
  }
}

/** The server does not have an entry. It is sent again, unless it has been undone, or is known to be stored. */
function noteMissing(parts: Parts, id: string): void {
  const { storage } = parts
  const entry = storage.outbox.get(id)
  if (!entry || entry.isStored) return
  storage.write([putOf({ ...entry, mayArriveUntil: undefined, mayExist: undefined, sentValue: undefined })])
  parts.host.transaction(() => dropUndone(parts, id))
}

function dropUndone(parts: Parts, id: string): void {
  const { outbox } = parts.storage
  const entry = outbox.get(id) as OutboxEntry
  const undo = undoOf(parts, entry)
  if (!undo || (entry.value && entriesReferringTo(parts, entry.collection, entry.key).length)) return
  for (const carried of outbox.causedBy(entry)) if (carried.byServer) dropUndone(parts, carried.id)
  parts.storage.write(outbox.removals([entry, undo]))
}
