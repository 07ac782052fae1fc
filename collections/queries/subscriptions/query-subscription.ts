import type { Readable } from '../../../src/knockout.js'
import type { Subscriptions } from './subscriptions.js'
import type { LiveResult } from './live-result.js'
import type { Signal } from '../../../src/signal.js'

/** Ties a changing query to Knockout: it keeps the query's result watched for as long as it is itself. */
export class QuerySubscription<R extends LiveResult> {
  private result: R | undefined
  private id: string | undefined
  private signal: Signal | undefined
  private readonly pulse: Readable<number>

  constructor(subscriptions: Subscriptions) {
    this.pulse = subscriptions.watch(
      () => subscriptions.revision,
      (signal) => {
        this.result?.addWatcher(signal)
        this.signal = signal
        return () => {
          this.result?.deleteWatcher(signal)
          this.signal = undefined
        }
      },
    )
  }

  /** The current result of the query called `id`. The running computed comes to depend on it. */
  resultFor(id: string, create: () => R): R {
    this.pulse()
    if (!this.result || this.id !== id) {
      const next = create()
      if (this.signal) this.result?.deleteWatcher(this.signal)
      if (this.signal) next.addWatcher(this.signal)
      this.result = next
      this.id = id
    }
    return this.result.refresh()
  }
}
