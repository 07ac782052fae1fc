import { ko } from '../knockout.js'
import type { Stream } from './stream.js'

type Limit = (notify: () => void) => () => void

/**
 * Makes a computed notify through the stream: once, after the open transaction, and not while it is being
 * evaluated, when Knockout would drop a change that a subscriber makes. A read is current all the while.
 */
export function notifyOnCommit<C extends object>(stream: Stream, computed: C, isUrgent?: boolean): C {
  const method: Limit = (notify) => () => stream.notifyLater(notify, isUrgent)
  const target = computed as { limit?(method: Limit): void; extend(extenders: object): unknown }
  // A deferred computed waits longer still. TKO takes a method only through `limit`, which Knockout minifies.
  if (ko.options.deferUpdates) return computed
  if (target.limit) target.limit(method)
  else target.extend({ rateLimit: { timeout: 0, method } })
  return computed
}
