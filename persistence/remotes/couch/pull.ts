import { equal } from '../../../src/data/equal.js'
import { getOwn, isPlain, type Dictionary } from '../../../src/data/objects.js'
import type { PullContext, PulledPage, PullReply } from '../remote.js'
import type { Reply } from '../reply.js'
import { bodyOf, fromCouch, type Database } from './database.js'
import { reportLostEdit, reportLostRemoval } from './losses.js'

const PAGE = 1000
const WITNESSES = 10
const LONG_POLL_MS = 25_000

type Witness = readonly [id: string, rev: string]

interface Checkpoint {
  readonly url: string
  readonly selector?: Dictionary
  /** Opaque: it is sent back as it came. */
  readonly since: unknown
  /** Some of the revisions last seen. A database that lacks one is not the one that was read. */
  readonly witnesses?: readonly Witness[]
  /** What changes when the database is made again, or purged. */
  readonly identity?: { readonly started: unknown; readonly purges: number }
  /** Set between the pages of one pull. */
  readonly hasMore?: boolean
}

interface Changes {
  readonly rows: Dictionary[]
  readonly since: unknown
}

export async function pull(
  database: Database,
  selector: Dictionary | undefined,
  context: PullContext,
): Promise<PulledPage> {
  const known = context.checkpoint as Checkpoint | undefined
  const start = { url: database.http.url().href, since: 0, ...(selector && { selector }) }
  const feed = new Feed(database, context)
  if (!known) return context.edited ? feed.everything(start) : feed.next(start)
  if (known.url !== start.url || !equal(known.selector, selector)) return feed.everything(start)
  if (known.hasMore || !(known.witnesses?.length ?? context.keys?.().length)) return feed.next(known)

  const info = bodyOf(await database.call(undefined, context.signal))
  const identity = {
    started: getOwn(info, 'instance_start_time'),
    purges: countIn(getOwn(info, 'purge_seq')),
  }
  const isSame =
    // A checkpoint without witnesses cannot be checked.
    known.witnesses &&
    (known.identity ? equal(known.identity, identity) : !identity.purges) &&
    // The first pull does not ask who the database is, so the second one checks all that it has brought.
    (await hasWitnesses(
      database,
      [...known.witnesses, ...(known.identity ? [] : cachedRevisions(context))],
      context.signal,
    ))
  return isSame ? feed.next({ ...known, identity }) : feed.everything({ ...start, identity })
}

/** The number that a sequence begins with. The rest differs between the nodes of a cluster. */
function countIn(sequence: unknown): number {
  return parseInt(String(sequence)) || 0
}

function cachedRevisions(context: PullContext): Witness[] {
  return (context.keys?.() ?? []).flatMap((key): Witness[] => {
    const rev = context.cached(key)?._rev
    return typeof rev === 'string' ? [[String(key), rev]] : []
  })
}

async function hasWitnesses(
  database: Database,
  witnesses: readonly Witness[],
  signal: AbortSignal,
): Promise<boolean> {
  for (let start = 0; start < witnesses.length; start += 10 * PAGE) {
    const some = witnesses.slice(start, start + 10 * PAGE)
    const body = Object.fromEntries(some.map(([id, rev]) => [id, [rev]]))
    const reply = await database.call('_revs_diff', signal, { body })
    // A proxy may pass on only some of CouchDB's routes.
    if (reply.status === 404 || reply.status === 405) return true
    const missing = bodyOf(reply)
    if (some.some(([id]) => getOwn(getOwn(missing, id), 'missing'))) return false
  }
  return true
}

class Feed {
  constructor(
    private readonly database: Database,
    private readonly context: PullContext,
  ) {}

  /** All that the server has, in one reply, so that the cache can be made equal to it. */
  async everything(start: Checkpoint): Promise<PullReply> {
    const documents = new Map<unknown, Dictionary>()
    for (let checkpoint = start; ;) {
      const page = await this.next(checkpoint)
      for (const doc of page.documents) documents.set(doc[this.context.keyField], doc)
      for (const key of page.removed ?? []) documents.delete(key)
      const hasMoved = !equal(checkpoint.since, (page.checkpoint as Checkpoint).since)
      checkpoint = page.checkpoint as Checkpoint
      if (!page.more || !hasMoved) return { documents: [...documents.values()], complete: true, checkpoint }
    }
  }

  async next(from: Checkpoint): Promise<PulledPage> {
    const { database, context } = this
    const { selector } = from
    const since = textOf(from.since)
    // A filtered feed is silent about a document that has ceased to match. The whole feed's ids tell of those.
    const all =
      selector && from.since !== 0
        ? await database.call('_changes', context.signal, { query: { since } })
        : undefined
    const query: Dictionary<string> = selector ? { filter: '_selector' } : { limit: String(PAGE) }
    const reply = await database.call('_changes', context.signal, {
      query: { since, include_docs: 'true', conflicts: 'true', ...query },
      body: selector && { selector },
    })
    if (reply.status === 400 && from.since !== 0) return this.everything({ ...from, since: 0, witnesses: [] })

    const changes = changesIn(reply)
    const whole = all ? changesIn(all) : changes
    const documents = new Map<string, Dictionary | undefined>(
      whole.rows.map(({ id }) => [id as string, undefined]),
    )
    for (const row of changes.rows) documents.set(row.id as string, this.documentIn(row, reply))
    for (const doc of documents.values()) if (doc) await reportLostRemoval(database, doc, context)
    const ids = [...documents.keys()].filter((id) => !id.startsWith('_design/'))
    const deleted = new Set([...whole.rows, ...changes.rows].flatMap((row) => (row.deleted ? row.id : [])))
    const more = !selector && changes.rows.length >= PAGE
    return {
      documents: ids.map((id) => documents.get(id)).filter((doc) => doc !== undefined),
      removed: ids.filter((id) => !documents.get(id)),
      absent: selector && ids.filter((id) => !documents.get(id) && !deleted.has(id)),
      isCurrent: !more,
      checkpoint: { ...from, since: whole.since, witnesses: withWitnesses(from, whole), hasMore: more },
      more,
    }
  }

  private documentIn({ id, deleted, doc }: Dictionary, reply: Reply): Dictionary | undefined {
    if (deleted || getOwn(doc, '_deleted') || (id as string).startsWith('_design/')) return undefined
    if (!isPlain(doc)) throw reply.unexpected(`has no document for "${id as string}"`)
    const cached = this.context.cached(id as string)
    reportLostEdit(doc, cached, this.context)
    return fromCouch(doc, this.context, cached)
  }
}

function withWitnesses({ witnesses = [] }: Checkpoint, { rows }: Changes): Checkpoint['witnesses'] {
  const latest = new Map(witnesses)
  for (const { id, changes } of rows.slice(-WITNESSES)) {
    const rev = getOwn(getOwn(changes, '0'), 'rev')
    latest.delete(id as string)
    if (typeof rev === 'string') latest.set(id as string, rev)
  }
  return [...latest].slice(-WITNESSES)
}

function changesIn(reply: Reply): Changes {
  const body = bodyOf(reply)
  if (!isPlain(body) || !Array.isArray(body.results) || body.last_seq === undefined)
    throw reply.unexpected('is not a list of changes')
  const rows = body.results as Dictionary[]
  if (rows.some((row) => typeof getOwn(row, 'id') !== 'string'))
    throw reply.unexpected('has a change without an id')
  return { rows, since: body.last_seq }
}

function textOf(sequence: unknown): string {
  return typeof sequence === 'string' ? sequence : JSON.stringify(sequence)
}

/** Waits on the feed for the ids of changes. Pulls bring the documents, so that there is one way in. */
export async function follow(database: Database, signal: AbortSignal, onNews: () => void): Promise<void> {
  let { since } = changesIn(await database.call('_changes', signal, { query: { since: 'now', limit: '1' } }))
  onNews()
  for (;;) {
    const query = { feed: 'longpoll', since: textOf(since), timeout: String(LONG_POLL_MS) }
    const changes = changesIn(await database.call('_changes', signal, { query, patience: LONG_POLL_MS }))
    since = changes.since
    if (changes.rows.length) onNews()
  }
}
