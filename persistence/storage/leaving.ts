import type { Connection } from '../database/connection.js'
import type { Label } from '../format/records.js'
import { filesIn } from '../format/values.js'
import type { Keyring } from '../log/keyring.js'
import type { Log } from '../log/log.js'
import { park } from '../log/parking.js'
import type { Channel } from '../page/channel.js'
import type { Page } from '../page/page.js'
import { Timer } from '../page/timer.js'
import type { Replica } from '../replica/replica.js'
import type { Lifecycle } from './lifecycle.js'
import type { Requests } from './requests.js'

export interface LeavingParts {
  readonly connection: Connection
  readonly replica: Replica
  readonly log: Log
  readonly keyring: Keyring
  readonly lifecycle: Lifecycle
  readonly requests: Requests
  readonly page: Page
  readonly channel: Channel
}

/** Parks the unsaved commits of a page that may be about to end. */
export class Leaving {
  /** Set from when the page is hidden until the next task, for the writes of the app's own listeners. */
  readonly justHidden = new Timer()
  private lastParked = 0
  private wasBehind = false

  constructor(private readonly parts: LeavingParts) {}

  /** Whether leaving now would lose something. A file cannot be read, and so encrypted, at once. */
  get wouldLose(): boolean {
    const { replica, lifecycle, keyring } = this.parts
    if (!replica.hasUnsaved) return false
    if (!lifecycle.is('open') || !this.label()) return true
    return keyring.isEncrypting && replica.unsaved.some(({ changes }) => changes.some(addsFile))
  }

  /** Whether it holds edits that it has no key to store. That is always worth asking about. */
  get isLockedOut(): boolean {
    const { replica, lifecycle, keyring } = this.parts
    // Asking takes a look at localStorage, so it is done once for each save.
    if (lifecycle.is('failing') || replica.unsaved.length === 1) this.wasBehind = keyring.isBehind
    return this.wasBehind && replica.unsaved.some(({ isOwn }) => isOwn)
  }

  hide(): void {
    this.justHidden.set(0, () => undefined)
    this.park()
  }

  leave(): void {
    const { channel, connection, replica } = this.parts
    channel.stopListening()
    connection.abortTransactions()
    this.park()
    if (replica.unsaved.length) channel.tell('parked')
  }

  noteWrite(): void {
    if (this.parts.page.isAway || this.justHidden.isSet) queueMicrotask(() => this.park())
  }

  private park(): void {
    const { connection, replica, log, requests, page, channel } = this.parts
    const commits = replica.unsaved.filter(({ tab }) => tab === replica.tab)
    const last = commits.at(-1)?.number ?? 0
    const label = this.label()
    if (!label || last <= this.lastParked) return
    this.lastParked = last
    park(connection, commits, label, log.codecFor(label))
    requests.parked.ask()
    if (page.isAway) channel.tell('parked')
  }

  /** The database that commits are parked for, as it will be after any `clear()` that is under way. */
  private label(): Label | undefined {
    const { log, keyring, requests, lifecycle } = this.parts
    const head = log.position?.head
    const key = (requests.clear ? undefined : head?.key) ?? keyring.lasting
    if (!head || (keyring.isEncrypting && !key) || lifecycle.is('outdated')) return undefined
    // Plain text, or an old key, must not get into a database that has been given a new one.
    if (keyring.isBehind) return undefined
    return { ...head, key, cleared: requests.clear ?? head.cleared }
  }
}

function addsFile({ before, after }: { before: unknown; after: unknown }): boolean {
  const had = filesIn(before)
  return [...filesIn(after)].some((file) => !had.has(file))
}
