import { DepotError } from '../../../src/errors.js'
import { ko } from '../../../src/knockout.js'
import type { Key } from '../../../src/stream/commit.js'
import type { SyncStorage } from '../../storage/sync-storage.js'

/** Holds what keeps every tab from sending. */
export const PAUSES = 'pauses'
/** The key of the pause that holds every tab while another user is logged in. */
const OTHER_USER = 'otherUser'
const USER = 'user'

/** CouchDB locks an account at the fifth refusal in five minutes, and other servers are no stricter. */
const WINDOW_MS = 5 * 60_000
const REFUSALS_ALLOWED = 4
/** The waits after the first refusals. They leave one try for the moment when the user comes back. */
const WAITS_MS = [5000, 30_000]

/** The app's own word. No server has been tried, so there is no account to lock. */
class NobodyLoggedIn extends DepotError {
  constructor() {
    super('SIGNED_OUT', 'Nobody is logged in, so nothing is sent or pulled.')
  }
}

export type User = () => Key | null | undefined

/** Whose data this is, and how often a server may be tried that has signed them out. */
export class Session {
  constructor(
    private readonly storage: SyncStorage,
    private readonly user: User | undefined,
  ) {
    if (user) storage.setUser(() => ko.ignoreDependencies(() => this.idIfOwner()))
  }

  /** The user's id, or the empty text for nobody. Nothing if the database is tied to another user. */
  private idIfOwner(): string | undefined {
    const id = String(this.user?.() ?? '')
    const owner = this.storage.read<{ id: Key }>(USER).get('owner')
    return !owner || String(owner.id) === id ? id : undefined
  }

  /** Ties the database to its first user. Returns why nothing may be sent or pulled, if that is so. */
  objection(): DepotError | undefined {
    const { storage, user } = this
    if (!user) return undefined
    const id = user() ?? ''
    if (!storage.read(USER).has('owner') && id !== '')
      storage.write([{ space: USER, key: 'owner', after: { id } }])
    if (this.idIfOwner() === undefined && id === '') return new NobodyLoggedIn()
    if (!this.isOtherUser && !storage.read(PAUSES).has(OTHER_USER)) return undefined
    return new DepotError(
      'WRONG_USER',
      'This browser holds the data of another user, who must log in again or be logged out.',
    )
  }

  /** Whether somebody other than the database's own user is logged in, as far as this tab knows. */
  get isOtherUser(): boolean {
    return ko.ignoreDependencies(() => this.idIfOwner() === undefined && (this.user?.() ?? '') !== '')
  }

  /**
   * Call it when the app has just said who is logged in. Tabs share their cookies, so a tab that has not heard of a new
   * user must stop too.
   */
  tellTabs(): void {
    const { storage, user, isOtherUser } = this
    if ((user?.() ?? '') !== '' && storage.isRunning && isOtherUser !== storage.read(PAUSES).has(OTHER_USER))
      storage.write([{ space: PAUSES, key: OTHER_USER, after: isOtherUser ? {} : undefined }])
  }

  readonly check = (): void => {
    const objection = this.objection()
    if (objection) throw objection
  }

  get mayTry(): boolean {
    return this.refusals().length < REFUSALS_ALLOWED
  }

  /** Milliseconds until the next try that nobody has asked for. */
  get wait(): number {
    const times = this.refusals()
    if (times.length > WAITS_MS.length)
      return (times.at(-WAITS_MS.length - 1) as number) + WINDOW_MS - Date.now()
    return times.length ? (times.at(-1) as number) + WAITS_MS[times.length - 1] - Date.now() : 0
  }

  noteRefusal(): void {
    this.keep({ times: [...this.refusals(), Date.now()].slice(-REFUSALS_ALLOWED) })
  }

  forgetRefusals(): void {
    if (this.storage.read(PAUSES).has('signedOut')) this.keep(undefined)
  }

  private refusals(): number[] {
    const times = this.storage.read<{ times: number[] }>(PAUSES).get('signedOut')?.times ?? []
    return times.filter((time) => Math.abs(Date.now() - time) < WINDOW_MS)
  }

  private keep(after: object | undefined): void {
    this.storage.write([{ space: PAUSES, key: 'signedOut', after }])
  }
}

/** Whether a server has turned the user away. Such a try is not repeated at the usual pace. */
export function isLapsed(error: DepotError | null | undefined): boolean {
  return error?.code === 'SIGNED_OUT' && !(error instanceof NobodyLoggedIn)
}
