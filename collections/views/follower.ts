import { distinct, type Disposable, type Readable } from '../../src/knockout.js'
import type { Feed } from './feed.js'
import type { Result } from './result.js'
import { Signal } from './signal.js'

/** Ties a changing query to Knockout: it keeps the query's result watched for as long as it is itself. */
export class Follower<R extends Result> {
  private result: R | undefined
  private id: string | undefined
  private signal: Signal | undefined
  private readonly pulse: Readable<number>

  constructor(private readonly feed: Feed) {
    this.pulse = feed.watch(
      () => feed.revision,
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

  /** The current result of the query called `id`. */
  resultFor(id: string, create: () => R): R {
    if (!this.result || this.id !== id) {
      const next = create()
      if (this.signal) this.result?.deleteWatcher(this.signal)
      if (this.signal) next.addWatcher(this.signal)
      this.result = next
      this.id = id
    }
    return this.result.refresh()
  }

  /**
   * A computed of `derive` that follows the result. While it is watched, it keeps its value until an open
   * transaction has ended. `inputs` is read even then, or Knockout would drop those dependencies.
   */
  computed<In, Out>(
    inputs: () => In,
    derive: (input: In) => Out,
    same: (a: Out, b: Out) => boolean,
  ): Readable<Out> & Disposable {
    const { stream } = this.feed
    const released = new Signal()
    let last: { value: Out } | undefined
    const computed: Readable<Out> & Disposable = distinct(() => {
      this.pulse()
      const input = inputs()
      if (stream.depth && last && computed.getSubscriptionsCount('change')) {
        released.track()
        stream.notifyLater(released.fire, true)
      } else {
        const value = derive(input)
        if (!last || !same(last.value, value)) last = { value }
      }
      return last.value
    })
    return computed
  }
}
