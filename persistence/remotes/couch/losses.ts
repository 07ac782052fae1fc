import { editsBetween, withEdits, type Edit } from '../../../src/data/edits.js'
import { equal } from '../../../src/data/equal.js'
import { ORDER } from '../../../src/data/item-paths.js'
import { getAt, type Dictionary } from '../../../src/data/objects.js'
import type { Key } from '../../../src/stream/commit.js'
import { NOTES, type RemoteContext, type RemoteEdit } from '../remote.js'
import { bodyOf, fromCouch, type Database } from './database.js'

// Replication may put a revision that CouchDB has taken behind another replica's. Notes tell which revisions are ours.

interface Written {
  readonly rev: string
  /** What our edits since the last foreign revision have changed. An insert and a removal have none. */
  readonly paths?: readonly (readonly string[])[]
  readonly isRemoval?: true
}

const writtenOf = (key: Key, context: RemoteContext): Written | undefined =>
  context[NOTES]?.get(`rev ${key}`) as Written | undefined

export function noteWritten({ key, before, after }: RemoteEdit, rev: string, context: RemoteContext): void {
  const last = writtenOf(key, context)
  const earlier = last?.rev === before?._rev ? last?.paths : []
  const own =
    before &&
    after &&
    editsBetween(before, after, context.lists).flatMap(([path]) => (path.includes(ORDER) ? [] : [path]))
  const paths = own &&
    earlier && [...earlier.filter((path) => !own.some((other) => equal(path, other))), ...own]
  context[NOTES]?.set(`rev ${key}`, { rev, ...(paths && { paths }), ...(!after && { isRemoval: true }) })
}

/** Lists an edit of ours whose revision has lost. A retry makes only that edit, on the winner. */
export function reportLostEdit(raw: Dictionary, ours: Dictionary | undefined, context: RemoteContext): void {
  const key = raw._id as string
  const written = raw._conflicts ? writtenOf(key, context) : undefined
  if (!ours || !written || !(raw._conflicts as unknown[]).includes(written.rev)) return
  const before = fromCouch(raw, context, ours)
  const edited = written.paths
    ? withEdits(
        before,
        written.paths.map((path): Edit => [path, getAt(ours, path)]),
      )
    : { ...before, ...ours }
  const after = { ...edited, _rev: raw._rev }
  if (!equal(before, after)) report(written, { key, before, after }, context)
  else context[NOTES]?.set(`rev ${key}`, undefined)
}

/** Lists a removal of ours whose document is back, unless somebody has made it again after that removal. */
export async function reportLostRemoval(
  database: Database,
  doc: Dictionary,
  context: RemoteContext,
): Promise<void> {
  const key = doc[context.keyField] as string
  const written = writtenOf(key, context)
  if (!written?.isRemoval) return
  const reply = await database.call(key, context.signal, { query: { revs: 'true' } })
  if (reply.status === 404) return
  const history = getAt(bodyOf(reply), ['_revisions', 'ids']) as string[] | undefined
  if (history?.includes(written.rev.replace(/^\d+-/, ''))) context[NOTES]?.set(`rev ${key}`, undefined)
  else report(written, { key, before: doc, after: undefined }, context)
}

function report(
  { rev }: Written,
  edit: Pick<RemoteEdit, 'key' | 'before' | 'after'>,
  context: RemoteContext,
): void {
  context[NOTES]?.set(`rev ${edit.key}`, undefined)
  context.reportLost?.(
    { id: `${edit.key}@${rev}`, ...edit },
    `"${edit.key}" was also edited on another replica, and CouchDB chose that version.`,
  )
}
