import { equal } from '../../../src/data/equal.js'
import { DepotError } from '../../../src/errors.js'
import type { Key } from '../../../src/stream/commit.js'
import { CHECKPOINTS, documentsSpace } from '../../format/spaces.js'
import { BUILT_IN, type PulledPage, type Remote } from '../../remotes/remote.js'
import { isOnDemand, pinnedSpace } from '../cache/acknowledged.js'
import { pullContextFor, pulledKeys, type CheckpointRecord } from '../cache/cache.js'
import { Intake, type Received } from '../cache/intake.js'
import { remoteOf, type Parts } from '../cache/parts.js'
import { Claims, partOf } from './claims.js'

/** The pages of a pull that was cut short longer ago than this are too old to go on from. */
const RESUME_MS = 10 * 60_000
/** After each page, the place is stored only if that takes no more keys than this. */
const MOST_KEYS_PER_PAGE = 1000

export interface PullOptions {
  /** Throws if nothing may be pulled for this user. */
  readonly checkUser: () => void
  /** Whether this page has not pulled the collection before, and so may go on where another page stopped. */
  readonly isFirst: boolean
  readonly onPage: (page: PulledPage) => void
}

/** One pull of one collection, through all its pages. */
export class Pull {
  private readonly intake: Intake
  private readonly remote: Remote
  private part: string
  private checkpoint: unknown
  private cursor: unknown
  /** The cached documents that no page has had yet. Made on first use. */
  private missing: Set<Key> | undefined
  private wasEdited = false

  constructor(
    private readonly parts: Parts,
    private readonly collection: string,
    private readonly options: PullOptions,
  ) {
    this.intake = new Intake(parts, collection)
    this.remote = remoteOf(parts, collection)
    this.part = partOf(this.remote)
    this.checkpoint = this.record?.value
    const resume = this.record?.resume
    const isOwn = options.isFirst || resume?.tab === parts.storage.tab
    if (!isOwn || resume?.part !== this.part || Math.abs(Date.now() - resume.at) > RESUME_MS) return
    this.cursor = structuredClone(resume.cursor)
    this.missing = new Set(resume.missing)
    this.intake.isHeld = resume.isHeld
  }

  /** Resolves to whether everything was taken in. If not, the checkpoint stays, and a later pull gets the rest. */
  async run(signal: AbortSignal): Promise<boolean> {
    const { host, storage } = this.parts
    const { collection } = this
    const { written } = this.intake
    const space = documentsSpace(collection)
    const subscriptions = [
      host.store.on('commit', ({ changes }) => {
        for (const change of changes)
          if ('key' in change && change.collection === collection) written.add(change.key)
      }),
      storage.onOps((ops) => ops.forEach((op) => op.space === space && written.add(op.key))),
    ]
    try {
      await this.readPages(signal)
      return !this.intake.isHeld
    } catch (error) {
      // A page that has been turned down, or cannot be read, would be so again.
      const { code, status = 500 } = error instanceof DepotError ? error : ({} as Partial<DepotError>)
      if (code === 'BAD_REPLY' || (code === 'SERVER' && status < 500 && status !== 408 && status !== 429))
        this.cursor = undefined
      if (!signal.aborted) this.keepPlace()
      throw error
    } finally {
      for (const subscription of subscriptions) subscription.dispose()
    }
  }

  private get record(): CheckpointRecord | undefined {
    return this.parts.storage.read<CheckpointRecord>(CHECKPOINTS).get(this.collection)
  }

  private async readPages(signal: AbortSignal): Promise<void> {
    const { parts, collection, intake, options } = this
    let hasAskedAgain = false
    for (let more = true; more;) {
      options.checkUser()
      intake.written.clear()
      const queuedAtStart = intake.queued()
      const hadCheckpoint = !!this.record
      const claims = new Claims(parts, collection, this.part)
      const page = await this.ask(signal, claims)
      options.checkUser()
      // A reply to an earlier query is not shown. It is asked again once, as a query may differ each time.
      if (partOf(this.remote) !== this.part && !hasAskedAgain) {
        hasAskedAgain = true
        this.part = partOf(this.remote)
        this.cursor = undefined
        this.missing = undefined
        continue
      }
      const received = await intake.check(page)
      await claims.askTabs()
      await parts.storage.update(() => {
        if (signal.aborted) return
        for (const { id, key } of queuedAtStart) if (!parts.storage.outbox.get(id)) intake.written.add(key)
        // Documents expired meanwhile, and only a pull from the very start brings them back.
        intake.isHeld ||= hadCheckpoint && !this.record
        this.take(page, received, claims)
      })
      signal.throwIfAborted()
      options.onPage(page)
      more = page.cursor !== undefined || (!!page.more && !equal(page.checkpoint, this.checkpoint))
      if (page.cursor === undefined) this.checkpoint = page.checkpoint
    }
  }

  private ask(signal: AbortSignal, claims: Claims): Promise<PulledPage> {
    const { remote, cursor } = this
    const given = pullContextFor(this.parts, this.collection, signal, this.checkpoint)
    const context = claims.areNoted ? { ...given, edited: true } : given
    const pages = remote[BUILT_IN]?.pages
    if (pages?.whole !== remote.pull) return remote.pull(context)
    return pages.page({ ...context, cursor, missing: () => this.missingKeys() })
  }

  private missingKeys(): Set<Key> {
    this.missing ??= new Set(pulledKeys(this.parts, this.collection))
    return this.missing
  }

  private take(page: PulledPage, received: Received, claims: Claims): void {
    const { parts, collection, intake } = this
    const listed = [...received.keys()].filter((key) => received.get(key))
    const missing = page.complete || page.cursor !== undefined ? this.missingKeys() : new Set<Key>()
    for (const key of received.keys()) missing.delete(key)
    // An edit may have moved a document to a page that has been read.
    for (const key of intake.written) if (missing.delete(key)) intake.isHeld = true
    this.wasEdited ||= intake.written.size > 0
    claims.add(listed)
    const leaving = [...(page.complete ? missing : []), ...(page.absent ?? [])]
    for (const key of page.absent ?? []) received.delete(key)
    const released = page.complete || leaving.length ? claims.release(leaving) : []
    for (const key of released) received.set(key, undefined)
    const isPart = !!this.part || isOnDemand(parts, collection)
    if (isOnDemand(parts, collection)) this.pin(received)
    const hasChanged = intake.take(received, new Set(isPart ? released : []))
    parts.storage.renew(collection, () => (page.isCurrent ? pulledKeys(parts, collection) : listed))
    this.cursor = page.cursor
    if (page.cursor === undefined) this.finish(page)
    else if (hasChanged && missing.size <= MOST_KEYS_PER_PAGE) this.keepPlace()
  }

  /** In a table that is loaded on demand, only the documents of the part are the pull's, and they are never evicted. */
  private pin(received: Received): void {
    const space = pinnedSpace(this.collection)
    const pinned = this.parts.storage.read(space)
    const changed = [...received].filter(([key, doc]) => pinned.has(key) !== !!doc)
    this.parts.storage.write(changed.map(([key, doc]) => ({ space, key, after: doc && true })))
  }

  private keepPlace(): void {
    const { record, cursor, part, parts } = this
    const resume =
      cursor === undefined
        ? undefined
        : {
            cursor,
            part,
            missing: [...this.missingKeys()],
            isHeld: this.intake.isHeld,
            at: Date.now(),
            tab: parts.storage.tab,
          }
    if (resume ?? record?.resume) this.keep({ ...record, resume })
  }

  private finish({ checkpoint, complete }: PulledPage): void {
    const { record } = this
    let next = record?.resume ? { ...record, resume: undefined } : record
    if (!this.intake.isHeld)
      next =
        checkpoint === undefined ? undefined : { value: checkpoint, ...(this.wasEdited && { edited: true }) }
    // The cache may be of another part by now than the one that the old checkpoint vouches for.
    else if (complete && record) next = { edited: true }
    this.missing = undefined
    this.wasEdited = false
    if (!equal(next, record)) this.keep(next)
  }

  private keep(record: CheckpointRecord | undefined): void {
    this.parts.storage.write([{ space: CHECKPOINTS, key: this.collection, after: structuredClone(record) }])
  }
}
