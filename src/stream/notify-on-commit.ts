import { ko, limit } from '../knockout.js'
import type { Stream } from './stream.js'

/**
 * Makes a computed notify through the stream: once, after the open transaction, and not while it is being
 * evaluated, when Knockout would drop a change that a subscriber makes. A read is current all the while.
 */
export function notifyOnCommit<C extends object>(stream: Stream, computed: C, isUrgent?: boolean): C {
  // A deferred computed waits longer still.
  if (!ko.options.deferUpdates) limit(computed, (notify) => () => stream.notifyLater(notify, isUrgent))
  return computed
}
