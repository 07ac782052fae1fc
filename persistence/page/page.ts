import type { Disposable } from '../../src/knockout.js'
import { Timer } from './timer.js'

/** A page whose timers still run this long after it said goodbye has not gone after all. */
const STILL_HERE_MS = 1000

export interface PageListener {
  /** The page is out of sight. A phone may end it from now on, without another word. */
  onHide(): void
  /** The page is being unloaded, frozen, or put into the back/forward cache. No more tasks may run. */
  onLeave(): void
  onReturn(): void
}

/** The browser's page lifecycle. Where there is no page, nothing ever happens. */
export class Page implements Disposable {
  /** Aborted on leaving, and new on return. */
  private visit = new AbortController()
  private readonly listening = new AbortController()
  private readonly stillHere = new Timer()
  private isAsking = false

  constructor(private readonly listener: PageListener) {
    if (!('document' in globalThis)) return
    const options = { signal: this.listening.signal }
    // Capturing puts this ahead of Dexie's own listener.
    addEventListener('pagehide', () => this.leave(), { ...options, capture: true })
    addEventListener('pageshow', () => this.return(), options)
    document.addEventListener('freeze', () => this.leave(), options)
    document.addEventListener('resume', () => this.return(), options)
    document.addEventListener('visibilitychange', () => document.hidden && listener.onHide(), options)
  }

  get isAway(): boolean {
    return this.visit.signal.aborted
  }

  /** Aborted when the page next leaves. */
  get signal(): AbortSignal {
    return this.visit.signal
  }

  /** Makes the browser ask the user before leaving. Any such listener slows going back, so it is added only then. */
  askBeforeLeaving(shouldAsk: boolean): void {
    if (!('document' in globalThis) || shouldAsk === this.isAsking) return
    this.isAsking = shouldAsk
    if (shouldAsk) addEventListener('beforeunload', this.ask, { signal: this.listening.signal })
    else removeEventListener('beforeunload', this.ask)
  }

  dispose(): void {
    this.listening.abort()
    this.stillHere.cancel()
  }

  private readonly ask = (event: Event): void => event.preventDefault()

  private leave(): void {
    this.stillHere.set(STILL_HERE_MS, () => this.return())
    if (this.isAway) return
    this.visit.abort()
    this.listener.onLeave()
  }

  private return(): void {
    if (!this.isAway) return
    this.stillHere.cancel()
    this.visit = new AbortController()
    this.listener.onReturn()
  }
}
