import { randomId } from '../../src/data/random-id.js'
import type { Salvaged } from '../log/rewrite.js'
import { Reminder } from '../page/reminder.js'

/** Something that a save is asked to do. Asking again while one is doing it asks the next. */
class Request {
  private asked: number
  private done = 0

  constructor(isOpen = false) {
    this.asked = Number(isOpen)
  }

  get isOpen(): boolean {
    return this.asked > this.done
  }

  ask(): void {
    this.asked++
  }

  /** If it is open: the function to call when it has been done. */
  take(): (() => void) | undefined {
    const { asked } = this
    if (!this.isOpen) return undefined
    return () => {
      this.done = Math.max(this.done, asked)
    }
  }
}

/** What the next save is to do besides following the log and appending to it. */
export class Requests {
  /** Memory holds what the log does not, so the disk is to be replaced with it. */
  readonly snapshot = new Request()
  /** A tab may have parked commits. */
  readonly parked = new Request(true)
  readonly firstSave = new Request(true)
  /** The token of a `clear()` that is not on disk yet. */
  clear: string | undefined
  salvage: ((result: Salvaged) => void) | undefined
  /** Lets a later page finish a `clear()` that this one could not. */
  private readonly unfinishedClear: Reminder

  constructor(database: string) {
    this.unfinishedClear = new Reminder(database, 'clear')
    this.clear = this.unfinishedClear.get()
  }

  /** Returns whether the database will be cleared before it is next read, whatever happens to this page. */
  askToClear(): boolean {
    this.clear = randomId()
    this.snapshot.ask()
    this.parked.ask()
    return this.unfinishedClear.set(this.clear)
  }

  finishClear(token: string): void {
    if (this.clear === token) this.clear = undefined
    if (this.unfinishedClear.get() === token) this.unfinishedClear.set(undefined)
  }

  /** A tab that has loaded may hold documents that the disk has lost, so it writes its memory back. */
  finishSalvage(result: Salvaged, isLoaded: boolean): void {
    if (isLoaded) this.snapshot.ask()
    this.salvage?.(result)
    this.salvage = undefined
  }
}
