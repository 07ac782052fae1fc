import { spectate, type Disposable, type Observable } from '../knockout.js'
import { isObject } from './capture.js'

/**
 * Calls `onWrite` once for each write to an observable, at once, also under `deferUpdates` and `rateLimit`.
 * A bare `notifySubscribers()` counts too, where the observable holds something that can change in place.
 */
export function watchWrites(observable: Observable<unknown>, onWrite: () => void): Disposable {
  let notifications: Disposable | undefined
  let expectsNotification = false

  function watchNotifications(): void {
    if (notifications || !isObject(observable.peek())) return
    notifications = observable.subscribe(() => {
      if (expectsNotification) expectsNotification = false
      else onWrite()
    })
  }

  const onSpectate = (): void => {
    watchNotifications()
    expectsNotification = true
    onWrite()
  }
  const writes = spectate(observable, onSpectate)
  watchNotifications()
  return {
    dispose() {
      writes.dispose()
      notifications?.dispose()
    },
  }
}
