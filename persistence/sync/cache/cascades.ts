// A removal's `onDelete` changes other documents ahead of it. They are remembered until the server has taken that
// removal, so that a refusal can give them back.
import { editsBetween } from '../../../src/data/edits.js'
import { entryOf } from '../../../src/data/objects.js'
import { randomId } from '../../../src/data/random-id.js'
import { keysAt } from '../../../src/keys/former-keys.js'
import {
  addressOf,
  isOwn,
  type Change,
  type Commit,
  type DocumentChange,
} from '../../../src/stream/commit.js'
import { CASCADED } from '../../format/spaces.js'
import type { OutboxEntry, WholeEdit } from '../../replica/outbox-entry.js'
import { isSynced, referencesOf, type Parts } from './parts.js'

/** The edit that takes back what `onDelete` did. `cause` is the id of the removal, or of another such record. */
interface Cascaded extends WholeEdit {
  readonly cause: string
}

type Link = Pick<OutboxEntry, 'id' | 'cause' | 'byServer'>

const linksByCommit = new WeakMap<Commit, Map<Change, Link>>()

/** The id that a change has in the outbox, and the removal later in its commit that a relation says it follows from. */
export function linkOf(parts: Parts, commit: Commit, change: DocumentChange): Link {
  return entryOf(linksByCommit, commit, () => linksIn(parts, commit)).get(change) ?? { id: randomId() }
}

function linksIn(parts: Parts, { changes }: Commit): Map<Change, Link> {
  const links = new Map<Change, Link>()
  const removals = new Map<string, string>()
  for (const change of [...changes].reverse()) {
    if (!('key' in change) || !change.before || (change.after && !removals.size)) continue
    const { collection, key, before, after } = change
    const link: { -readonly [Name in keyof Link]: Link[Name] } = { id: randomId() }
    for (const { path, target, onDelete, byServer } of removals.size ? referencesOf(parts, collection) : []) {
      if (onDelete !== (after ? 'unset' : 'cascade')) continue
      const lost = keysAt(before, path).filter((each) => !keysAt(after, path).includes(each))
      const cause = lost.map((each) => removals.get(addressOf(target, each))).find(Boolean)
      if (!cause || link.byServer) continue
      link.cause = cause
      // An update that does more than lose the key has to be sent.
      const isAll = !after || (lost.length === 1 && editsBetween(before, after).length === 1)
      if (byServer && isAll && isSynced(parts, target)) link.byServer = true
    }
    links.set(change, link)
    if (!after && (link.cause ?? isSynced(parts, collection)))
      removals.set(addressOf(collection, key), link.id)
  }
  return links
}

export function rememberCascaded(
  { storage }: Parts,
  { id, collection, key, before, after }: WholeEdit,
  cause: string,
): void {
  const record: Cascaded = { id, collection, key, before: after, after: before, cause }
  storage.write([{ space: CASCADED, key: id, after: record }])
}

/** What `onDelete` does to a collection that is not synced is done at once. */
export function rememberUnsynced(parts: Parts, commit: Commit): void {
  if (commit.changes.length < 2 || !isOwn(commit.origin)) return
  for (const change of commit.changes) {
    if (
      !('key' in change) ||
      !change.before ||
      isSynced(parts, change.collection) ||
      !parts.storage.holds(change.collection)
    )
      continue
    const { id, cause } = linkOf(parts, commit, change)
    if (cause) rememberCascaded(parts, { ...change, id }, cause)
  }
}

/** Forgets what went ahead of the removals that have left the outbox. Returns what went ahead of `id`, parents first. */
export function takeCascaded({ storage }: Parts, id: string): WholeEdit[] {
  const records = storage.read<Cascaded>(CASCADED)
  const rootOf = ({ cause }: Cascaded): string => {
    let root = cause
    for (let record = records.get(root); record; record = records.get(root)) root = record.cause
    return root
  }
  const ended = [...records.values()].filter((record) => !storage.outbox.get(rootOf(record)))
  const own = ended.filter((record) => rootOf(record) === id).reverse()
  if (ended.length)
    storage.write(ended.map((record) => ({ space: CASCADED, key: record.id, after: undefined })))
  return own
}
