import { DepotError } from '../../src/errors.js'
import { Timer } from '../page/timer.js'
import type { Dexie } from './dexie.js'
import { unavailable } from './errors.js'
import { factoryFor, openDatabase, type DatabaseOptions } from './open.js'

/** The waits between the first attempts. The process of a browser that has just quit may still hold the files. */
const PATIENT_WAITS = [100, 200, 400, 800, 1500]
/** How long an attempt may go unanswered before another is made beside it, and how many are made at the start. */
const SILENCE_MS = 2500
const PATIENT_SILENCES = 2
/** How long another connection may hold up an upgrade. */
const BLOCKED_MS = 2000

export interface OpenerListener {
  /** Also told of an attempt that succeeds after it has been given up on. */
  onOpen(db: Dexie): void
  onDataLoss(reason: string): void
}

/** Opens a database, through failures and silence. It is patient the first time, when the app is waiting. */
export class Opener {
  private waits = [...PATIENT_WAITS]
  private silences = PATIENT_SILENCES
  private readonly timer = new Timer()
  private waiter: { resolve(): void; reject(error: unknown): void } | undefined
  /** Set while an attempt is blocked. Any other would only queue up behind it. */
  private blocked: DepotError | undefined
  /** The version that ended the last connection. Only the next attempt can rely on it. */
  private raisedTo = 0

  constructor(
    private readonly options: DatabaseOptions,
    private readonly listener: OpenerListener,
  ) {}

  /** Resolves after `onOpen`. One call at a time. */
  open(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.blocked) throw this.blocked
      const factory = factoryFor(this.options.name)
      this.waiter = { resolve, reject }
      this.attempt(factory)
    })
  }

  /** Stops waiting, and rejects the call. */
  giveUp(error: unknown): void {
    this.finish()?.reject(error)
  }

  private attempt(factory: IDBFactory): void {
    const { waiter, listener, raisedTo } = this
    const { name } = this.options
    this.raisedTo = 0
    const again = (): void => this.attempt(factory)
    this.timer.set(SILENCE_MS, () => {
      this.silences--
      if (this.silences > 0) again()
      else this.giveUp(unavailable(name, new Error('the browser does not answer')))
    })
    const onBlocked = (): void =>
      this.timer.set(BLOCKED_MS, () => {
        const message = `Opening "${name}" is blocked by another connection. Close the app's other tabs.`
        this.blocked = new DepotError('BLOCKED', message)
        this.giveUp(this.blocked)
      })
    openDatabase(factory, this.options, raisedTo, {
      onBlocked,
      onVersionChange: (version) => {
        this.raisedTo = version ?? 0
      },
      onDataLoss: (reason) => listener.onDataLoss(reason),
    }).then(
      (db) => {
        this.blocked = undefined
        listener.onOpen(db)
        this.finish()?.resolve()
      },
      (error: DepotError) => {
        this.blocked = undefined
        if (this.waiter !== waiter) return
        const wait = error.code === 'UNAVAILABLE' ? this.waits.shift() : undefined
        if (wait === undefined) this.giveUp(error)
        else this.timer.set(wait, again)
      },
    )
  }

  private finish(): Opener['waiter'] {
    const { waiter } = this
    this.waiter = undefined
    this.waits = []
    this.timer.cancel()
    return waiter
  }
}
