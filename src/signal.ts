import { createSubscribable, dependOn, type Disposable } from './knockout.js'

/** A dependency without a value. Unlike an observable it is never deferred, so a read after `fire` is fresh. */
export class Signal {
  private readonly source = createSubscribable()

  track(): void {
    dependOn(this.source)
  }

  subscribe(listener: () => void): Disposable {
    return this.source.subscribe(listener)
  }

  readonly fire = (): void => this.source.notifySubscribers()
}
